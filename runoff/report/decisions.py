"""What needs a decision, in plain words and in order of the money at stake."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking import gross_net
from runoff.core.csv_tables import amount_format
from runoff.core.triangle import LOSSES
from runoff.report.document import Results
from runoff.scoring.new_valuation import TOTAL

Found = Iterator[tuple[str, float]]  # a sentence, and the money at stake or NaN
COLUMNS = ["valuation", "book", "line", "group", "at_stake", "decision", "insurer"]
DISAGREEMENT, LARGE_TAIL, MATERIAL = 0.1, 0.25, 0.02  # as shares of a line's reserve


def decisions(results: Results) -> pd.DataFrame:
    """`results` hold the headline. What cannot be put in money comes last."""
    rows = []
    for own in results.shown_insurers():
        *lines, total = own.rows("headline").to_dict("records")
        found = [(total | {"line": ""}, pair) for pair in _of_the_book(own, lines, total)]
        found += [(line, pair) for line in lines for pair in _of_a_line(own, line)]
        rows += [row | {"decision": text, "at_stake": stake} for row, (text, stake) in found]
    table = pd.DataFrame(rows, columns=COLUMNS).drop_duplicates(["insurer", "line", "decision"])
    return table.astype({"at_stake": float}).sort_values("at_stake", ascending=False, kind="stable", ignore_index=True)


def _of_the_book(results: Results, lines: list[dict[str, Any]], total: dict[str, Any]) -> Found:
    spec, several = amount_format(total["reserve"]), len(lines) > 1
    if several and pd.notna(total["reserve"]) and pd.isna(total["se"]):
        why = "a line has none, the lines rest on different models, or no correlation is set"
        yield f"The total has no range: {why}. Name one model for all in report.model.", abs(total["reserve"])
    if total["margin_rho"] not in ("", "matrix"):
        combined = results.rows("diversification", model=total["model"], horizon=total["horizon"])
        least = combined.loc[combined["combined"].idxmin()]
        if (lower := total["risk_margin"] - least["combined"]) > 0:
            text = f"The correlation between lines, {total['margin_rho']}, is the most prudent of those tried."
            other = "the fitted ones" if least["rho"] == "fitted" else least["rho"]
            yield f"{text} At {other} the margin would be {lower:{spec}} lower. Confirm it, or give your own.", lower
    if len(sides := results.tables.get("gross_net", pd.DataFrame())):
        yield from ((text, np.nan) for text in gross_net.cautions(sides))
    yield from ((text, np.nan) for text in results.notes)


def _of_a_line(results: Results, line: dict[str, Any]) -> Found:
    key = {name: line[name] for name in ("period", "line", "group")}
    booked = results.rows("booked_lines", **key).iloc[0]
    if pd.isna(line["reserve"]):
        cause = results.rows("fits", **key)["cause"].iloc[0]
        yield f"Nothing is booked, so there is no total: {cause}. Select its ultimates, or leave the line out.", np.inf
        return
    model, _, loss = booked["spread"].partition(":")
    fit = results.rows("fits", **key, model=model, loss=loss).iloc[0]
    stakes = next((each.stakes for each in results.lines if each.triangle.key == key), {})
    yield from ((text, stakes.get(text, np.nan)) for text in _split(booked["warnings"]))
    yield from _chain_ladders(line, booked)
    yield from _hindsight(results.rows("hindsight", **key, model=model, loss=loss), line)
    for row in results.rows("movement", **key, origin=TOTAL).to_dict("records"):
        surprise = abs(row["actual_less_expected"])
        yield from ((text, surprise if text.startswith("Payments") else np.nan) for text in _split(row["warnings"]))
    if not booked["selected"]:
        yield from _of_the_model(fit, line)
    for row in results.rows("margins", **key, model=line["model"]).head(1).to_dict("records"):
        yield from [(f"There is no margin: {row['cause']}.", abs(line["reserve"]))] * (row["status"] == "failed")
        yield from ((text, np.nan) for text in _split(row["warnings"]))
    yield from ((text, np.nan) for text in _split(booked["findings"]))


def _chain_ladders(line: dict[str, Any], booked: pd.Series) -> Found:
    """The first cross-check that a reviewer makes."""
    spec, reserve = amount_format(line["reserve"]), line["reserve"]
    apart = {loss: booked.get(f"{loss}_chain_ladder", np.nan) - line["ultimate"] for loss in LOSSES}
    low, high, least = line["reserve_p5"], line["reserve_p95"], MATERIAL * abs(reserve)
    outside = {
        loss: gap for loss, gap in apart.items() if abs(gap) > least and (reserve + gap > high or reserve + gap < low)
    }
    for loss, gap in outside.items():
        where = f"above the 95th percentile, {high:{spec}}" if gap > 0 else f"below the 5th percentile, {low:{spec}}"
        text = f"The {loss} chain ladder gives a reserve of {reserve + gap:{spec}}, against {reserve:{spec}} booked."
        yield f"{text} That is {where}: say why it does not hold, or move towards it.", abs(gap)
    if not outside and abs(gap := apart["paid"] - apart["incurred"]) > DISAGREEMENT * abs(reserve):
        paid, incurred = (f"{reserve + apart[loss]:{spec}}" for loss in LOSSES)
        text = f"The paid chain ladder gives {paid} and the incurred one {incurred}, against {reserve:{spec}} booked."
        yield f"{text} Ask whether settlement or case reserving has changed.", max(map(abs, apart.values()))


def _hindsight(rows: pd.DataFrame, line: dict[str, Any]) -> Found:
    scored = rows.dropna(subset="percentile") if len(rows) else rows
    for side, sign in (("above", 1), ("below", -1)) if len(scored) else ():
        missed = scored[sign * (scored["percentile"] - 50) > 45]
        if len(missed) > max(1, len(scored) / 2):
            gap = (missed["actual"] - missed["expected"]).abs().mean()
            text = f"In hindsight, losses came in {side} the model's 90% range in {len(missed)} of {len(scored)} tests"
            lean = "low" if sign > 0 else "high"
            yield (
                f"{text}, on average {gap:{amount_format(line['reserve'])}} from its mean. It may run {lean} here.",
                gap,
            )


def _of_the_model(fit: pd.Series, line: dict[str, Any]) -> Found:
    """Where a model's mean is booked as it stands."""
    spec, size = amount_format(line["reserve"]), abs(line["reserve"])
    if line["unpaid"] < 0:
        yield "The reserve is negative: the model expects less in the end than has been paid already.", size
    elif line["ibnr"] < -MATERIAL * size:
        text = f"IBNR is negative, {line['ibnr']:{spec}}: the model expects savings on the case reserves."
        yield f"{text} Confirm that you would book them.", -line["ibnr"]
    if (added := fit["auto_tail_amount"]) > MATERIAL * size:
        yield (
            f"No tail is applied, so the reserve stops at the last age. A fitted tail would add {added:{spec}}.",
            added,
        )
    if fit["in_tail"] > LARGE_TAIL * size > 0:
        text = f"{fit['in_tail'] / size:.0%} of the reserve is tail, beyond the last age of the data."
        yield f"{text} Check it against a benchmark.", fit["in_tail"]
    yield from ((text, np.nan) for text in _split(fit["warnings"]))


def _split(texts: str) -> list[str]:
    return list(filter(None, texts.split(" | ")))
