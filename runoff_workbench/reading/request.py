"""The page sends these to say what the user has corrected in a reading, and which part of it to show."""

from typing import Literal

from pydantic import Field, NonNegativeInt

from runoff.core.settings_base import Options
from runoff.intake.reading.entries import ColumnSpan, RowSpan

LONGEST_TEXT = 2000  # characters; room for any label or choice


class Correction(Options):
    """One change that the user has made to a reading.

    Attributes:
        kind: What it does.
            `role` gives `columns` the role `text`.
            `skip` leaves `rows` out, `mark` gives them the meaning `text`, and `read` makes them plain data again.
            `entry` sets the table's entry `name` to `text`, and `label` gives that meaning to the label `name`.
            `add` puts a table of the layout `text` on `rows` and `columns`, and `remove` takes one away.
            `answer` takes the choice `text` of the question `name`.
            `keep` keeps a saved reading though the layout has changed, and `afresh` proposes a new one.
        sheet: The sheet's position among those of all the files.
        table: The table's position on its sheet.
    """

    kind: Literal["role", "skip", "mark", "read", "entry", "label", "add", "remove", "answer", "keep", "afresh"]
    sheet: NonNegativeInt = 0
    table: NonNegativeInt = 0
    rows: RowSpan = "1"
    columns: ColumnSpan = "A"
    name: str = ""
    text: str = Field("", max_length=LONGEST_TEXT)


class ReadRequest(Options):
    """The state of the Read view. The page holds its unsaved corrections, and sends them all each time.

    Attributes:
        base: The digest of the files that the corrections began on.
        corrections: Every unsaved one, oldest first.
        sheet: The position of the sheet to show; None for the one that most needs looking at.
        table: That of the table whose entries to show, on that sheet.
        top: The first row of the window of cells, counted from 0. `left` is its first column.
        triangle: The name of the triangle to show; the first is shown if there is none of that name.
        measure: Which of its measures to show; its first is shown if it has no such measure.
    """

    base: str = ""
    corrections: tuple[Correction, ...] = ()
    sheet: NonNegativeInt | None = None
    table: NonNegativeInt = 0
    top: NonNegativeInt = 0
    left: NonNegativeInt = 0
    triangle: str = ""
    measure: str = ""
