"""The two pages about a whole book: what to book, how it moved, and what needs a decision."""

import pandas as pd

from runoff.booking.bridge import STEPS
from runoff.booking.line import BOOKED
from runoff.core.csv_tables import amount_format
from runoff.intake.periods import date_label
from runoff.report import exhibits
from runoff.report.document import Block, Figures, NewPage, Results, Section, Table, sums, table, texts
from runoff.report.plots.summary import waterfall
from runoff.scoring.new_valuation import TOTAL

LINES_ON_PAGE_ONE, DECISIONS_ON_PAGE_ONE, ROWS_ON_PAGE_TWO = 7, 5, 20
STEP_NAMES = {name: name.replace("_", " ").capitalize() for name in STEPS} | {
    "actual_less_expected": "Actual against expected",
    "selections": "New selections",
}


def book_section(results: Results) -> Section:
    """`results` hold one insurer."""
    rows, decisions = results.rows("headline"), results.rows("decisions")
    total, several = rows.iloc[-1], len(rows) > 2
    bridge = bridge_chart(results)
    first = DECISIONS_ON_PAGE_ONE + 3 * isinstance(bridge, str)
    later, room = decisions[first:], max(0, ROWS_ON_PAGE_TWO - len(rows)) // 2
    where = 'the table "Also to decide"' if room else "each line's pages"
    return Section(
        exhibits.title_of(total),
        [
            exhibits.answer(total),
            _in_words(results, total),
            exhibits.provision(rows, LINES_ON_PAGE_ONE) if several else None,
            bridge,
            exhibits.to_decide("What needs a decision", decisions, first, where, total["reserve"]),
            NewPage(),
            table(
                "From paid to ultimate",
                rows if several else rows[:1],
                texts("line") | exhibits.STANDARD,
                total=several,
                own_sheet=False,
            ),
            exhibits.to_decide("Also to decide", later, room, "each line's pages", total["reserve"])
            if len(later) and room
            else None,
            _sensitivities(results.rows("sensitivities"), amount_format(total["reserve"])),
            _basis(results, total),
        ],
        [Section("The bridge in figures", _bridge_tables(results), folded=True)],
        summary=True,
    )


def bridge_chart(results: Results) -> Block:
    rows = results.rows("movement", origin=TOTAL, basis="reserve")
    rows, lines = rows.dropna(subset="closing") if len(rows) else rows, results.portfolios[0].lines
    if rows.empty:
        return "There is no earlier valuation here to compare with."
    if rows["since"].nunique() > 1:
        return "The lines were last valued at different dates, so each has its own bridge."
    steps = rows[STEPS].sum().rename(STEP_NAMES)
    then, now = rows["since"].iloc[0], date_label(lines[0].valuation, lines[0].origin_months)
    some = f", for the {len(rows)} of {len(lines)} lines that were valued then" * (len(rows) < len(lines))
    title = f"The reserve since {exhibits.long_date(then)}{some}"
    return Figures([waterfall(title, steps, (then, now))])


def gross_net_section(results: Results) -> Section:
    rows = results.rows("gross_net")
    if rows.empty:
        return Section("")
    columns = sums(
        **{name: name.replace("_", " ").capitalize() for name in rows if name.endswith(("unpaid", "ultimate"))}
    )
    lines = rows.groupby(["line", "group"], as_index=False, sort=False)[list(columns)].sum()
    by_origin = table("Gross, ceded and net by origin", rows, texts("line", "group", "origin") | columns)
    return Section(
        "Gross and net",
        [table("Gross, ceded and net", lines, texts("line", "group") | columns, "Ceded is gross less net.")],
        [Section("By origin", [by_origin], folded=True)],
        summary=True,
    )


def _in_words(results: Results, total: pd.Series) -> str:
    if pd.isna(total["reserve"]):
        return "There is no total, as a line has no figure; see below."
    spec = amount_format(total["reserve"])
    source = "the selected ultimates" if total["model"] == BOOKED else "the model's mean, as no ultimates are selected"
    source = source.replace("the model", f"the {total['model']} model") if total["model"] else source
    words = [f"Amounts are in {results.unit}. The reserve is what is still to be paid, by {source}."]
    if pd.isna(total["unpaid"]):
        words = [f"Amounts are in {results.unit}. With no paid losses, only IBNR can be given; it is by {source}."]
    if pd.notna(total["provision"]):
        words += [
            "Book the reserve if you do not discount, "
            "and the provision if you do: it is the discounted best estimate plus the margin."
        ]
    if pd.notna(total["reserve_p99.5"]):
        words += [f"The chance is 1 in 200 that more than {total['reserve_p99.5']:{spec}} will be paid."]
    return " ".join(words)


def _basis(results: Results, total: pd.Series) -> str:
    words, spec = [], amount_format(total["reserve"])
    if total["rho"]:
        words += [f"The total's range takes the correlation between lines as {total['rho']}."]
    if pd.notna(total["risk_margin"]):
        words += [results.basis, f"The margin is at the {total['horizon']} horizon, and covers reserve risk alone."]
        words += [
            f"The provision suffices with a chance of {total['confidence_level']:.0%}: the margin's confidence level."
        ]
    if total["margin_rho"]:
        words += [
            f"At correlation {total['margin_rho']}, diversification takes {total['credit']:.0%} off the lines' margins."
        ]
    if pd.notna(total["risk_adjustment"]):
        words += [
            f"The risk adjustment, an alternative to the margin, is {total['risk_adjustment']:{spec}}.",
            f"The risk adjustment's confidence level, which IFRS 17 asks for, is {total['risk_adjustment_level']:.0%}.",
        ]
    return " ".join(words)


def _bridge_tables(results: Results) -> list[Table | None]:
    rows = results.rows("movement", origin=TOTAL)
    rows = rows.dropna(subset="closing") if len(rows) else rows
    tables = []
    for basis, own in rows.groupby("basis", sort=False) if len(rows) else ():
        used = [name for name in STEPS if own[name].abs().max() > 1e-9 * own["opening"].abs().max()]
        columns = texts("line", "since") | sums(**{name: STEP_NAMES[name] for name in used})
        tables.append(table(f"Movement of the {basis.replace('_', ' ')}", own, columns))
    return tables


def _sensitivities(rows: pd.DataFrame, spec: str) -> Table | None:
    """Over all the lines. One that an assumption does not touch stays as booked."""
    if rows.empty:
        return None
    cases = rows[rows["assumption"] != "as booked"].groupby(["assumption", "change"], sort=False, as_index=False)
    moved = cases[["unpaid_change", "best_estimate_change"]].sum()
    moved = moved.assign(case=moved["assumption"].str.capitalize() + " " + moved["change"])
    columns = {"case": ("If", ""), "unpaid_change": ("Reserve", spec), "best_estimate_change": ("Best estimate", spec)}
    return table("Sensitivities", moved, columns, "Each figure is the change in the total.")
