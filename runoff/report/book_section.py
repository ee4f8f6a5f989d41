"""Two pages tell of a whole book: what to book, how it moved, and what needs a decision."""

import pandas as pd

from runoff.booking.answers import ANSWERED, UNANSWERED
from runoff.booking.company_bridge import COMPANY_STEPS
from runoff.booking.currency import in_company_currency
from runoff.booking.line import BOOKED
from runoff.core.csv_tables import amount_format
from runoff.errors import listed
from runoff.report import exhibits
from runoff.report.document import EMPTY_SECTION, Block, Charts, NewPage, Section
from runoff.report.headline import BookedFigures, Headline
from runoff.report.plots.summary import waterfall
from runoff.report.results import Results
from runoff.report.tables import Column, Table, amount_columns, build_table, text_columns

# What the PDF's two pages have room for.
LINES_ON_PAGE_ONE = 7
DECISIONS_ON_PAGE_ONE = 5
DECISIONS_IN_PLACE_OF_THE_BRIDGE = 3
ROWS_ON_PAGE_TWO = 20
ROWS_PER_DECISION = 2

NEGLIGIBLE_STEP = 1e-9  # of the opening amount; a smaller step of the bridge is only rounding
BRIDGED = {"reserve": "reserve", "best_estimate": "best estimate", "ulae": "expense", "ceded": "ceded reserve"}
STEP_NAMES = {name: name.replace("_", " ").capitalize() for name in COMPANY_STEPS} | {
    "actual_less_expected": "Actual against expected",
    "selections": "New selections",
}


def book_section(results: Results, headline: Headline) -> Section:
    """The two pages about one insurer, with its bridge in figures folded beneath. `results` hold that insurer alone."""
    total = headline.total
    reserve = total.amounts.reserve
    rows = in_company_currency(results.rows("headline"))
    decisions = results.rows("decisions", status=UNANSWERED)
    bridge = _bridge_chart(results, headline)

    on_page_one = DECISIONS_ON_PAGE_ONE
    if not isinstance(bridge, Charts):
        on_page_one += DECISIONS_IN_PLACE_OF_THE_BRIDGE
    on_page_two = max(0, ROWS_ON_PAGE_TWO - len(rows)) // ROWS_PER_DECISION
    rest_in = 'the table "Also to decide"' if on_page_two else "each line's pages"

    blocks: list[Block | None] = [results.status, exhibits.answer(total), _answer_in_words(headline, results.unit)]
    if len(headline.lines) > 1:
        blocks.append(exhibits.provision_table(rows, LINES_ON_PAGE_ONE))
    blocks.append(bridge)
    blocks.append(exhibits.to_decide("What needs a decision", decisions, on_page_one, rest_in, reserve))

    blocks.append(NewPage())
    blocks.append(_paid_to_ultimate(rows, has_total=len(headline.lines) > 1))
    later = decisions[on_page_one:]
    if len(later) and on_page_two:
        blocks.append(exhibits.to_decide("Also to decide", later, on_page_two, "each line's pages", reserve))
    blocks.append(exhibits.answered(results.rows("decisions", status=ANSWERED), reserve))
    blocks.append(_sensitivities(results.converted("sensitivities"), amount_format(reserve)))
    blocks.append(_basis_in_words(total, results.basis))

    bridge_in_figures = Section("The bridge in figures", _bridge_tables(results), folded=True)
    return Section(exhibits.book_title(headline), blocks, [bridge_in_figures], summary=True)


def gross_net_section(results: Results) -> Section:
    """Gross, ceded and net amounts, for the lines that are on file both gross and net."""
    origins = results.rows("gross_net")
    if origins.empty:
        return EMPTY_SECTION
    names = [name for name in origins if name.endswith(("unpaid", "ultimate"))]
    amounts = amount_columns(**{name: name.replace("_", " ").capitalize() for name in names})
    lines = origins.groupby(["line", "group"], as_index=False, sort=False)[names].sum()
    note = "Ceded is gross less net."
    by_line = build_table("Gross, ceded and net", lines, text_columns("line", "group") | amounts, note)
    by_origin = build_table(
        "Gross, ceded and net by origin", origins, text_columns("line", "group", "origin") | amounts
    )
    return Section("Gross and net", [by_line], [Section("By origin", [by_origin], folded=True)], summary=True)


def _answer_in_words(headline: Headline, unit: str) -> str:
    """The paragraph that says what the figures at the top are, and which of them to book."""
    total = headline.total
    if pd.isna(total.amounts.reserve):
        return "There is no total, as a line has no figure; see below."
    source = _source_in_words(total.model)
    sentences = [f"Amounts are in {unit}.", exhibits.currency_in_words(headline)]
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


def _paid_to_ultimate(headline_rows: pd.DataFrame, has_total: bool) -> Table | None:
    """The standard exhibit by line, from one insurer's rows of headline.csv, of which the last is the total."""
    rows = headline_rows if has_total else headline_rows[:-1]
    columns = text_columns("line") | exhibits.STANDARD
    return build_table("From paid to ultimate", rows, columns, has_total=has_total, gets_sheet=False)


def _bridge_chart(results: Results, headline: Headline) -> Charts | str:
    """The waterfall from the last valuation's reserve to this one's, or a sentence on why there is none."""
    bridges = results.rows("company_movement", basis="reserve")
    if bridges.empty:
        return "There is no earlier valuation here to compare with."
    if bridges["since"].nunique() > 1:
        return "The lines were last valued at different dates, so each has its own bridge."
    opening_date = bridges["since"].iloc[0]
    title = f"The reserve since {exhibits.long_date(opening_date)}"
    if len(bridges) < len(headline.lines):
        title += f", for the {len(bridges)} of {len(headline.lines)} lines that were valued then"
    steps = bridges[COMPANY_STEPS].sum()
    if not steps["exchange"]:
        steps = steps.drop("exchange")
    steps = steps.rename(STEP_NAMES)
    return Charts([waterfall(title, steps, opening_date, headline.place.valuation)])


def _bridge_tables(results: Results) -> list[Table | None]:
    """A table of each line's steps for each amount that is bridged, such as the reserve. Empty steps are left out."""
    bridges = results.rows("company_movement")
    if bridges.empty:
        return []
    tables = []
    for basis, rows in bridges.groupby("basis", sort=False):
        negligible = NEGLIGIBLE_STEP * rows["opening"].abs().max()
        headings = {step: STEP_NAMES[step] for step in COMPANY_STEPS if rows[step].abs().max() > negligible}
        columns = text_columns("line", "since") | amount_columns(**headings)
        tables.append(build_table(f"Movement of the {BRIDGED[basis]}", rows, columns))
    return tables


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
