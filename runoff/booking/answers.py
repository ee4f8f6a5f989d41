"""A decision is answered in selections.yaml. An answer holds for one valuation, and about one amount at stake."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated

import pandas as pd
from pydantic import BeforeValidator, NonNegativeFloat

from runoff.booking.component_choices import Name
from runoff.core.settings_base import Options
from runoff.intake.words import without_basis

MOST_GROWTH = 1.5  # of the money at stake: a rerun moves it by less, and a new problem usually by more
SAME_RESERVE = 0.001  # the share by which a reviewed reserve may differ, as it is written to a few digits
# The `status` of a row of decisions.csv. The last two had an answer, which no longer holds.
ANSWERED = "answered"
OPEN = "open"
GROWN = "grown"
EXPIRED = "expired"
UNANSWERED = [OPEN, GROWN, EXPIRED]
WHY_OPEN_AGAIN = {
    GROWN: "It was answered when much less was at stake.",
    EXPIRED: "It was answered at another valuation.",
}


def _a_valuation(value: object) -> str:
    """Take a date as the results write it. YAML may have read it as a date."""
    if not re.fullmatch(r"\d{4}-\d\d-\d\d|the end of period \d+", str(value)):
        raise ValueError("write the valuation as a date such as 2025-12-31")
    return str(value)


DateText = Annotated[str, BeforeValidator(_a_valuation)]


class Answer(Options):
    """One entry of `answers`.

    Attributes:
        code: That of the notice.
        line: The one that it is for. With none, it is for every line, and for the company.
        group: The insurer that it is for, where there are several. With none, it is for each.
        valuation: The date that it is for. With none, it is for the first that is run with it.
        at_stake: The money that it is for. With none, it is for what is at stake when it is first run.
    """

    code: Name
    line: str | None = None
    group: str | None = None
    why: Name
    valuation: DateText | None = None
    at_stake: NonNegativeFloat | None = None

    def is_for(self, code: str, line: str, group: str) -> bool:
        names = {line.casefold(), without_basis(line).casefold()}
        return (
            code == self.code and self.group in (None, group) and (self.line is None or self.line.casefold() in names)
        )


class Review(Options):
    """A line's entry under `reviewed`: the `valuation` at which it was reviewed, and its `reserve` then."""

    valuation: DateText
    reserve: float

    def status(self, valuation: str, reserve: float) -> str:
        """Say whether the line is `reviewed` as it stands, or has `changed` since. At another date it is neither."""
        if valuation != self.valuation:
            return ""
        return "changed" if abs(reserve - self.reserve) > SAME_RESERVE * abs(self.reserve) else "reviewed"


@dataclass(frozen=True)
class FirstSeen:
    """What stood when an answer was first run: the `valuation`, and the money `at_stake` by line."""

    answer: Answer
    valuation: str
    at_stake: dict[str, float]


@dataclass(frozen=True, eq=False)
class Answered:
    """The `decisions` with their `status` and `answer`, and what to remember of each answer for the next run."""

    decisions: pd.DataFrame
    seen: list[FirstSeen]


def answered(decisions: pd.DataFrame, answers: Sequence[Answer], seen: Sequence[FirstSeen], today: str) -> Answered:
    """Set each answer against the decisions that it is for, at the valuation `today`.

    What was `seen` of an answer that has been taken out is still remembered, so that putting it back does not renew it.
    """
    table = decisions.assign(status=OPEN, answer="")
    memory = {first.answer: first for first in seen}
    for answer in sorted(answers, key=lambda answer: answer.line is not None):  # a line's own answer has the last word
        first = memory.get(answer) or FirstSeen(answer, answer.valuation or today, {})
        is_for = [answer.is_for(row.code, row.line, row.group) for row in table.itertuples()]
        for (line, group), rows in table.loc[is_for].groupby(["line", "group"]):
            name = f"{line} {group}".strip()
            # A line that is in both a gross and a net book has its decisions in each.
            at_stake = float(rows.drop_duplicates("decision")["at_stake"].replace(math.inf, 0).sum())
            if first.valuation == today:
                first = replace(first, at_stake={name: at_stake} | first.at_stake)
            status = _status(first, today, at_stake, first.at_stake.get(name, 0))
            overruled = rows.index if status == ANSWERED else rows.index[rows["status"] != ANSWERED]
            table.loc[overruled, ["status", "answer"]] = [status, answer.why]
        memory[answer] = first
    return Answered(table, list(memory.values()))


def _status(first: FirstSeen, today: str, at_stake: float, first_at_stake: float) -> str:
    if first.valuation != today:
        return EXPIRED
    accepted = first_at_stake if first.answer.at_stake is None else first.answer.at_stake
    return GROWN if at_stake > MOST_GROWTH * accepted else ANSWERED
