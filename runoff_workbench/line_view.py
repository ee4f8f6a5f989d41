"""Everything that the page shows of one line, with each figure written out."""

from contextlib import suppress
from typing import Any

import numpy as np

from runoff.booking import exhibits, factor_exhibits
from runoff.booking.estimates import Estimates
from runoff.booking.line import BookedLine
from runoff.booking.selections import DEFAULT
from runoff.booking.totals import Amounts
from runoff.core.csv_tables import amount_format
from runoff.core.triangle import MEASURES
from runoff.errors import InputError
from runoff.intake.describe import describe
from runoff.methods.chain_ladder import link_ratios
from runoff.methods.factors import Window
from runoff_workbench.book_view import Review, Summary, label_of, shown

BARS = 48
FACTOR = ".3f"
RESULTS = ("premium", "paid", "case", "ultimate", "ibnr", "unpaid")


def line_view(review: Review, measure: str, saved: Summary) -> dict[str, Any]:
    """`saved` is the line under the file's own selections."""
    line = review.line
    triangle = line.triangle
    measures = [name for name in MEASURES[:3] if name in triangle.values]
    measure = measure if measure in measures else measures[0]
    spec = amount_format(max(np.nanmax(np.abs(triangle.known(name))) for name in measures if name != "count"))
    known = triangle.known(measure)
    measure_spec = amount_format(np.nanmax(np.abs(known)))
    is_booked = review.fault is None
    return {
        "name": review.triangle.name,
        "label": label_of(triangle),
        "about": describe(triangle),
        "origins": triangle.origins,
        "ages": triangle.ages,
        "measures": measures,
        "measure": measure,
        "amounts": [[shown(value, measure_spec) for value in row] for row in known.tolist()],
        "figures": _figures(line.amounts, saved.amounts, spec) if is_booked else [],
        "results": _results(line, is_booked, spec),
        "distribution": _distribution(line, spec) if is_booked and line.spread in line.fitted else None,
        "factors": _factors(line.estimates, measure),
        "methods": _methods(line, spec),
        "faults": [] if is_booked else [str(review.fault)],
        "warnings": review.summary.warnings if is_booked else [],
        "judgements": review.selections.judgements(review.triangle),
    }


def _figures(now: Amounts, saved: Amounts, spec: str) -> list[tuple[str, str]]:
    moved = now.reserve - saved.reserve
    figures = {
        "Reserve" if np.isfinite(now.unpaid) else "IBNR": shown(now.reserve, spec),
        "Against the saved file": shown(moved, "+" + spec) if moved else "\u2013",
        "IBNR": shown(now.ibnr, spec),
        "Ultimate": shown(now.ultimate, spec),
        "Loss ratio": shown(now.loss_ratio, ".1%"),
    }
    return [(label, text) for label, text in figures.items() if text]


def _results(line: BookedLine, is_booked: bool, spec: str) -> dict[str, list[str]]:
    """By origin, and then in total."""
    specs = dict.fromkeys(RESULTS, spec) | {"loss_ratio": ".1%"}
    if not is_booked:
        return dict.fromkeys(specs, [""] * (len(line.triangle.origins) + 1))
    table = exhibits.by_origin(line)
    total = line.amounts.to_row()
    return {name: [shown(value, spec) for value in (*table[name], total[name])] for name, spec in specs.items()}


def _distribution(line: BookedLine, spec: str) -> dict[str, Any]:
    """The model's own, before it is moved to the booked figure."""
    simulated = line.model_reserves(line.spread).sum(axis=1)
    place = exhibits.against_model(line, line.spread)
    low, high = np.quantile(simulated, [0.001, 0.997])
    counts, edges = np.histogram(simulated, BARS, (min(low, place.booked), max(high, place.booked)))

    def mark(amount: float) -> list[float | str]:
        return [float(np.interp(amount, edges[[0, -1]], [0, 1])), shown(amount, spec)]

    return {
        "model": place.model,
        "bars": (counts / counts.max()).round(3).tolist(),
        "percentile": shown(place.percentile, ".1f"),
        "outside": bool(not place.p5 <= place.booked <= place.p95),
        "p5": mark(place.p5),
        "p95": mark(place.p95),
        "booked": mark(place.booked),
    }


def _factors(estimates: Estimates, measure: str) -> dict[str, Any]:
    """Where there are no selected factors the ratios are still shown, so that the cause can be mended."""
    choices = estimates.choices.development(measure)
    tail = estimates.tail_options(measure)
    view: dict[str, Any] = {
        "average": choices.average,
        "window": _window(choices),
        "typed": {age: f"{factor:.10g}" for age, factor in choices.factors.items()},
        "tail": tail.factor if tail.is_fitted else f"{tail.factor:.10g}",
        "tail_is_selected": choices.tail is not None,
        "ratios": [],
    }
    try:
        averages = factor_exhibits.usual_averages(estimates, measure)
        view["ratios"] = [_written(row) for row in link_ratios(estimates.real.known(measure))]
        view["marks"] = factor_exhibits.ratio_marks(estimates, measure).tolist()
        view["averages"] = [[row.average, _window(row.window), _written(row.factors)] for row in averages]
        view["selected"] = _written(factor_exhibits.selected_factors(estimates, measure))
        view["to_ultimate"] = _written(factor_exhibits.factors_to_ultimate(estimates, measure))
        curve = vars(factor_exhibits.tail_curve(estimates, measure))
        view["curve"] = {name: [_or_none(value) for value in column] for name, column in curve.items()}
    except InputError as error:
        view["fault"] = str(error)
    return view


def _window(window: Window) -> dict[str, str]:
    return {"recent": str(window.recent or ""), "last": str(window.last or "")}


def _methods(line: BookedLine, spec: str) -> dict[str, Any]:
    origins = line.triangle.origins
    figures: dict[str, Any] = {}
    with suppress(InputError):
        figures = {str(each): ultimates for each, ultimates in line.candidates.items() if np.isfinite(ultimates).any()}
    rows = [_selection_row(line, origin) for origin in (*origins, DEFAULT)]
    columns = []
    for name in dict.fromkeys([*figures, *(name for row in rows for name in row["weights"])]):
        candidate = line.candidate_named(name)
        ultimates = figures.get(name, np.full(len(origins), np.nan))
        values = [shown(value, spec) for value in (*ultimates, ultimates.sum())]
        columns.append({"name": name, "title": exhibits.in_words(candidate) if candidate else name, "values": values})
    return {"rows": rows, "columns": columns}


def _selection_row(line: BookedLine, origin: str) -> dict[str, Any]:
    """What is written for one origin, or for all others, whether or not the data can meet it."""
    written = line.choices.ultimates.get(origin)
    in_force = written or line.choices.ultimates.get(DEFAULT)
    weights = in_force.weights if in_force else {str(line.spread): 1}
    ratio = line.choices.expected_loss_ratio.get(origin)
    return {
        "origin": origin,
        "own": written is not None,
        "weights": {
            str(line.candidate_named(name) or name): _percent(weight) for name, weight in weights.items() if weight
        },
        "amount": "" if written is None or written.amount is None else f"{written.amount:,.15g}",
        "loss_ratio": "" if ratio is None else _percent(ratio),
    }


def _written(factors: Any) -> list[str]:
    return [shown(value, FACTOR) for value in factors.tolist()]


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
