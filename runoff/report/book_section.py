"""An insurer's pages open with what to book and how it has changed. Its other exhibits follow as subsections."""

import re

import pandas as pd

from runoff.booking.currency import in_company_currency
from runoff.booking.line import BOOKED
from runoff.core.csv_tables import amount_format
from runoff.core.histogram import histogram
from runoff.errors import listed
from runoff.report import exhibits
from runoff.report.bridge import bridge_chart, bridge_tables
from runoff.report.close_section import close_section
from runoff.report.company_section import components_section, gross_to_net_section, segments_table
from runoff.report.decisions_section import decisions_in_words, decisions_section, insurers_decisions
from runoff.report.document import Block, Charts, KeyFigure, Particulars, Section
from runoff.report.headline import BookedFigures, Headline
from runoff.report.plots import summary
from runoff.report.plots.style import Panel
from runoff.report.results import Results
from runoff.report.signed import Change, total_change
from runoff.report.tables import Column, Table, amount_columns, build_table, formatted, text_columns

CHANGED = {
    "reserve": "Reserve",
    "ulae": "Handling expense",
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "provision": "Provision",
    "risk_adjustment": "Risk adjustment",
    "net_reserve": "Net reserve",
    "net_provision": "Net provision",
}


def book_section(every_book: Results, headline: Headline) -> Section:
    """The committee's pages about one insurer at one date. `headline` is its first book, which the others join."""
    results = every_book.of_insurer(headline)
    total = headline.total
    rows = in_company_currency(results.rows("headline"))
    decisions = insurers_decisions(every_book, headline)
    change = total_change(every_book, headline)
    bridge = bridge_chart(results, headline)
    charts = [bridge if isinstance(bridge, Panel) else _make_up(total), _distribution(results, headline)]
    standing = [bridge if isinstance(bridge, str) else _opening_in_words(results), decisions_in_words(decisions)]
    has_several = len(headline.lines) > 1

    blocks: list[Block | None] = [
        _particulars(results, headline),
        exhibits.answer(total, _change_in_the_answer(change, total)),
        Charts([chart for chart in charts if chart]),
        _answer_in_words(headline),
        " ".join(filter(None, standing)),
        _change_table(change, headline),
        exhibits.provision_table(rows, most_lines=len(rows)) if has_several else None,
        segments_table(results),
        _paid_to_ultimate(rows) if has_several else None,
    ]
    is_first = headline is every_book.headlines[0]
    sensitivities = _sensitivities(results.converted("sensitivities"), amount_format(total.amounts.reserve))
    subsections = [
        Section("The bridge in figures", list(bridge_tables(results).values()), folded=True),
        Section("Commentary", _paragraphs(results.commentary) if is_first else [], summary=True),
        close_section(results),
        components_section(results, headline),
        gross_to_net_section(every_book, headline),
        decisions_section(decisions, total.amounts.reserve),
        Section("Basis", [_basis_in_words(total, results.basis), sensitivities], summary=True),
    ]
    title = exhibits.book_title(headline)
    if results.company.name:
        title = f"{results.company.name}: {title}"
    return Section(title, blocks, subsections, summary=True, footer=results.footer())


def _particulars(results: Results, headline: Headline) -> Particulars:
    """What a reader must know before any figure: whether it is signed, what it is in, and on what basis."""
    has_margin = any(pd.notna(line.margin.provision) for line in headline.lines)
    items = [
        KeyFigure("Status", results.standing),
        KeyFigure("Amounts", f"In {results.unit}"),
        KeyFigure("Basis", results.basis_name if has_margin else "The undiscounted reserve, with no margin"),
    ]
    return Particulars([item for item in items if item.value])


def _change_in_the_answer(change: Change | None, total: BookedFigures) -> KeyFigure | None:
    """The change of the provision, or of the reserve where either date lacks a provision."""
    if change is None:
        return None
    name = "provision" if pd.notna(change.of("provision")) else "reserve"
    return KeyFigure(f"Change in {name}", exhibits.with_sign(change.of(name), amount_format(total.amounts.reserve)))


def _change_table(change: Change | None, headline: Headline) -> Table | None:
    """Each total then and today. The expense and the net figures are left out if there are none."""
    if change is None:
        return None
    then = pd.Series(change.then, dtype=float)
    now = pd.Series(change.now, dtype=float)
    rows = pd.DataFrame({"then": then, "now": now, "change": now - then}).dropna(how="all")
    if "net_reserve" in rows.index and rows.loc["net_reserve"].equals(rows.loc["reserve"]):
        rows = rows.drop(["net_reserve", "net_provision"], errors="ignore")
    rows = rows[rows.fillna(0).any(axis=1)]
    dates = {"then": exhibits.short_date(change.since), "now": exhibits.short_date(headline.place.valuation)}
    columns = {"figure": Column("Total")} | amount_columns(**dates, change="Change")
    title = "Since the last close" if change.is_signed else "Since the last run"
    return build_table(title, rows.assign(figure=rows.index.map(CHANGED)), columns, gets_sheet=False)


def _opening_in_words(results: Results) -> str:
    """Say what the bridge opens on."""
    if results.earlier.closes:
        record = results.earlier.closes[-1].record
        return (
            f"Changes are since the close of {exhibits.long_date(record.valuation)}, signed by {record.signature.by}."
        )
    since = exhibits.long_date(results.rows("company_movement")["since"].iloc[0])
    return f"No earlier close is signed, so changes are since the last run at {since}, whose margin is not kept."


def _make_up(total: BookedFigures) -> Panel | None:
    """The steps from the reserve to the provision, which take the place of a bridge."""
    margin = total.margin
    if pd.isna(margin.provision):
        return None
    amounts = total.amounts
    steps = {
        "Reserve": amounts.reserve,
        "Handling expense": amounts.ulae,
        "Discount": margin.best_estimate - amounts.reserve - amounts.ulae,
        "Risk margin": margin.risk_margin,
        "Provision": margin.provision,
    }
    return summary.waterfall("From the reserve to the provision", pd.Series(steps))


def _distribution(results: Results, headline: Headline) -> Panel | None:
    """The simulated total, which is a single line's own draws, or else what the diversify stage counted."""
    total = headline.total
    if not total.has_range:
        return None
    if len(headline.lines) > 1:
        names = " ".join(line.name for line in headline.lines)
        bins = results.rows("total_histogram", lines=names, model=total.model, rho=total.rho)
    elif results.lines and results.lines[0].draws is not None:
        bins = histogram(headline.lines[0].exchange_rate * results.lines[0].draws)
    else:
        return None
    booked = formatted(total.amounts.reserve, amount_format(total.amounts.reserve))
    return summary.distribution(f"The simulated reserve, booked at {booked}", bins, total) if len(bins) else None


def _paragraphs(text: str) -> list[str]:
    """Split the commentary at its empty lines. Other line ends are kept, and nothing is read as markup."""
    lines = [formatted(line).rstrip() for line in text.splitlines()]
    return [paragraph for paragraph in re.split(r"\n{2,}", "\n".join(lines).strip("\n")) if paragraph]


def _answer_in_words(headline: Headline) -> str:
    """The paragraph that says what the figures at the top are, and which of them to book."""
    total = headline.total
    if pd.isna(total.amounts.reserve):
        return "There is no total, as a line has no figure."
    source = _source_in_words(total.model)
    sentences = [exhibits.currency_in_words(headline)]
    if pd.isna(total.amounts.unpaid):
        sentences.append(f"With no paid losses, only IBNR can be given; it is by {source}.")
    else:
        sentences.append(f"The reserve is what is still to be paid, by {source}.")
    if pd.notna(total.margin.provision):
        sentences.append(
            "Book the reserve if you do not discount, "
            "and the provision if you do: it is the discounted best estimate plus the margin."
        )
    if total.amounts.ulae:
        sentences.append("The handling expense is booked beside the reserve, and is part of the best estimate.")
    if total.without_risk and total.has_range:
        sentences.append(f"The range and the margin lack the risk of {listed(total.without_risk)}.")
    one_in_200 = total.percentile(99.5)
    if pd.notna(one_in_200):
        amount_spec = amount_format(total.amounts.reserve)
        sentences.append(f"The chance is 1 in 200 that more than {one_in_200:{amount_spec}} will be paid.")
    return " ".join(filter(None, sentences))


def _source_in_words(model: str) -> str:
    """Say where a total comes from. `model` is `BOOKED`, a model's name, or empty if the lines differ in it."""
    if model == BOOKED:
        return "the selected ultimates"
    whose = f"the {model} model's" if model else "the model's"
    return f"{whose} mean, as no ultimates are selected"


def _basis_in_words(total: BookedFigures, margin_basis: str) -> str:
    """The closing paragraph: what the range, the margin and the risk adjustment rest on."""
    margin = total.margin
    sentences = []
    if total.rho:
        sentences.append(f"The total's range takes the correlation between lines as {total.rho}.")
    if pd.notna(margin.risk_margin):
        sentences += [
            margin_basis,
            f"The margin is at the {margin.horizon} horizon, and covers reserve risk alone.",
            f"The provision suffices with a chance of {margin.confidence_level:.0%}: the margin's confidence level.",
        ]
    if margin.rho:
        sentences.append(
            f"At correlation {margin.rho}, diversification takes {margin.credit:.0%} off the lines' margins."
        )
    if pd.notna(margin.risk_adjustment):
        amount_spec = amount_format(total.amounts.reserve)
        sentences += [
            f"The risk adjustment, an alternative to the margin, is {margin.risk_adjustment:{amount_spec}}.",
            f"The risk adjustment's confidence level, which IFRS 17 asks for, is {margin.risk_adjustment_level:.0%}.",
        ]
    return " ".join(sentences)


def _paid_to_ultimate(rows: pd.DataFrame) -> Table | None:
    """The standard exhibit by line, from one insurer's rows of headline.csv, of which the last is the total."""
    columns = text_columns("line") | exhibits.STANDARD
    return build_table("From paid to ultimate", rows, columns, has_total=True, gets_sheet=False)


def _sensitivities(rows: pd.DataFrame, amount_spec: str) -> Table | None:
    """Add up sensitivities.csv over the lines. A line that an assumption does not touch stays as booked."""
    if rows.empty:
        return None
    cases = rows[rows["assumption"] != "as booked"].groupby(["assumption", "change"], sort=False, as_index=False)
    changes = cases[["unpaid_change", "best_estimate_change"]].sum()
    changes = changes.assign(case=changes["assumption"].str.capitalize() + " " + changes["change"])
    columns = {
        "case": Column("If"),
        "unpaid_change": Column("Reserve", amount_spec),
        "best_estimate_change": Column("Best estimate", amount_spec),
    }
    return build_table("Sensitivities", changes, columns, "Each figure is the change in the total.")
