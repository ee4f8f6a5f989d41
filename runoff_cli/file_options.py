"""The flags that say how to read a file, shared by every command that reads one."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from runoff.errors import InputError
from runoff_cli.flag_groups import Command, flag, with_flags

if TYPE_CHECKING:
    from runoff.intake.read_options import ReadOptions
    from runoff.intake.reader import Intake


@dataclass(frozen=True)
class _ReadingFlag:
    """One optional flag: the type of its value, and Typer's description of it."""

    value_type: Any
    option: Any


UNITS = "years, half-years, quarters or months"
READING_FLAGS = {
    "reading": _ReadingFlag(
        Path, typer.Option(metavar="PATH", help="A saved reading, which says how to read the file.")
    ),
    "as_of": _ReadingFlag(
        str, typer.Option(metavar="PERIOD", help="Hold out later cells as outcomes: 1997, 2021Q3 or a date.")
    ),
    "line": _ReadingFlag(str, typer.Option(help="The line to read.")),
    "group": _ReadingFlag(str, typer.Option(help="The group (insurer) to read.")),
    "sheet": _ReadingFlag(str, typer.Option(help="The sheet to read.")),
    "range": _ReadingFlag(
        list[str], typer.Option(metavar="CELLS", help="Read only B3:L14, Sheet!B3:L14 or a named range.")
    ),
    "basis": _ReadingFlag(str, typer.Option(help="gross, ceded or net.")),
    "add": _ReadingFlag(list[str], typer.Option(metavar="NAME=LINE+LINE", help="Add lines together; NAME=* adds all.")),
    "grain": _ReadingFlag(str, typer.Option(help=f"Read at this grain: {UNITS}.")),
    "development_grain": _ReadingFlag(
        str, typer.Option(help="The grain of the ages, if finer than that of the origins.")
    ),
    "last_diagonal": _ReadingFlag(
        str, typer.Option(metavar="DATE", help="When a part-period last diagonal was valued.")
    ),
    "roll_to": _ReadingFlag(str, typer.Option(metavar="DATE", help="Roll data that were cut early to this date.")),
    "year_start": _ReadingFlag(
        int, typer.Option(metavar="MONTH", help="The month in which origin years start, from 1 to 12.")
    ),
    "across": _ReadingFlag(str, typer.Option(help="What runs across a triangle: ages or origins.")),
    "listing": _ReadingFlag(
        bool, typer.Option("--listing/--no-listing", help="Whether the rows are claims or transactions.")
    ),
    "origin_by": _ReadingFlag(str, typer.Option(help="A listing's origins: accident, underwriting or report.")),
    "by": _ReadingFlag(list[str], typer.Option(metavar="COLUMN", help="Split a listing into lines by this column.")),
    "cap": _ReadingFlag(float, typer.Option(help="The most that any one claim of a listing counts for.")),
    "split_at": _ReadingFlag(
        float, typer.Option(metavar="AMOUNT", help="Cut each claim of a listing here, into NAME and NAME large.")
    ),
    "layer": _ReadingFlag(
        str, typer.Option(metavar="LIMITxsRETENTION", help="Cede this layer of each claim, such as 700000xs300000.")
    ),
    "premium": _ReadingFlag(Path, typer.Option(help="A separate file of premium by origin.")),
    "column": _ReadingFlag(list[str], typer.Option(metavar="ROLE=NAME", help="Name a column, as in origin=UWY.")),
    "measure": _ReadingFlag(str, typer.Option(help="What an unlabelled triangle holds: paid or incurred.")),
    "incremental": _ReadingFlag(bool, typer.Option("--incremental/--cumulative", help="What the amounts are.")),
    "gaps": _ReadingFlag(str, typer.Option(help="What a gap before an origin's first amount means: zero or missing.")),
    "decimal": _ReadingFlag(str, typer.Option(help="The decimal mark: . or ,")),
    "dates": _ReadingFlag(str, typer.Option(help="The order in 01/02/2020: dmy or mdy.")),
    "encoding": _ReadingFlag(str, typer.Option(help="The text encoding, such as cp1250.")),
    "origin_unit": _ReadingFlag(str, typer.Option(help=f"What numbered origins count: {UNITS}.")),
    "development_unit": _ReadingFlag(str, typer.Option(help=f"What development counts: {UNITS}.")),
}


@dataclass(frozen=True)
class FileOptions:
    """What the command line says about reading the files.

    Attributes:
        premium: A separate file of premium, if there is one.
        saved: The file of a reading, if one is named.
        given: The value of every other reading flag that was typed, by its name, not yet checked.
    """

    premium: Path | None
    saved: Path | None
    given: dict[str, Any]

    @classmethod
    def from_flags(cls, **values: Any) -> "FileOptions":
        """Gather the values of all the reading flags. One that was not typed is None, or an empty list."""
        given = {name: value for name, value in values.items() if value not in (None, [])}
        premium = given.pop("premium", None)
        saved = given.pop("reading", None)
        return cls(premium, saved, given)

    @property
    def any_typed(self) -> bool:
        return bool(self.premium or self.saved or self.given)

    def options(self) -> "ReadOptions":
        """The flags as the reader's checked options."""
        from runoff.core.settings_base import parse
        from runoff.intake.read_options import ReadOptions

        settings = dict(self.given)
        columns = _split_pairs(settings.pop("column", []), "--column takes ROLE=NAME, such as --column origin=UWY")
        sums = _split_pairs(settings.pop("add", []), "--add takes NAME=LINE+LINE, such as --add Motor=BI+PD")
        settings["columns"] = {role: name or None for role, name in columns.items()}
        settings["add"] = {name: [line.strip() for line in lines.split("+")] for name, lines in sums.items()}
        return parse(ReadOptions, settings)

    def read(
        self, paths: list[Path], default_measure: str = "paid", is_saving: bool = False, selections: Path | None = None
    ) -> "Intake":
        """Read the files' triangles, and ask about any doubt if the user is at a terminal.

        Args:
            paths: The files. A workspace's own are read by its reading.yaml, unless another reading is named.
            default_measure: What a file that does not say is taken to hold.
            is_saving: Whether the reading is to be saved. It is then proposed afresh, or if one is named, that one is
                kept though the layout has changed.
            selections: The file of those that the triangles will be booked by, which may name a listing's claims.
        """
        from runoff.booking.selections_file import read_selections
        from runoff.intake.reader import read
        from runoff.intake.reading.file import load_reading
        from runoff_cli.asking import asker

        path = self.saved or (None if is_saving else self.reading_of_their_workspace(paths))
        saved = load_reading(path) if path else None
        claim_sets = read_selections(selections).claim_sets
        return read(paths, self.options(), self.premium, default_measure, saved, asker(), is_saving, claim_sets)

    def reading_of_their_workspace(self, paths: list[Path]) -> Path | None:
        """Find the reading.yaml of the workspace that reads just these files."""
        from tasks.execution.progress import say
        from tasks.workspace.folder import READING, Workspace, is_workspace

        root = paths[0].absolute().parent.parent  # they lie in its folder `input`
        if not (root / READING).exists() or not is_workspace(root):
            return None
        pull = Workspace.at(root).settings.pull
        theirs = {(root / name).resolve() for name in (*pull.files, pull.premium) if name}
        if theirs != {path.resolve() for path in (*paths, self.premium) if path}:
            return None
        say("read", f"by {root / READING}")
        return root / READING


def reads_files(command: Command) -> Command:
    """Give a command the reading flags, gathered into a FileOptions as its `reading` argument."""
    flags = [
        flag(name, Annotated[reading_flag.value_type | None, reading_flag.option], default=None)
        for name, reading_flag in READING_FLAGS.items()
    ]
    return with_flags(command, "reading", flags, gather=FileOptions.from_flags)


def _split_pairs(pairs: list[str], usage: str) -> dict[str, str]:
    """Split each `KEY=VALUE` at its first `=`. If one has none, raise InputError with the message `usage`."""
    if not all("=" in pair for pair in pairs):
        raise InputError(usage)
    return dict(pair.split("=", 1) for pair in pairs)
