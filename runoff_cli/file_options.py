"""The flags that say how to read a file, shared by every command that reads one."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from runoff.errors import InputError

if TYPE_CHECKING:
    from runoff.intake.read_options import ReadOptions
    from runoff.intake.reader import Reading

FlatExposure = Annotated[bool, typer.Option("--flat-exposure", help="Use one exposure for all origins, not premium.")]
UNITS = "years, half-years, quarters or months"
FLAGS: dict[str, tuple[Any, Any]] = {
    "as_of": (str, typer.Option(metavar="PERIOD", help="Hold out later cells as outcomes: 1997, 2021Q3 or a date.")),
    "line": (str, typer.Option(help="The line to read.")),
    "group": (str, typer.Option(help="The group (insurer) to read.")),
    "sheet": (str, typer.Option(help="The sheet to read.")),
    "range": (list[str], typer.Option(metavar="CELLS", help="Read only B3:L14, Sheet!B3:L14 or a named range.")),
    "basis": (str, typer.Option(help="gross, ceded or net.")),
    "add": (list[str], typer.Option(metavar="NAME=LINE+LINE", help="Add lines together; NAME=* adds all.")),
    "grain": (str, typer.Option(help=f"Read at this grain: {UNITS}.")),
    "development_grain": (str, typer.Option(help="The grain of the ages, if finer than that of the origins.")),
    "last_diagonal": (str, typer.Option(metavar="DATE", help="When a part-period last diagonal was valued.")),
    "year_start": (int, typer.Option(metavar="MONTH", help="The month in which origin years start, from 1 to 12.")),
    "across": (str, typer.Option(help="What runs across a triangle: ages or origins.")),
    "listing": (bool, typer.Option("--listing/--no-listing", help="Whether the rows are claims or transactions.")),
    "origin_by": (str, typer.Option(help="A listing's origins: accident, underwriting or report.")),
    "by": (list[str], typer.Option(metavar="COLUMN", help="Split a listing into lines by this column.")),
    "cap": (float, typer.Option(help="The most that any one claim of a listing counts for.")),
    "premium": (Path, typer.Option(help="A separate file of premium by origin.")),
    "column": (list[str], typer.Option(metavar="ROLE=NAME", help="Name a column, as in origin=UWY.")),
    "measure": (str, typer.Option(help="What an unlabelled triangle holds: paid or incurred.")),
    "incremental": (bool, typer.Option("--incremental/--cumulative", help="What the amounts are.")),
    "gaps": (str, typer.Option(help="What a gap before an origin's first amount means: zero or missing.")),
    "decimal": (str, typer.Option(help="The decimal mark: . or ,")),
    "dates": (str, typer.Option(help="The order in 01/02/2020: dmy or mdy.")),
    "encoding": (str, typer.Option(help="The text encoding, such as cp1250.")),
    "origin_unit": (str, typer.Option(help=f"What numbered origins count: {UNITS}.")),
    "development_unit": (str, typer.Option(help=f"What development counts: {UNITS}.")),
}


@dataclass(frozen=True)
class FileOptions:
    premium: Path | None
    given: dict[str, Any]

    def options(self) -> "ReadOptions":
        from runoff.core.settings_base import parse
        from runoff.intake.read_options import ReadOptions

        given = dict(self.given)
        columns = _pairs(given.pop("column", []), "--column takes ROLE=NAME, such as --column origin=UWY")
        sums = _pairs(given.pop("add", []), "--add takes NAME=LINE+LINE, such as --add Motor=BI+PD")
        given["columns"] = {role: name or None for role, name in columns.items()}
        given["add"] = {name: [part.strip() for part in parts.split("+")] for name, parts in sums.items()}
        return parse(ReadOptions, given)

    def read(self, paths: list[Path], default_measure: str = "paid") -> "Reading":
        from runoff.intake.reader import read

        return read(paths, self.options(), self.premium, default_measure)


def _pairs(given: list[str], usage: str) -> dict[str, str]:
    if not all("=" in pair for pair in given):
        raise InputError(usage)
    return dict(pair.split("=", 1) for pair in given)


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags above, gathered into its `reading` argument."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {name: value for name in FLAGS if (value := arguments.pop(name)) not in (None, [])}
        command(**arguments, reading=FileOptions(given.pop("premium", None), given))

    signature = inspect.signature(command)
    own = [parameter for parameter in signature.parameters.values() if parameter.name != "reading"]
    flags = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, flag])
        for name, (kind, flag) in FLAGS.items()
    ]
    wrapper.__signature__ = signature.replace(parameters=own + flags)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in own + flags}
    return wrapper
