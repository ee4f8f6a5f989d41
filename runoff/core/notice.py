"""Notices say what a user should know about a figure, as records that code can tell apart without reading them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

COLUMNS = ["code", "origin", "at_stake", "notice"]  # of a table of notices, after those that say whose they are


@dataclass(frozen=True)
class Notice:
    """A notice is one thing that a user should know about a figure, and can act on.

    Fits and bookings return theirs in `notices`.

    Attributes:
        code: Names the kind of notice. It is stable from one release to the next, and docs/notices.md lists them.
        text: The message, in full sentences. Only people read it.
        at_stake: The money that it puts in doubt, or None where that cannot be measured.
        origins: The origins that it is about. It is empty for a whole line.
        line: The line that it is about. It is empty for a whole book, and for a fit that is not booked.

    Example:
        >>> import warnings
        >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
        >>> with warnings.catch_warnings(action="ignore", category=runoff.RunoffWarning):
        ...     result = runoff.fit(triangle, "mack", priors={"gamma_sd": 0.02})
        >>> notice = result.notices[0]
        >>> notice.code
        'unused_setting'
        >>> notice.text
        'mack does not use the prior gamma_sd, so the figures are the same without.'
    """

    code: str
    text: str
    at_stake: float | None = None
    origins: tuple[str, ...] = ()
    line: str = ""

    def said_of(self, subject: str) -> "Notice":
        """Return a copy whose text starts with `subject`, the name of what it is about."""
        return replace(self, text=f"{subject}: {self.text}")

    def to_dict(self) -> dict[str, Any]:
        """Return the notice as JSON output has it, with `at_stake` only where that is known."""
        entry: dict[str, Any] = {"code": self.code, "text": self.text, "line": self.line, "origins": list(self.origins)}
        if self.at_stake is not None:
            entry["at_stake"] = float(self.at_stake)
        return entry

    def to_row(self) -> dict[str, Any]:
        """Return the notice as a row of a result file: `code`, `origin`, `at_stake` and `notice`."""
        at_stake = None if self.at_stake is None else float(self.at_stake)
        return {"code": self.code, "origin": ", ".join(self.origins), "at_stake": at_stake, "notice": self.text}

    @classmethod
    def from_row(cls, row: Mapping[str, Any]) -> "Notice":
        """Read a notice back from a row that `to_row` made, and from its column `line` if it has one."""
        amount = row["at_stake"]
        is_missing = amount is None or amount != amount  # a table holds a missing amount as NaN
        origins = tuple(row["origin"].split(", ")) if row["origin"] else ()
        at_stake = None if is_missing else float(amount)
        return cls(row["code"], row["notice"], at_stake, origins, row.get("line", ""))


def messages(notices: Iterable[Notice]) -> tuple[str, ...]:
    """The texts alone, as the API's `warnings` give them."""
    return tuple(notice.text for notice in notices)


def in_one_cell(notices: Iterable[Notice]) -> str:
    """The texts as the columns `warnings` and `findings` of the result files hold them."""
    return " | ".join(messages(notices))


def notice_rows(key: Mapping[str, Any], notices: Iterable[Notice]) -> list[dict[str, Any]]:
    """A row for each notice, after the columns of `key`, which say whose they are."""
    return [{**key, **notice.to_row()} for notice in notices]
