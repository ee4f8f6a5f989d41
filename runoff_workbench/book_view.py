"""A line under some selections, and the list of all lines."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from runoff.booking import exhibits
from runoff.booking.booked import Booked
from runoff.booking.cautions import cautions
from runoff.booking.selections_file import Selections
from runoff.core.csv_tables import amount_format
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.intake.lines import books
from runoff_workbench.desk import Desk


@dataclass(frozen=True)
class Summary:
    reserve: float = math.nan  # unpaid; or IBNR, where there are no paid losses
    last_time: float = math.nan
    warnings: tuple[str, ...] = ()
    wrong_choice: str = ""


@dataclass(frozen=True)
class Review:
    triangle: Triangle
    selections: Selections
    booked: Booked
    by_origin: pd.DataFrame | None  # None if nothing can be booked
    faults: list[str]
    summary: Summary

    @classmethod
    def of(cls, desk: Desk, triangle: Triangle, selections: Selections, every_model: bool) -> "Review":
        booked, notes = desk.booked(triangle, selections, every_model)
        try:
            with selections.located(triangle):
                table, warnings = exhibits.by_origin(booked), (*cautions(booked), *notes)
        except InputError as error:
            wrong = str(error) * str(error).startswith(selections.source)
            return cls(
                triangle, selections, booked, None, [str(error)], Summary(warnings=(str(error),), wrong_choice=wrong)
            )
        opening = desk.opening(triangle)
        summary = Summary(
            float((booked.ultimate - booked.base).sum()), opening.reserve if opening else math.nan, warnings
        )
        return cls(triangle, selections, booked, table, [], summary)


def book_view(triangles: Sequence[Triangle], summaries: Sequence[Summary | None]) -> dict[str, Any]:
    """Totals are of one insurer, date and basis, and wait for all of its lines."""
    found = {triangle.name: each or Summary() for triangle, each in zip(triangles, summaries, strict=True)}
    spec = amount_format(max((abs(each.reserve) for each in found.values() if not math.isnan(each.reserve)), default=0))
    insurers = defaultdict(list)
    for triangle in triangles:
        insurers[triangle.valuation, triangle.group].append(triangle)

    def row(label: str, lines: Sequence[Triangle]) -> dict[str, Any]:
        reserve = sum(found[line.name].reserve for line in lines)
        alike = len({"paid" in line.values for line in lines}) == 1
        change = reserve - sum(found[line.name].last_time for line in lines)
        return {"label": label, "reserve": shown(reserve, spec) * alike, "change": shown(change, "+" + spec)}

    rows = []
    for basis, lines in (book for own in insurers.values() for book in books(own).items()):
        rows += [
            row(label_of(line), [line]) | {"name": line.name, "warnings": found[line.name].warnings} for line in lines
        ]
        rows += [row(f"Total {basis}".strip(), lines)] * (len(lines) > 1)
    return {"rows": rows, "pending": None in summaries}


def label_of(triangle: Triangle) -> str:
    return " ".join(filter(None, [triangle.line, triangle.group])) or "The triangle"


def shown(value: float, spec: str) -> str:
    """Empty for no number. A `+` at the start of `spec` gives the sign."""
    sign, spec = "+" * spec.startswith("+"), spec.removeprefix("+")
    return format(value, f"{sign}z{spec}").replace("-", "\u2212") if math.isfinite(value) else ""
