"""Notices: what a user should know about a figure, as records that code can tell apart without reading them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

COLUMNS = ["code", "origin", "at_stake", "notice"]  # of a table of notices, after those that say whose they are


@dataclass(frozen=True)
class Notice:
    """One thing that a user should know about a figure, and can act on.

    Attributes:
        code: Names the kind of notice. It is stable from one release to the next, and docs/notices.md lists them.
        text: The message, in full sentences. Only people read it.
        at_stake: The money that it puts in doubt, or None where that cannot be measured.
        origins: The origins that it is about. It is empty for a whole line.
        line: The line that it is about. It is empty for a whole book, and for a fit that is not booked.
    """

    code: str
    text: str
    at_stake: float | None = None
    origins: tuple[str, ...] = ()
    line: str = ""

    def said_of(self, subject: str) -> "Notice":
        """The same notice, with the name of what it is about before its text."""
        return replace(self, text=f"{subject}: {self.text}")

    def to_dict(self) -> dict[str, Any]:
        """The notice as JSON output has it."""
        known_stake = {} if self.at_stake is None else {"at_stake": float(self.at_stake)}
        return {"code": self.code, "text": self.text, "line": self.line, "origins": list(self.origins)} | known_stake

    def to_row(self) -> dict[str, Any]:
        """The notice as a row of a result file."""
        at_stake = None if self.at_stake is None else float(self.at_stake)
        return {"code": self.code, "origin": ", ".join(self.origins), "at_stake": at_stake, "notice": self.text}

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "Notice":
        """The inverse of `to_row`. A table holds a missing amount as NaN."""
        amount = row["at_stake"]
        is_missing = amount is None or amount != amount
        origins = tuple(row["origin"].split(", ")) if row["origin"] else ()
        return cls(row["code"], row["notice"], None if is_missing else float(amount), origins, row.get("line", ""))


def messages(notices: Iterable[Notice]) -> tuple[str, ...]:
    """The texts alone, as the API's `warnings` give them."""
    return tuple(notice.text for notice in notices)


def in_one_cell(notices: Iterable[Notice]) -> str:
    """The texts as the columns `warnings` and `findings` of the result files hold them."""
    return " | ".join(messages(notices))


def notice_rows(key: Mapping[str, Any], notices: Iterable[Notice]) -> list[dict[str, Any]]:
    """A row for each notice, after the columns of `key`, which say whose they are."""
    return [{**key, **notice.to_row()} for notice in notices]
