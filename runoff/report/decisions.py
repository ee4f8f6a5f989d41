"""The list of decisions holds every notice that bears on the booked figures, in order of the money at stake."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace

import pandas as pd

from runoff.booking import gross_net
from runoff.booking.rows import CHECK, FINDING, WARNING
from runoff.core.csv_tables import amount_format
from runoff.core.notice import Notice
from runoff.errors import listed
from runoff.report.headline import BookedFigures, Headline
from runoff.report.results import Results

COLUMNS = ["valuation", "book", "line", "group", "at_stake", "decision", "insurer", "code", "origin"]
OF_EVERY_LINE = {"opening_not_signed", "opening_reopened"}  # so they are listed once, for the company
RANGE_BOTTOM = 5  # the percentiles that bound a 90% range
RANGE_TOP = 95


def decisions_table(results: Results) -> pd.DataFrame:
    """The table of decisions.csv, for the insurers that the report shows. What cannot be put in money comes last."""
    rows = []
    for headline in results.headlines:
        of_insurer = results.of_insurer(headline)
        notices = list(_book_notices(of_insurer, headline))
        for line in headline.lines:
            notices += [_of_line(notice, line) for notice in _line_notices(of_insurer, line)]
        place = asdict(headline.place) | {"group": headline.group}
        rows += [place | notice.to_row() | {"line": notice.line, "decision": notice.text} for notice in notices]
    table = pd.DataFrame(rows, columns=COLUMNS).drop_duplicates(["insurer", "line", "decision"])
    return table.astype({"at_stake": float}).sort_values("at_stake", ascending=False, kind="stable", ignore_index=True)


def _of_line(notice: Notice, line: BookedFigures) -> Notice:
    """Give a notice its line's name, and put its money in the company's currency so that it ranks with the others."""
    if notice.code in OF_EVERY_LINE:
        return replace(notice, line="")
    return replace(notice, line=line.name, at_stake=notice.at_stake and notice.at_stake * line.exchange_rate)


def _book_notices(results: Results, headline: Headline) -> Iterator[Notice]:
    """The notices about an insurer's lines together. `results` hold that insurer alone."""
    reserve = headline.total.amounts.reserve
    if len(headline.lines) > 1 and math.isfinite(reserve) and not headline.total.has_range:
        why = "a line has none, the lines rest on different models, or no correlation is set"
        text = f"The total has no range: {why}. Name one model for all in report.model."
        yield Notice("total_without_range", text, abs(reserve))
    if headline.total.has_range and headline.total.without_risk:
        lacking = [line for line in headline.lines if line.without_risk]
        yield Notice(
            "total_lacks_risk",
            f"The total's range and margin take {listed(headline.total.without_risk)} as certain, for want of a "
            "distribution of what will be paid. Give each a `spread: {cv: ...}`.",
            sum(abs(line.amounts.reserve) * line.exchange_rate for line in lacking),
        )
    yield from _correlation_notices(headline)
    yield from _gone_lines(results, headline)
    if results.commentary.strip() and results.commentary == results.earlier.commentary:
        yield Notice("commentary_unreviewed", "The commentary is as it was at the last close; rewrite it for this one.")
    gross_and_net = results.rows("gross_net")
    if len(gross_and_net):
        yield from gross_net.net_above_gross(gross_and_net)
    for note in results.notes:
        yield Notice("reading", note)


def _gone_lines(results: Results, headline: Headline) -> Iterator[Notice]:
    """Name each line of the last close that today's data lack, as one that is renamed would lose its development."""
    present = {line.name for line in headline.lines}
    for row in results.rows("company_movement", basis="reserve").itertuples():
        if row.line not in present:
            text = (
                f"{row.line or 'The unnamed line'} was signed at {row.since} and is no longer on file, so its whole "
                "reserve is released. If it has only been renamed, give it its old name again."
            )
            yield Notice("line_gone", text, abs(row.opening))


def _correlation_notices(headline: Headline) -> Iterator[Notice]:
    """Unless the user gave a correlation matrix, say how much lower another correlation would make the margin."""
    margin = headline.total.margin
    least = headline.least_margin
    if least is None or margin.rho == "matrix":
        return
    saving = margin.risk_margin - least.risk_margin
    if saving > 0:
        other = "the fitted ones" if least.rho == "fitted" else least.rho
        amount_spec = amount_format(headline.total.amounts.reserve)
        yield Notice(
            "correlation_assumed",
            f"The correlation between lines, {margin.rho}, is the most prudent of those tried. At {other} the "
            f"margin would be {saving:{amount_spec}} lower. Confirm it, or give your own.",
            saving,
        )


def _line_notices(results: Results, line: BookedFigures) -> Iterator[Notice]:
    """Gather one line's notices from every stage. Those with equal amounts at stake will keep this order."""
    warnings = results.notices("booked_notices", **line.key, kind=WARNING)
    if math.isnan(line.amounts.reserve):  # so there is no total, which comes before all else
        yield from (replace(notice, at_stake=math.inf) for notice in warnings)
        return
    yield from warnings
    yield from results.notices("booked_notices", **line.key, kind=CHECK)
    yield from _hindsight_notices(results, line)
    yield from results.notices("movement_notices", **line.key)
    margin = line.margin
    if margin.cause:
        yield Notice("no_margin", f"There is no margin: {margin.cause}.", abs(line.amounts.reserve))
    of_the_margin = {"model": line.model, "method": margin.method, "horizon": margin.horizon}
    yield from results.notices("margin_notices", **line.key, **of_the_margin)
    yield from results.notices("booked_notices", **line.key, kind=FINDING)


def _hindsight_notices(results: Results, line: BookedFigures) -> Iterator[Notice]:
    """Warn if losses fell on one side of the spread's 90% range at most of the earlier dates, and more than once."""
    assert line.spread is not None
    rows = results.rows("hindsight", **line.key, model=line.spread.model, loss=line.spread.loss)
    if rows.empty:
        return
    scored = rows.dropna(subset="percentile")
    misses = {
        "above": scored[scored["percentile"] > RANGE_TOP],
        "below": scored[scored["percentile"] < RANGE_BOTTOM],
    }
    for side, missed in misses.items():
        if len(missed) <= max(1, len(scored) / 2):
            continue
        gap = (missed["actual"] - missed["expected"]).abs().mean()
        bias = "low" if side == "above" else "high"
        yield Notice(
            "missed_in_hindsight",
            f"In hindsight, losses came in {side} the model's 90% range in {len(missed)} of {len(scored)} tests, on "
            f"average {gap:{amount_format(line.amounts.reserve)}} from its mean. It may run {bias} here.",
            gap,
        )
