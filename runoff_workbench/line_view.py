"""Everything that the page shows of one line, with each figure written out."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking import exhibits
from runoff.booking.booked import Booked
from runoff.booking.estimates import Estimates
from runoff.booking.selections import DEFAULT
from runoff.booking.tail_curve import tail_curve, tail_in_force
from runoff.core import liability
from runoff.core.csv_tables import amount_format
from runoff.core.triangle import MEASURES
from runoff.errors import InputError
from runoff.intake.describe import describe
from runoff_workbench.book_view import Review, Summary, label_of, shown

BARS = 48
FACTOR = ".3f"
RESULTS = ("premium", "paid", "case", "ultimate", "ibnr", "unpaid")


def line_view(review: Review, measure: str, saved: Summary) -> dict[str, Any]:
    """`saved` is the line under the file's own selections."""
    booked, triangle = review.booked, review.booked.triangle
    measures = [name for name in MEASURES[:3] if name in triangle.values]
    measure = measure if measure in measures else measures[0]
    spec = amount_format(max(np.nanmax(np.abs(triangle.known(name))) for name in measures if name != "count"))
    known, totals = (
        triangle.known(measure),
        None if review.by_origin is None else exhibits.totals(booked, review.by_origin),
    )
    of_measure = amount_format(np.nanmax(np.abs(known)))
    return {
        "name": review.triangle.name,
        "label": label_of(triangle),
        "about": describe(triangle),
        "origins": triangle.origins,
        "ages": triangle.ages,
        "measures": measures,
        "measure": measure,
        "amounts": [[shown(value, of_measure) for value in row] for row in known.tolist()],
        "figures": _figures(totals, review.summary, saved, spec) if totals else [],
        "results": _results(review.by_origin, totals, len(triangle.origins), spec),
        "distribution": _distribution(booked, spec) if totals and booked.spread in booked.forecasts else None,
        "factors": _factors(booked.estimates, measure),
        "methods": _methods(booked, spec),
        "faults": review.faults,
        "warnings": review.summary.warnings if totals else [],
        "judgements": review.selections.judgements(review.triangle),
    }


def _figures(totals: dict[str, float], now: Summary, saved: Summary, spec: str) -> list[tuple[str, str]]:
    moved = now.reserve - saved.reserve
    figures = {
        "Reserve" if np.isfinite(totals["unpaid"]) else "IBNR": shown(now.reserve, spec),
        "Against the saved file": shown(moved, "+" + spec) if moved else "\u2013",
        "IBNR": shown(totals["ibnr"], spec),
        "Ultimate": shown(totals["ultimate"], spec),
        "Loss ratio": shown(totals["loss_ratio"], ".1%"),
    }
    return [pair for pair in figures.items() if pair[1]]


def _results(
    table: pd.DataFrame | None, totals: dict[str, float] | None, origins: int, spec: str
) -> dict[str, list[str]]:
    """By origin, and then in total."""
    specs = dict.fromkeys(RESULTS, spec) | {"loss_ratio": ".1%"}
    if table is None or totals is None:
        return dict.fromkeys(specs, [""] * (origins + 1))
    return {name: [shown(value, own) for value in (*table[name], totals[name])] for name, own in specs.items()}


def _distribution(booked: Booked, spec: str) -> dict[str, Any]:
    """The model's own, before it is moved to the booked figure."""
    own = (liability.ultimates(booked.forecasts[booked.spread]) - booked.base).sum(axis=1)
    row = exhibits.against_model(booked, booked.spread)
    low, high = np.quantile(own, [0.001, 0.997])
    low, high = min(low, row["booked"]), max(high, row["booked"])
    counts, edges = np.histogram(own, BARS, (low, high))
    marks = {
        name: [float(np.interp(row[name], edges[[0, -1]], [0, 1])), shown(row[name], spec)]
        for name in ("p5", "p95", "booked")
    }
    return {
        "model": row["model"],
        "bars": (counts / counts.max()).round(3).tolist(),
        "percentile": shown(row["percentile"], ".1f"),
        "outside": bool(not row["p5"] <= row["booked"] <= row["p95"]),
        **marks,
    }


def _factors(estimates: Estimates, measure: str) -> dict[str, Any]:
    """Where there are no selected factors the ratios are still shown, so that the cause can be mended."""
    choices, tail = getattr(estimates.choices, measure), tail_in_force(estimates, measure)
    view: dict[str, Any] = {
        "average": choices.average,
        "recent": str(choices.recent or ""),
        "typed": {age: f"{factor:.10g}" for age, factor in choices.factors.items()},
        "tail": tail.factor if isinstance(tail.factor, str) else f"{tail.factor:.10g}",
        "tail_is_selected": choices.tail is not None,
        "ratios": [],
    }
    try:
        ratios, averages = exhibits.ratios_and_averages(estimates, measure)
        view["ratios"], view["marks"] = (
            [_written(row) for row in ratios],
            exhibits.ratio_marks(estimates, measure).tolist(),
        )
        view["averages"] = [[kind, str(recent or ""), _written(row)] for (kind, recent), row in averages.items()]
        view["selected"], view["to_ultimate"] = map(_written, exhibits.selected_factors(estimates, measure))
        view["curve"] = {
            name: [_or_none(value) for value in column] for name, column in tail_curve(estimates, measure).items()
        }
    except InputError as error:
        view["fault"] = str(error)
    return view


def _methods(booked: Booked, spec: str) -> dict[str, Any]:
    choices, origins = booked.estimates.choices, booked.triangle.origins
    candidates: dict[str, Any] = {}
    with suppress(InputError):
        candidates = {name: each for name, each in booked.candidates.items() if np.isfinite(each).any()}
    rows = []
    for origin in (*origins, DEFAULT):
        own = choices.ultimates.get(origin)
        chosen = own or choices.ultimates.get(DEFAULT)
        weights = {booked.full_name(name): weight for name, weight in chosen.weights.items()} if chosen else {}
        if chosen is None:
            weights = {booked.full_name(choices.spread.model or booked.headline): 1}
        ratio = choices.expected_loss_ratio.get(origin)
        rows.append(
            {
                "origin": origin,
                "own": own is not None,
                "weights": {name: _percent(weight) for name, weight in weights.items() if weight},
                "amount": "" if own is None or own.amount is None else f"{own.amount:,.15g}",
                "loss_ratio": "" if ratio is None else _percent(ratio),
            }
        )
    names = dict.fromkeys([*candidates, *(name for row in rows for name in row["weights"])])  # type: ignore[attr-defined]
    columns = {name: candidates.get(name, np.full(len(origins), np.nan)) for name in names}
    return {
        "rows": rows,
        "columns": [
            {"name": name, "title": exhibits.in_words(name), "values": [shown(v, spec) for v in (*each, each.sum())]}
            for name, each in columns.items()
        ],
    }


def _written(factors: Any) -> list[str]:
    return [shown(value, FACTOR) for value in factors.tolist()]


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def _or_none(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
