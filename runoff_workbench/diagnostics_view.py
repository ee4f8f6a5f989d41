"""The JSON of a line's diagnostic charts, and of its figures against the last close. The page only places them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from runoff.booking.line import BookedLine
from runoff.core.csv_tables import amount_format
from runoff.core.triangle import Array, Triangle
from runoff_workbench.formatting import format_figure

AGES_IN_PERIODS = (1, 2, 3, 5, 8)  # of origin length: the ages that get a line, close together where losses are young
MOST_TICKS = 5
SHARE = ".0%"
SINCE_CLOSE = {
    "signed_ultimate": "Signed ultimate",
    "ultimate": "Today's",
    "assumed_paid": "Taken as paid",
    "change": "Change",
    "prior_years": "Of prior years",
    "expected_paid": "Expected paid",
    "actual_paid": "Actual paid",
    "surprise": "Actual less expected",
}
SIGNED_FIGURES = ("change", "prior_years", "surprise")


def diagnostics(line: BookedLine, is_booked: bool, since_close: pd.DataFrame | None) -> list[dict[str, Any]]:
    """Give four charts by origin. One that the data cannot give says what it needs."""
    triangle = line.triangle
    known = {measure: triangle.known(measure) for measure in triangle.values}
    unknown = np.full(triangle.shape, np.nan)
    paid, incurred, count, closed = (known.get(name, unknown) for name in ("paid", "incurred", "count", "closed"))
    average_case = _ratio(incurred - paid, count - closed)
    largest_average = np.nan_to_num(np.abs(average_case)).max()
    return [
        _by_age("Paid over incurred", triangle, _ratio(paid, incurred), SHARE, "paid and incurred losses"),
        _by_age("Closure rate", triangle, _ratio(closed, count), SHARE, "counts of reported and closed claims"),
        _by_age(
            "Average case reserve",
            triangle,
            average_case,
            amount_format(largest_average),
            "paid and incurred losses, and counts of reported and closed claims",
        ),
        _chart("Loss ratio", triangle.origins, _loss_ratios(line, is_booked, since_close), SHARE, "premium"),
    ]


def since_close_view(origins: pd.DataFrame | None, spec: str) -> dict[str, Any] | None:
    """Give the table and the chart of a line's rows of since_close.csv; None if there is no close."""
    if origins is None:
        return None
    actual = origins["actual_paid"].where(origins["expected_paid"].notna())
    origins = origins.assign(actual_paid=actual, surprise=actual - origins["expected_paid"])
    origins["assumed_paid"] = origins["assumed_paid"].where(origins["assumed_paid"] != 0)
    columns = {name: heading for name, heading in SINCE_CLOSE.items() if origins[name].notna().any()}
    total = origins[list(SINCE_CLOSE)].sum(min_count=1).to_dict() | {"origin": "Total"}
    rows = [
        [row["origin"], *(format_figure(row[name], spec, name in SIGNED_FIGURES) for name in columns)]
        for row in (*origins.to_dict("records"), total)
    ]
    compared = origins.dropna(subset="expected_paid")
    payments = {
        "Expected": compared["expected_paid"].to_numpy(float),
        "Actual": compared["actual_paid"].to_numpy(float),
    }
    return {
        "since": origins["since"].iloc[0],
        "headings": ["Origin", *columns.values()],
        "rows": rows,
        "chart": _chart("Paid since the close", tuple(compared["origin"]), payments, spec, "paid losses at both dates"),
    }


def _loss_ratios(line: BookedLine, is_booked: bool, since_close: pd.DataFrame | None) -> dict[str, Array]:
    """Give the ratios of the whole line, with what is set aside and loads, as its results have them."""
    origins = line.triangle.origins
    amounts = {"Paid": line.paid, "Incurred": line.incurred}
    if is_booked:
        gross = line.whole.gross
        amounts = {"Paid": gross.paid, "Incurred": gross.incurred, "Booked": gross.ultimate}
    if since_close is not None and is_booked:
        signed = since_close.drop_duplicates("origin").set_index("origin").reindex(origins)
        was_wholly_earned = signed["current_year"] == 0  # or today's premium is not the one that was signed on
        amounts["Signed"] = signed["signed_ultimate"].where(was_wholly_earned).to_numpy(float)
    return {name: _ratio(values[: len(origins)], line.premium) for name, values in amounts.items()}


def _by_age(title: str, triangle: Triangle, cells: Array, spec: str, needs: str) -> dict[str, Any]:
    """Chart a few ages across the origins, so that a change in practice shows as a bend in each line."""
    per_origin = max(triangle.origin_months // triangle.step, 1)
    positions = [per_origin * periods - 1 for periods in AGES_IN_PERIODS if per_origin * periods <= len(triangle.ages)]
    series = {f"{triangle.ages[position]} months": cells[:, position] for position in positions or [0]}
    return _chart(title, triangle.origins, series, spec, needs)


def _chart(title: str, origins: tuple[str, ...], series: Mapping[str, Array], spec: str, needs: str) -> dict[str, Any]:
    """Give each point as its height from 0 to 1 and its text, and likewise the ticks of the scale."""
    drawn = {name: values for name, values in series.items() if np.isfinite(values).any()}
    if not drawn:
        return {"title": title, "lacks": f"This needs {needs}."}
    every_value = np.concatenate(list(drawn.values()))
    ticks = MaxNLocator(MOST_TICKS, steps=[1, 2, 5, 10]).tick_values(
        min(np.nanmin(every_value), 0), max(np.nanmax(every_value), 0) or 1
    )

    def point(value: float) -> dict[str, Any] | None:
        if not math.isfinite(value):
            return None
        return {
            "height": round(float((value - ticks[0]) / (ticks[-1] - ticks[0])), 4),
            "text": format_figure(value, spec),
        }

    return {
        "title": title,
        "origins": origins,
        "ticks": [point(tick) for tick in ticks],
        "series": [{"name": name, "points": [point(value) for value in values]} for name, values in drawn.items()],
    }


def _ratio(amounts: Array, bases: Array) -> Array:
    return np.divide(amounts, bases, out=np.full(np.shape(amounts), np.nan), where=bases > 0)
