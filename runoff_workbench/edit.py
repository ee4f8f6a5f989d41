"""An edit is one change that the page asks for. `edits.py` makes it."""

from typing import Annotated, Literal

from pydantic import Field

from runoff.booking.selections import DEFAULT
from runoff.core.settings_base import Options

LONGEST_ENTRY = 100  # characters; more than any number, or the name of any average, curve or segment
LONGEST_REASON = 2000  # characters; the page's fields for a reason have the same limit
Entry = Annotated[str, Field(max_length=LONGEST_ENTRY)]
LongEntry = Annotated[str, Field(max_length=LONGEST_REASON)]
Kind = Literal[
    "exclude", "include", "average", "factor", "tail", "loss_ratio", "weights", "amount",
    "form", "segment", "answer", "review", "several", "removal",
]  # fmt: skip


class Edit(Options):
    """One change that a user has made on the page. Each kind uses only the fields that it needs.

    Attributes:
        line: The name of the triangle that it was made on. It is empty for an edit of the company.
        every_line: Whether it is written for every line, under `default`.
        kind: What is changed. `exclude` and `include` are of one link ratio, and `amount` is a typed ultimate.
        measure: The triangle whose ratio, average, factor or tail it is.
        origin: The label of one origin, or `default` for all that have no selection of their own.
        age: The age in months at which a ratio's or a factor's link starts.
        text: The value, as it was typed. An empty one takes the selection away.
        recent: How many of the latest diagonals an average takes, as it was typed.
        last: How many of the last ratios an average takes, as it was typed.
        weights: The weight of each method or model in an ultimate, as it was typed.
        form: The key of a form, whose `fields` are as typed. In a list, `position` says which entry it is.
        subject: The line that an answer, a review or a segment is for, as the selections name it.
        group: Its insurer, if it has one.
        path: The keys of the entry that a `removal` takes out.
        code: That of the decision that is answered.
        date: The valuation that an answer or a review is for.
        parts: The edits that `several` makes as one, such as a pasted range. They share its line and its reason.
        why: The user's reason.
    """

    line: str = ""
    every_line: bool = False
    kind: Kind
    measure: Literal["paid", "incurred", "count"] = "paid"
    origin: str = DEFAULT
    age: int = 0
    text: Entry = ""
    recent: Entry = ""
    last: Entry = ""
    weights: dict[str, str] = {}
    form: Entry = ""
    fields: dict[str, LongEntry] = {}
    position: int = 0
    subject: LongEntry = ""
    group: LongEntry = ""
    path: tuple[LongEntry, ...] = ()
    code: Entry = ""
    date: Entry = ""
    parts: tuple["Edit", ...] = ()
    why: LongEntry = ""
