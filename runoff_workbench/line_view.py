"""The JSON of what the page shows of one line, with each figure written out as text.

Throughout, `spec` is the format of the line's amounts of money.
"""

from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np

from runoff.booking import exhibits, factor_exhibits
from runoff.booking.component_exhibits import component_rows
from runoff.booking.estimates import Estimates
from runoff.booking.line import BookedLine
from runoff.booking.selections import DEFAULT
from runoff.booking.totals import Amounts
from runoff.core.csv_tables import amount_format
from runoff.core.triangle import LOSSES, Triangle
from runoff.errors import InputError
from runoff.intake.describe import describe
from runoff.methods.chain_ladder import link_ratios
from runoff.methods.factors import Window
from runoff.report.company_section import KINDS
from runoff_workbench.company_edits import removal_for
from runoff_workbench.diagnostics_view import diagnostics, since_close_view
from runoff_workbench.formatting import as_percent, as_typed, format_figure, line_label
from runoff_workbench.forms import line_forms
from runoff_workbench.line_review import LineReview, LineSummary, since_close
from runoff_workbench.page_request import PageRequest
from runoff_workbench.snapshot import WorkspaceSnapshot

DEVELOPED_MEASURES = (*LOSSES, "count")  # those that factors can be selected for
RESULT_AMOUNTS = ("premium", "paid", "case", "ultimate", "ibnr", "unpaid")
# These are shown, with the spread and any that has a weight, until every method is asked for.
MAIN_METHODS = (
    "last_close",
    "expected_loss_ratio",
    *(f"{loss}_{method}" for loss in LOSSES for method in ("chain_ladder", "bf")),
)
FACTOR_FORMAT = ".3f"
LOSS_RATIO_FORMAT = ".1%"
EN_DASH = "\u2013"
HISTOGRAM_BARS = 48  # about six pixels each, in the page's chart
HISTOGRAM_QUANTILES = (0.001, 0.997)  # its range, so that a few extreme draws do not squeeze the rest into one bar


def line_view(
    review: LineReview, request: PageRequest, saved: LineSummary, snapshot: WorkspaceSnapshot
) -> dict[str, Any]:
    """The open line's heading, and what the tab that is asked for shows.

    Args:
        review: The line under the page's selections. If it has a fault, the booked figures are blank.
        request: Names the tab, and the triangle to show. If the line has no such measure, its first is shown.
        saved: The same line under the file's own selections, to show how far the edits have moved it.
        snapshot: Has the last close.
    """
    line = review.line
    triangle = line.triangle if line else review.triangle
    measures = [name for name in DEVELOPED_MEASURES if name in triangle.values]
    measure = request.measure if request.measure in measures else measures[0]
    spec = amount_format(max(_largest_cell(triangle, name) for name in measures if name in LOSSES))
    booked = line if review.fault is None else None
    against_close = cache(lambda: booked and since_close(snapshot, booked))
    tabs: dict[str, Callable[[], dict[str, Any]]] = {
        "Triangle": lambda: {"amounts": _cumulative_amounts(triangle, measure)},
        "Components": lambda: _components(review, request.every_line, spec),
        "Judgements": lambda: {"judgements": review.selections.judgements(review.triangle)},
    }
    if line:
        tabs |= {
            "Factors": lambda: {"factors": _factors(line.estimates, measure), **_selected(line, booked, spec)},
            "Tail": lambda: {"factors": _factors(line.estimates, measure)},
            "Ultimates": lambda: _selected(line, booked, spec),
            "Diagnostics": lambda: {"diagnostics": diagnostics(line, booked is not None, against_close())},
            "Since the close": lambda: {"since_close": since_close_view(against_close(), spec)},
        }
    tab = request.tab if request.tab in tabs else "Components"
    view = {
        "name": review.triangle.name,
        "label": line_label(triangle),
        "about": describe(triangle),
        "origins": triangle.origins,
        "ages": triangle.ages,
        "measures": measures,
        "measure": measure,
        "tabs": list(tabs),
        "tab": tab,
        "figures": _headline_figures(booked, saved.amounts, spec) if booked else [],
        "distribution": _distribution(booked, spec) if booked and booked.spread in booked.fitted else None,
        "has_components": bool(line and line.plan.has_components),
        "faults": [] if booked else [str(review.fault)],
        "removal": review.fault and removal_for(review.fault),
        "warnings": review.summary.warnings if booked else [],
    }
    for name in [tab] if request.tab else tabs:
        view |= tabs[name]()
    return view


def _selected(line: BookedLine, booked: BookedLine | None, spec: str) -> dict[str, Any]:
    return {"methods": _methods(line, spec), "results": _results(line, booked is not None, spec)}


def _components(review: LineReview, every_line: bool, spec: str) -> dict[str, Any]:
    """The forms of a line's components and, if it is booked, what each of them comes to."""
    triangle = review.triangle
    rows = []
    if review.line and review.fault is None:
        for row in component_rows(review.line, partial(review.selections.reason, triangle)):
            amounts = _format_all([row["unpaid"], row.get("se", np.nan)], spec)
            rows.append([row["name"], KINDS[row["kind"]], *amounts, row["why"]])
    return {
        "components": rows,
        "forms": line_forms(review.selections, triangle, every_line),
        "subject": triangle.line,
        "segment": ", ".join(review.selections.company.segments_of(triangle.line)),
    }


def _largest_cell(triangle: Triangle, measure: str) -> float:
    return np.nanmax(np.abs(triangle.known(measure)))


def _cumulative_amounts(triangle: Triangle, measure: str) -> list[list[str]]:
    """The known cells, by origin and age, in a format that suits this measure's own size."""
    measure_spec = amount_format(_largest_cell(triangle, measure))
    return [_format_all(row, measure_spec) for row in triangle.known(measure).tolist()]


def _headline_figures(line: BookedLine, saved: Amounts, spec: str) -> list[tuple[str, str]]:
    """The label and text of each figure above the tabs. One that the data cannot give is left out."""
    booked = line.amounts
    reserve_label = "Reserve" if np.isfinite(booked.unpaid) else "IBNR"  # without paid losses, IBNR is all there is
    change = booked.reserve - saved.reserve
    figures = {
        reserve_label: format_figure(booked.reserve, spec),
        "Against the saved file": format_figure(change, spec, signed=True) if change else EN_DASH,
        "IBNR": format_figure(booked.ibnr, spec),
        "Ultimate": format_figure(booked.ultimate, spec),
        "Loss ratio": format_figure(booked.loss_ratio, LOSS_RATIO_FORMAT),
    }
    if line.plan.has_components:
        figures["From the triangle"] = format_figure(line.triangle_reserve, spec)
    if booked.ceded_unpaid:
        figures["Net"] = format_figure(booked.net_unpaid, spec)
    if booked.ulae:
        figures["Expense"] = format_figure(booked.ulae, spec)
    if line.currency.is_foreign:
        figures["Currency"] = line.currency.code
    return [(label, text) for label, text in figures.items() if text]


def _results(line: BookedLine, is_booked: bool, spec: str) -> dict[str, list[str]]:
    """The columns of booked figures. Each has a cell for every origin, then for any prior years, and the total."""
    formats = dict.fromkeys(RESULT_AMOUNTS, spec) | {"loss_ratio": LOSS_RATIO_FORMAT}
    if not is_booked:
        blank_column = [""] * (len(line.triangle.origins) + 1)
        return dict.fromkeys(formats, blank_column)
    by_origin = exhibits.amounts_by_origin(line)
    total = line.amounts.to_row()
    return {name: _format_all([*by_origin[name], total[name]], formats[name]) for name in formats}


def _distribution(line: BookedLine, spec: str) -> dict[str, Any]:
    """A histogram of the total reserve under the spread's model, before that is moved to the booked figure."""
    simulated = line.model_reserves(line.spread).sum(axis=1)
    comparison = exhibits.against_model(line, line.spread)
    low, high = np.quantile(simulated, HISTOGRAM_QUANTILES)
    range_with_booked = (min(low, comparison.booked), max(high, comparison.booked))
    counts, edges = np.histogram(simulated, HISTOGRAM_BARS, range_with_booked)

    def marker(amount: float) -> list[float | str]:
        """How far across the chart an amount lies, from 0 to 1, and its text."""
        position = float(np.interp(amount, edges[[0, -1]], [0, 1]))
        return [position, format_figure(amount, spec)]

    heights = counts / counts.max()
    return {
        "model": comparison.model,
        "subject": "The triangle's reserve" if line.plan.has_components else "Booked",
        "bars": heights.round(3).tolist(),
        "percentile": format_figure(comparison.percentile, ".1f"),
        "outside": not comparison.p5 <= comparison.booked <= comparison.p95,
        "p5": marker(comparison.p5),
        "p95": marker(comparison.p95),
        "booked": marker(comparison.booked),
    }


def _factors(estimates: Estimates, measure: str) -> dict[str, Any]:
    """One measure's link ratios, averages, selected factors and tail.

    If a step fails, the view has its `fault` and all that came before it. So where there are no selected factors the
    ratios are still shown, and the cause can be mended.
    """
    choices = estimates.choices.development(measure)
    tail = estimates.tail_options(measure)
    view: dict[str, Any] = {
        "average": choices.average,
        "window": _window(choices),
        "typed": {age: as_typed(factor) for age, factor in choices.factors.items()},
        "tail": tail.factor if isinstance(tail.factor, str) else as_typed(tail.factor),
        "tail_is_selected": choices.tail is not None,
        "ratios": [],
    }
    try:
        averages = factor_exhibits.usual_averages(estimates, measure)
        ratios = link_ratios(estimates.real.known(measure))
        view["ratios"] = [_format_factors(row) for row in ratios]
        view["marks"] = factor_exhibits.ratio_marks(estimates, measure).tolist()
        view["averages"] = [[row.average, _window(row.window), _format_factors(row.factors)] for row in averages]
        view["selected"] = _format_factors(factor_exhibits.selected_factors(estimates, measure))
        view["to_ultimate"] = _format_factors(factor_exhibits.factors_to_ultimate(estimates, measure))
        view["curve"] = _tail_curve(estimates, measure)
    except InputError as error:
        view["fault"] = str(error)
    return view


def _window(window: Window) -> dict[str, str]:
    """How many diagonals or ratios an average takes, as the page's fields hold them: empty for all."""
    return {"recent": str(window.recent or ""), "last": str(window.last or "")}


def _tail_curve(estimates: Estimates, measure: str) -> dict[str, list[float | None]]:
    """The points of the tail's chart, by link. They stay numbers, as the chart has to place them."""
    tail = factor_exhibits.tail_curve(estimates, measure)
    return {
        "age": _json_numbers(tail.age),
        "selected": _json_numbers(tail.selected),
        "curve": _json_numbers(tail.curve),
    }


def _methods(line: BookedLine, spec: str) -> dict[str, Any]:
    """The table of ultimates: a row of selections for each origin, and a column for each method or model.

    A method that has a weight has a column even if it has no figures, so that its weight can be taken away.
    """
    origins = line.triangle.origins
    ultimates_by_method = _candidate_ultimates(line)
    rows = [_selection_row(line, origin) for origin in (*origins, DEFAULT)]
    weighted = [name for row in rows for name in row["weights"]]
    no_ultimates = np.full(len(origins), np.nan)
    columns = []
    for name in sorted(dict.fromkeys([*ultimates_by_method, *weighted]), key=lambda name: name != "last_close"):
        candidate = line.candidate_named(name)
        ultimates = ultimates_by_method.get(name, no_ultimates)
        values = _format_all([*ultimates, ultimates.sum()], spec)
        title = exhibits.in_words(candidate) if candidate else name
        is_main = name in (*MAIN_METHODS, str(line.spread), *weighted)
        columns.append({"name": name, "title": title, "values": values, "is_main": is_main})
    return {"rows": rows, "columns": columns}


def _candidate_ultimates(line: BookedLine) -> dict[str, np.ndarray]:
    """The ultimates by origin of each method or model that has any. There are none if the selections cannot be met."""
    try:
        candidates = line.candidates
    except InputError:
        return {}
    return {str(candidate): ultimates for candidate, ultimates in candidates.items() if np.isfinite(ultimates).any()}


def _selection_row(line: BookedLine, origin: str) -> dict[str, Any]:
    """What is selected for one origin, or as the `default` for all others, whether or not the data can meet it."""
    written = line.choices.ultimates.get(origin)
    in_force = written or line.choices.ultimates.get(DEFAULT)
    weights = in_force.weights if in_force else {str(line.spread): 1}
    percentages = {}
    for name, weight in weights.items():
        if weight:
            column_name = str(line.candidate_named(name) or name)
            percentages[column_name] = as_percent(weight)
    amount = None if written is None else written.amount
    loss_ratio = line.choices.expected_loss_ratio.get(origin)
    return {
        "origin": origin,
        "own": written is not None,
        "weights": percentages,
        "amount": "" if amount is None else f"{amount:,.15g}",
        "loss_ratio": "" if loss_ratio is None else as_percent(loss_ratio),
    }


def _format_all(values: Iterable[float], spec: str) -> list[str]:
    return [format_figure(value, spec) for value in values]


def _format_factors(factors: np.ndarray) -> list[str]:
    return _format_all(factors.tolist(), FACTOR_FORMAT)


def _json_numbers(values: Iterable[float]) -> list[float | None]:
    """The values, with None for any that is not finite, as JSON has no NaN."""
    return [float(value) if np.isfinite(value) else None for value in values]
