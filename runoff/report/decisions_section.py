"""The decisions stand once in a report, with their answers. A finding that many lines share is worded only once."""

import math
from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from runoff.booking.answers import ANSWERED, UNANSWERED, WHY_OPEN_AGAIN
from runoff.core.csv_tables import amount_format
from runoff.core.names import natural_order
from runoff.report.document import Block, Section
from runoff.report.headline import Headline
from runoff.report.results import Results
from runoff.report.tables import Column, Table, build_table, formatted, text_columns

DECISIONS = "Decisions"  # the title of the section, and of the workbook's sheet
FEWEST_TO_SHARE = 3  # decisions of one kind; fewer are each given in full
LARGEST_IN_FULL = 5  # of the open decisions, as a committee will want their figures


@dataclass(frozen=True)
class Decision:
    """One row of decisions.csv, as it is shown. `at_stake` is NaN where it has no amount."""

    line: str
    at_stake: float
    text: str
    answer: str
    kind: tuple[str, ...]  # the same for those that may share a wording


@dataclass(frozen=True)
class Entry:
    """A row of a table: the decision that is given in `full`, and those of `others` lines that are only named."""

    full: Decision
    others: list[Decision] = field(default_factory=list)


def insurers_decisions(results: Results, headline: Headline) -> pd.DataFrame:
    """Give the decisions of all an insurer's books at one date. One that gross and net share is given once."""
    rows = results.rows("decisions", group=headline.group, valuation=headline.place.valuation)
    first_book_first = rows.sort_values("insurer", kind="stable").drop_duplicates(["line", "decision"])
    rows = first_book_first.sort_index()
    is_of_another_total = (rows["line"] == "") & (rows["insurer"] != headline.place.insurer)
    bases = rows["book"].str.removeprefix(headline.place.valuation).str.strip()
    return rows.assign(
        decision=rows["decision"].mask(is_of_another_total, "Of the " + bases + " total: " + rows["decision"])
    )


def decisions_section(decisions: pd.DataFrame, reserve: float) -> Section:
    """The open decisions and then the answered ones, from `insurers_decisions`. `reserve` sets the decimals."""
    spec = amount_format(reserve)
    unanswered = _entries(decisions[decisions["status"].isin(UNANSWERED)], LARGEST_IN_FULL)
    answered = _entries(decisions[decisions["status"] == ANSWERED], largest_in_full=0)
    only_named = [Entry(other) for entry in unanswered + answered for other in entry.others]
    blocks: list[Block | None] = [
        _table("What needs a decision", unanswered, spec, "What to decide"),
        _table("Answered", answered, spec, "Decision"),
    ]
    if decisions.empty:
        blocks.append("None of the checks found anything to decide.")
    in_full = Section(
        "The other lines' findings in full", [_table("Other lines", only_named, spec, "Decision")], folded=True
    )
    return Section(DECISIONS, blocks, [in_full], summary=True)


def decisions_in_words(decisions: pd.DataFrame) -> str:
    """Count these rows of decisions.csv in a sentence, which is empty if there are none."""
    if decisions.empty:
        return ""
    answered = (decisions["status"] == ANSWERED).sum()
    counts = {"open": len(decisions) - answered, "answered": answered}
    return f"Decisions: {' and '.join(f'{count} {status}' for status, count in counts.items() if count)}."


def _entries(rows: pd.DataFrame, largest_in_full: int) -> list[Entry]:
    """Gather the decisions of one kind under the last that is given in full. `rows` are by the money at stake."""
    decisions = [_decision(row) for _, row in rows.iterrows()]
    counts = Counter(decision.kind for decision in decisions)
    entries: list[Entry] = []
    latest: dict[tuple[str, ...], Entry] = {}
    for position, decision in enumerate(decisions):
        entry = latest.get(decision.kind)
        is_large = position < largest_in_full and math.isfinite(decision.at_stake)
        is_shared = counts[decision.kind] >= FEWEST_TO_SHARE and not is_large
        if entry and (is_shared or entry.full.text == decision.text):
            entry.others.append(decision)
        else:
            latest[decision.kind] = Entry(decision)
            entries.append(latest[decision.kind])
    return entries


def _decision(row: pd.Series) -> Decision:
    """Read a row. The company's own matters, and a line's failure, share a wording only where it is the same."""
    has_failed = row["at_stake"] == math.inf  # infinity only serves to sort it first
    own_wording = row["decision"] if has_failed or not row["line"] else ""
    return Decision(
        line=row["line"],
        at_stake=math.nan if has_failed else row["at_stake"],
        text=f"{row['decision']} {WHY_OPEN_AGAIN.get(row['status'], '')}".rstrip(),
        answer=row["answer"],
        kind=(row["code"], row["status"], row["answer"], own_wording),
    )


def _table(title: str, entries: list[Entry], spec: str, heading: str) -> Table | None:
    rows = pd.DataFrame([vars(entry.full) | {"text": _wording(entry, spec)} for entry in entries])
    columns = {"at_stake": Column("At stake", spec), **text_columns("line"), "text": Column(heading)}
    notes = []
    if any(math.isnan(entry.full.at_stake) for entry in entries):
        notes.append("Where no amount is shown, none can be measured.")
    if any(entry.others for entry in entries):
        notes.append(
            "A further line has its amount in brackets, and its own wording in the workbook's sheet Decisions."
        )
    answer = {"answer": Column("Answer" if title == "Answered" else "Earlier answer")}
    return build_table(title, rows, columns | answer, " ".join(notes), gets_sheet=False)


def _wording(entry: Entry, spec: str) -> str:
    """The decision in full, and then each further line once, with its amounts."""
    amounts: dict[str, list[str]] = {}
    for other in entry.others:
        amounts.setdefault(other.line, []).append(formatted(other.at_stake, spec))
    names = list(amounts) if any(map(any, amounts.values())) else sorted(amounts, key=natural_order)
    named = []
    for name in names:
        in_brackets = " and ".join(filter(None, amounts[name]))
        label = f"{name or 'this line'} again" if name == entry.full.line else name
        named.append(f"{label} ({in_brackets})" if in_brackets else label)
    return f"{entry.full.text} The same check also flags {', '.join(named)}." if named else entry.full.text
