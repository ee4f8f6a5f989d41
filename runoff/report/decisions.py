"""What needs a decision: every notice that bears on the booked figures, in order of the money at stake."""

import math
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from runoff.booking import gross_net
from runoff.booking.rows import CHECK, FINDING, WARNING
from runoff.core.csv_tables import amount_format
from runoff.core.notice import Notice
from runoff.report.document import Results
from runoff.report.headline import Figures, Headline

COLUMNS = ["valuation", "book", "line", "group", "at_stake", "decision", "insurer", "code", "origin"]


def decisions(results: Results, headlines: list[Headline]) -> pd.DataFrame:
    """The table of decisions.csv, for the insurers that the report shows. What cannot be put in money comes last."""
    shown = {id(portfolio) for portfolio in results.shown_portfolios()}
    rows = []
    for headline in (headline for headline in headlines if id(headline.portfolio) in shown):
        of_insurer = results.of_insurer(headline.portfolio)
        notices = list(_of_the_book(of_insurer, headline))
        for line in headline.lines:
            notices += [replace(notice, line=line.name) for notice in _of_a_line(of_insurer, line)]
        where = headline.place | {"group": headline.portfolio.lines[0].group}
        rows += [where | notice.to_row() | {"line": notice.line, "decision": notice.text} for notice in notices]
    table = pd.DataFrame(rows, columns=COLUMNS).drop_duplicates(["insurer", "line", "decision"])
    return table.astype({"at_stake": float}).sort_values("at_stake", ascending=False, kind="stable", ignore_index=True)


def _of_the_book(results: Results, headline: Headline) -> Iterator[Notice]:
    total = headline.total
    reserve = total.amounts.reserve
    if len(headline.lines) > 1 and math.isfinite(reserve) and not total.has_range:
        why = "a line has none, the lines rest on different models, or no correlation is set"
        text = f"The total has no range: {why}. Name one model for all in report.model."
        yield Notice("total_without_range", text, abs(reserve))
    least = headline.least_margin
    if least and total.margin.rho != "matrix" and (lower := total.margin.risk_margin - least.risk_margin) > 0:
        other = "the fitted ones" if least.rho == "fitted" else least.rho
        yield Notice(
            "correlation_assumed",
            f"The correlation between lines, {total.margin.rho}, is the most prudent of those tried. At {other} the "
            f"margin would be {lower:{amount_format(reserve)}} lower. Confirm it, or give your own.",
            lower,
        )
    if len(sides := results.rows("gross_net")):
        yield from gross_net.net_above_gross(sides)
    yield from (Notice("reading", text) for text in results.notes)


def _of_a_line(results: Results, line: Figures) -> Iterator[Notice]:
    warnings = results.notices("booked_notices", **line.key, kind=WARNING)
    if math.isnan(line.amounts.reserve):  # so there is no total, which comes before all else
        yield from (replace(notice, at_stake=math.inf) for notice in warnings)
        return
    yield from warnings
    yield from results.notices("booked_notices", **line.key, kind=CHECK)
    yield from _hindsight(results, line)
    yield from results.notices("movement_notices", **line.key)
    margin = line.margin
    if margin.cause:
        yield Notice("no_margin", f"There is no margin: {margin.cause}.", abs(line.amounts.reserve))
    of_the_margin = {"model": line.model, "method": margin.method, "horizon": margin.horizon}
    yield from results.notices("margin_notices", **line.key, **of_the_margin)
    yield from results.notices("booked_notices", **line.key, kind=FINDING)


def _hindsight(results: Results, line: Figures) -> Iterator[Notice]:
    """The spread's 90% range missed on one side at most of the earlier dates."""
    assert line.spread is not None
    rows = results.rows("hindsight", **line.key, **line.spread._asdict())
    if rows.empty:
        return
    scored = rows.dropna(subset="percentile")
    misses = {"above": scored[scored["percentile"] > 95], "below": scored[scored["percentile"] < 5]}
    for side, missed in misses.items():
        if len(missed) <= max(1, len(scored) / 2):
            continue
        gap = (missed["actual"] - missed["expected"]).abs().mean()
        yield Notice(
            "missed_in_hindsight",
            f"In hindsight, losses came in {side} the model's 90% range in {len(missed)} of {len(scored)} tests, on "
            f"average {gap:{amount_format(line.amounts.reserve)}} from its mean. It may run "
            f"{'low' if side == 'above' else 'high'} here.",
            gap,
        )
