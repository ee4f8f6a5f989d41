"""The exhibits that the terminal, the page, the PDF and the workbook share."""

import datetime

import pandas as pd

from runoff.core.csv_tables import amount_format
from runoff.report.document import TEXT, Answer, Table, shown, sums, table, texts

AMOUNTS = sums(premium="Premium", paid="Paid", case="Case", ibnr="IBNR", ultimate="Ultimate", unpaid="Unpaid")
STANDARD = AMOUNTS | {"loss_ratio": ("Loss ratio", ".1%")}
PROVISION = sums(
    reserve="Reserve",
    reserve_p5="5%",
    reserve_p95="95%",
    best_estimate="Best estimate",
    risk_margin="Risk margin",
    provision="Provision",
)
CREDIT = "Diversification"
LONGEST_NAME = 40  # of a line, before a decision


def answer(row: pd.Series) -> Answer:
    """From a row of the headline."""
    spec = amount_format(row["reserve"])
    said = {name: shown(row[name], spec) for name in PROVISION}
    figures = {
        "Reserve" if pd.notna(row["unpaid"]) else "IBNR": said["reserve"],
        "The reserve's 90% range": said["reserve_p5"] and f"{said['reserve_p5']} to {said['reserve_p95']}",
        "Best estimate": said["best_estimate"],
        "Risk margin": said["risk_margin"],
        "Total provision": said["provision"],
        "Do not rely on these": {"unconverged": "No convergence", "unstable": "Unstable"}.get(row["status"]),
    }
    return Answer([(label, value) for label, value in figures.items() if value])


def provision(rows: pd.DataFrame, most: int) -> Table | None:
    """One insurer's rows of the headline, with the smallest lines added up if there are more than `most`."""
    lines, total = rows[~rows["total"]], rows[rows["total"]]
    if len(lines) == 1:
        return table("The provision", lines, texts("line") | PROVISION, own_sheet=False)
    if len(lines) > most:
        ranked = lines.sort_values("reserve", key=abs, ascending=False, na_position="first")
        rest = ranked[most - 1 :][["reserve", "best_estimate", "risk_margin", "provision"]].sum(skipna=False)
        lines = pd.concat(
            [ranked[: most - 1], pd.DataFrame([{**rest, "line": f"{len(lines) - most + 1} other lines"}])]
        )
    credit = total["diversification"].dropna()
    credits = pd.DataFrame({"line": CREDIT, "risk_margin": -credit, "provision": -credit})
    everything = pd.concat([part for part in (lines, credits, total) if len(part)])
    note = "The ranges do not add up, as the lines do not all go wrong together."
    return table("The provision by line", everything, texts("line") | PROVISION, note, total=True, own_sheet=False)


def to_decide(
    title: str, rows: pd.DataFrame, most: int, where: str, reserve: float, with_line: bool = True
) -> Table | str:
    """From rows of the decisions. `where` holds those that are left out."""
    first = rows.head(most)
    words = [
        f"{_short(row.line)}: {row.decision}" if row.line and with_line else row.decision for row in first.itertuples()
    ]
    first = first.assign(decision=words, at_stake=first["at_stake"].where(first["at_stake"] < float("inf")))
    note = "Where no amount is shown, none can be measured. " * bool(first["at_stake"].isna().any())
    note += f"For {len(rows) - most} more, see {where}." * (len(rows) > most)
    columns = {"at_stake": ("At stake", amount_format(reserve)), "decision": ("What to decide", TEXT)}
    return table(title, first, columns, note.strip(), own_sheet=False) or "None of the checks found anything to decide."


def _short(name: str) -> str:
    return name if len(name) <= LONGEST_NAME else name[: LONGEST_NAME - 1] + "…"


def title_of(row: pd.Series) -> str:
    """Such as `Reserves of group 353, net, at 31 December 1997`."""
    basis = row["book"].removeprefix(row["valuation"]).strip()
    group = f" of group {row['group']}" if row["group"] else ""
    return f"Reserves{group}{f', {basis},' if basis else ''} at {long_date(row['valuation'])}"


def long_date(label: str) -> str:
    try:
        day = datetime.date.fromisoformat(label)
    except ValueError:  # the periods are only numbered
        return label
    return f"{day.day} {day:%B %Y}"
