"""The figures to book, by line and in total. The terminal, the reports and the metrics all take them from here."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking.booked import BOOKED
from runoff.core.triangle import Triangle
from runoff.intake.periods import date_label
from runoff.report.document import Insurer, Results

Row = dict[str, Any]
PARTS = ["premium", "paid", "case", "ibnr", "ultimate", "unpaid", "reserve"]
RANGE = ["se", "reserve_p5", "reserve_p25", "reserve_p50", "reserve_p75", "reserve_p95", "reserve_p99.5"]
PRICED = ["best_estimate", "risk_margin", "risk_adjustment", "confidence_level", "horizon"]
COLUMNS = [
    *("period", "line", "group", "valuation", "book", "total", "model", "status", *PARTS, "loss_ratio", *RANGE),
    *(*PRICED, "provision", "diversification", "credit", "rho", "margin_rho", "insurer"),
]


def headline(results: Results) -> pd.DataFrame:
    """For each insurer, a row a line and then its total. `book` tells bases and valuation dates apart."""
    tables, rows = _Tables(results), []
    names = [(_date(each.lines[0]), each.basis) for each in results.insurers]
    dates, bases = ({name[part] for name in names} for part in (0, 1))
    for number, (insurer, (date, basis)) in enumerate(zip(results.insurers, names, strict=True)):
        lines = [tables.line(triangle) for triangle in insurer.lines]
        book = " ".join(filter(None, [date * (len(dates) > 1), basis * (len(bases) > 1)]))
        rows += [
            row | {"valuation": date, "book": book, "insurer": number} for row in (*lines, tables.total(insurer, lines))
        ]
    table = pd.DataFrame(rows, columns=COLUMNS)
    texts = ["model", "status", "horizon", "rho", "margin_rho"]
    return table.assign(
        loss_ratio=table["ultimate"] / table["premium"],
        provision=table["best_estimate"] + table["risk_margin"],
        **{name: table[name].astype(object).fillna("") for name in texts},
    )


class _Tables:
    """Rows by their keys, as a study has thousands of insurers."""

    def __init__(self, results: Results) -> None:
        self.booked = _by(results, "booked_lines", "period", "line", "group")
        self.statuses = _by(results, "fits", "period", "line", "group", "model", "loss")
        self.margins = _by(results, "margins", "period", "line", "group", "model")
        self.totals = _by(results, "totals", "period", "group", "lines", "model")
        self.combined = _by(results, "diversification", "period", "group", "lines", "model")
        self.selected = len(results.rows("booked_lines", selected=True)) > 0

    def line(self, triangle: Triangle) -> Row:
        key = tuple(triangle.key.values())
        row: Row = {**triangle.key, "total": False}
        (booked,) = self.booked[key]
        if pd.isna(booked["ultimate"]):
            return row | {"status": "failed"}
        name, _, loss = booked["spread"].partition(":")
        model = BOOKED if self.selected else name
        margins = self.margins[*key, model] if loss == "paid" else []
        row |= {name: booked.get(name) for name in (*PARTS, *RANGE)} | {"model": model}
        row |= {"reserve": booked["ibnr" if pd.isna(booked["unpaid"]) else "unpaid"]}
        row |= {"status": self.statuses[*key, name, loss][0]["status"]}
        return row | ({name: margins[0][name] for name in PRICED} if margins else {})

    def total(self, insurer: Insurer, lines: list[Row]) -> Row:
        """A figure that any line lacks is missing, and never a sum of the rest."""
        own = pd.DataFrame(lines, columns=COLUMNS)
        row: Row = {"line": "Total", "total": True}
        if len(lines) == 1:
            return lines[0] | row | {"diversification": 0 * own["risk_margin"].iloc[0]}
        row |= {"period": insurer.scope["period"][0], "group": lines[0]["group"]}
        row |= own[[*PARTS[:-1], "best_estimate"]].astype(float).sum(skipna=False).to_dict()
        row["reserve"] = row["unpaid"] if own["unpaid"].notna().any() else row["ibnr"]
        row["status"] = next((status for status in own["status"] if status != "ok"), "ok")
        if own["model"].nunique(dropna=False) > 1:
            return row
        row["model"] = own["model"].iloc[0]
        key = (row["period"], row["group"], insurer.scope["lines"][0], row["model"])
        if spread := _prudent(self.totals[key], "se", ["matrix", "synchronised"]):
            row |= (
                {name: spread[name] for name in (*RANGE, "rho")}
                if np.isclose(spread["reserve"], row["reserve"])
                else {}
            )
        margins = [each for each in self.combined[key] if each["horizon"] == lines[0].get("horizon")]
        margins = [each for each in margins if each["method"] == margins[0]["method"]]
        if margin := _prudent(margins, "combined", [row.get("rho")]):
            row |= {name: margin[name] for name in (*PRICED[2:], "credit")}
            row |= {"risk_margin": margin["combined"], "margin_rho": margin["rho"]}
            row["diversification"] = margin["standalone"] - margin["combined"]
        return row


def _prudent(rows: list[Row], by: str, preferred: list[Any]) -> Row | None:
    """The row of a preferred correlation, or else the one that gives the most."""
    usable = [row for row in rows if pd.notna(row[by])]
    first = (row for rho in preferred for row in usable if row["rho"] == rho)
    return next(first, None) or max(usable, key=lambda row: row[by], default=None)


def _by(results: Results, name: str, *key: str) -> dict[tuple[Any, ...], list[Row]]:
    found = defaultdict(list)
    for row in results.rows(name).to_dict("records"):
        found[tuple(row[column] for column in key)].append(row)
    return found


def _date(triangle: Triangle) -> str:
    return date_label(triangle.valuation, triangle.origin_months)
