"""The functions of the Python API that read triangles."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Literal, TypedDict, Unpack

from runoff.booking.selections_file import read_selections
from runoff.core.settings_base import parse
from runoff.core.triangle import Triangle
from runoff.errors import RunoffWarning
from runoff.intake.chainladder_objects import chainladder_table
from runoff.intake.files.sheets import Source
from runoff.intake.read_options import ReadOptions, Role, Unit
from runoff.intake.reader import Intake, read
from runoff.intake.reading.file import load_reading

ReadingPath = str | PathLike[str] | None
SelectionsSource = str | PathLike[str] | Mapping[str, Any] | None


class ReadKeywords(TypedDict, total=False):
    """The options of `read_triangle`, spelt out so that an editor can offer them. `ReadOptions` checks them."""

    sheet: str | None
    columns: Mapping[Role, str | None]
    measure: Literal["paid", "incurred", "count"] | None
    incremental: bool | None
    gaps: Literal["zero", "missing"] | None
    decimal: Literal[".", ","] | None
    dates: Literal["dmy", "mdy"] | None
    encoding: str | None
    origin_unit: Unit | None
    development_unit: Unit | None
    as_of: str | int | date | None
    line: str | None
    group: str | int | None
    basis: Literal["gross", "ceded", "net"] | None
    range: str | Sequence[str]
    across: Literal["ages", "origins"] | None
    year_start: int | None
    last_diagonal: str | date | None
    roll_to: str | date | None
    grain: Unit | None
    development_grain: Unit | None
    add: Mapping[str, Sequence[str]]
    listing: bool | None
    origin_by: Literal["accident", "underwriting", "report"] | None
    by: str | Sequence[str]
    cap: float | None
    split_at: float | None
    layer: str | None


def read_triangle(
    source: Source | Sequence[Source],
    *,
    premium: Source | None = None,
    reading: ReadingPath = None,
    selections: SelectionsSource = None,
    **options: Unpack[ReadKeywords],
) -> Triangle:
    """Read one triangle from a file, several files or a DataFrame.

    Most files need no option. Where a file is ambiguous, the error lists the choices that settle it.

    Args:
        source: The path of a CSV, Parquet or Excel file, a DataFrame, or a list of them. It may hold triangles, a long
            table with a row for each cell, or a listing of claims.
        premium: A separate file or DataFrame of premium by origin.
        reading: The path of a saved reading, which says how to read the source. The options overrule its entries.
        selections: Those that `book` will be given, if they set a listing's claims aside by `event` or by `claims`.

    Keyword Args:
        as_of: The valuation date, such as `1997`, `"2021Q3"` or a date. Later cells are held out as outcomes.
        line: Read only this line of business.
        group: Read only this insurer or segment.
        sheet: Read only this sheet of a workbook.
        range: Read only these cells, such as `"B3:L14"`, `"Motor paid=Sheet1!B3:L14"` or a named range; or a list.
        basis: Take the `"gross"`, `"ceded"` or `"net"` amounts. Any two on file give the third.
        columns: The heading of the column that has each role, such as `{"origin": "AY"}`. None ignores the role.
        measure: What an unlabelled triangle holds: `"paid"`, `"incurred"` or `"count"`.
        incremental: True if the amounts are increments, and False if they are cumulative.
        across: Whether `"ages"` or `"origins"` run across the top, where both axes are plain numbers.
        gaps: Whether a dash before an origin's first amount is `"zero"` or `"missing"`.
        decimal: The decimal mark, `"."` or `","`.
        dates: The order in dates such as 01/02/2024: `"dmy"` or `"mdy"`.
        encoding: That of a text file, such as `"cp1252"`.
        origin_unit: What numbered origins count: `"years"`, `"half-years"`, `"quarters"` or `"months"`.
        development_unit: What the ages count, in the same words.
        year_start: The first month of an origin year, from 1 to 12.
        last_diagonal: The date of a part-period last diagonal that stands under the next full age.
        roll_to: A date up to three months after the data, to which they are rolled by their expected development.
        grain: Sum origins and ages to this coarser period, such as `"years"`.
        development_grain: The period from one age to the next, where it is to differ from `grain`.
        add: Lines to sum, under a new name, such as `{"Motor": ["BI", "PD"]}`.
        listing: Whether the file lists claims, where that should not be inferred.
        origin_by: The date that gives a listed claim its origin: `"accident"`, `"underwriting"` or `"report"`.
        by: The column, or columns, that split a listing into lines.
        cap: The most that one listed claim counts for.
        split_at: Cut each listed claim at this amount, into the lines `NAME` and `NAME large`.
        layer: Reinsurance of each listed claim, such as `"700000xs300000"`. It gives gross, ceded and net triangles.

    Returns:
        The cumulative triangle, with every measure that the source has for it.

    Raises:
        InputError: If the source cannot be read, is ambiguous, or holds several triangles.

    Example:
        >>> triangle = runoff.read_triangle("examples/three-lines.xlsx", line="Personal auto")
        >>> triangle
        Triangle(Personal auto 1988-1997: 10 by 10, paid, incurred)
    """
    return _read(source, premium, options, reading, selections).only()


def read_triangles(
    source: Source | Sequence[Source],
    *,
    premium: Source | None = None,
    reading: ReadingPath = None,
    selections: SelectionsSource = None,
    **options: Unpack[ReadKeywords],
) -> list[Triangle]:
    """Read every triangle of a file, several files or a DataFrame.

    Args:
        source: As for `read_triangle`.
        premium: A separate file or DataFrame of premium by line and origin.
        reading: The path of a saved reading.
        selections: As for `read_triangle`.
        **options: Those of `read_triangle`.

    Returns:
        A triangle for each line, group and basis.

    Example:
        >>> [triangle.line for triangle in runoff.read_triangles("examples/three-lines.xlsx")]
        ['Commercial auto', 'Personal auto', 'Workers comp']
    """
    return _read(source, premium, options, reading, selections).triangles


def from_chainladder(triangle: Any, *, premium: Source | None = None, **options: Unpack[ReadKeywords]) -> Triangle:
    """Convert a triangle of the chainladder library.

    That library stores zero as missing, so its zeros arrive as holes.

    Args:
        triangle: A `chainladder.Triangle` of observed amounts.
        premium: A file or DataFrame of premium by origin.
        **options: Those of `read_triangle`, such as `line` where it holds several triangles.

    Returns:
        The same amounts as a Runoff triangle.

    Example:
        >>> import chainladder
        >>> runoff.from_chainladder(chainladder.load_sample("raa"), measure="paid").shape
        (10, 10)
    """
    known_layout = {"incremental": False, "development_unit": "months"}
    return _read(chainladder_table(triangle), premium, {**known_layout, **options}).only()


def _read(
    source: Any,
    premium: Source | None,
    options: Mapping[str, Any],
    reading: ReadingPath = None,
    selections: SelectionsSource = None,
) -> Intake:
    """Read the sources, and warn the caller of the public function of any doubt about them."""
    sources = source if isinstance(source, list | tuple) else [source]
    saved = None if reading is None else load_reading(Path(reading))
    claim_sets = read_selections(selections).claim_sets
    intake = read(sources, parse(ReadOptions, options), premium, saved=saved, claim_sets=claim_sets)
    for note in intake.notes:
        warnings.warn(note, RunoffWarning, stacklevel=3)
    return intake
