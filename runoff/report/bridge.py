"""The bridge from the last valuation is shown here, as a chart of the total and as tables by line."""

from runoff.booking.company_bridge import COMPANY_STEPS
from runoff.report import exhibits
from runoff.report.headline import Headline
from runoff.report.plots.style import Panel
from runoff.report.plots.summary import waterfall
from runoff.report.results import Results
from runoff.report.tables import Table, amount_columns, build_table, text_columns

NEGLIGIBLE_STEP = 1e-9  # of the opening amount; a smaller step of the bridge is only rounding
BRIDGED = {"reserve": "reserve", "best_estimate": "best estimate", "ulae": "expense", "ceded": "ceded reserve"}
STEP_NAMES = {name: name.replace("_", " ").capitalize() for name in COMPANY_STEPS} | {
    "actual_less_expected": "Actual against expected",
    "selections": "New selections",
}


def bridge_chart(results: Results, headline: Headline) -> Panel | str:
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
    dates = {"opening": exhibits.short_date(opening_date), "closing": exhibits.short_date(headline.place.valuation)}
    return waterfall(title, bridges[COMPANY_STEPS].sum().rename(STEP_NAMES | dates))


def bridge_tables(results: Results) -> dict[str, Table | None]:
    """A table of each line's steps for each `basis` that is bridged, such as the reserve. Empty steps are left out."""
    tables = {}
    for basis, name in BRIDGED.items():
        rows = results.rows("company_movement", basis=basis)
        if rows.empty:
            continue
        negligible = NEGLIGIBLE_STEP * rows["opening"].abs().max()
        headings = {step: STEP_NAMES[step] for step in COMPANY_STEPS if rows[step].abs().max() > negligible}
        columns = text_columns("line", "since") | amount_columns(**headings)
        tables[basis] = build_table(f"Movement of the {name}", rows, columns)
    return tables
