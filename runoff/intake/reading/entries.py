"""These are the entries of a reading, as reading.yaml holds them. docs/reading.md describes them for users."""

import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import AfterValidator, Field, PositiveFloat, PositiveInt, field_validator, model_validator

from runoff.core.settings_base import Options
from runoff.intake.amounts import DecimalMark
from runoff.intake.grid import MOST_COLUMNS, column_name, column_number
from runoff.intake.periods import NUMBERED, DateOrder
from runoff.intake.read_options import MOST_LISTING_ROWS, ReadOptions, Unit

FORMAT = 1
END = 2 * MOST_LISTING_ROWS  # stands for the last row of a sheet, however many it has
MOST_HEADER_ROWS = 20
MOST_WORDS = 500  # of a sheet's titles and headings that are saved; trades a named difference against the file's size
MOST_COLUMNS_IN_ALL = 50_000  # over all of a reading's tables, each of which is gone through column by column
LARGEST_SCALE = 1e12  # beyond any change of unit or currency
MOST_SHIFT = 3 * NUMBERED  # months; enough to move a numbered origin to any year

Grounds = Literal["stated", "confirmed", "guessed"]
Basis = Literal["gross", "ceded", "net"]
Measure = Literal["paid", "incurred", "case", "count", "closed", "open", "bulk", "premium"]
Role = Literal[
    "origin", "development", Measure, "value", "measure", "line", "group", "basis", "currency",
    "claim", "claimant", "report_date", "close_date", "status", "event", "ignored",
]  # fmt: skip
MEANINGS = {*get_args(Measure), *get_args(Basis), "less", "prior", "ignored"}
LOSS_AMOUNTS = ("paid", "incurred", "case")
FIGURES = (*LOSS_AMOUNTS, "count", "closed", "open", "bulk", "value")  # the roles of numbers that develop
NAMING = ("line", "group", "basis", "currency")  # the roles that say which triangle a row belongs to


def rows_in(span: str | None) -> range:
    """Give the rows, counted from 0, of `4`, of `4-13`, or of `4-`, which runs to the end."""
    if span is None:
        return range(0)
    match = re.fullmatch(r"([1-9]\d{0,7})(?:([-:])([1-9]\d{0,7})?)?", span)
    rows = range(int(match[1]) - 1, int(match[3] or (END if match[2] else match[1]))) if match else None
    if not rows or rows.start >= END - 1:
        raise ValueError("write rows as 4, as 4-13, or as 4- for all from row 4 on")
    return rows


def columns_in(span: str) -> range:
    """Give the columns, counted from 0, of `B` or `B-K`."""
    match = re.fullmatch(r"([A-Z]{1,3})(?:[-:]([A-Z]{1,3}))?", span, re.I | re.A)
    columns = range(column_number(match[1]), column_number(match[2] or match[1]) + 1) if match else None
    if not columns or columns.stop > MOST_COLUMNS:
        raise ValueError("write columns as B or as B-K")
    return columns


def row_span(rows: range) -> str:
    if rows.stop >= END:
        return f"{rows.start + 1}-"
    return f"{rows.start + 1}-{rows.stop}" if len(rows) > 1 else str(rows.stop)


def column_span(columns: range) -> str:
    return "-".join(dict.fromkeys([column_name(columns[0]), column_name(columns[-1])]))


def _require_measure(name: str) -> str:
    if name not in get_args(Measure):
        raise ValueError(f"the measures are {', '.join(get_args(Measure))}")
    return name


def _require_meaning(meaning: str) -> str:
    if not meaning or not MEANINGS.issuperset(meaning.split()):
        raise ValueError(f"a label means one or more of {', '.join(sorted(MEANINGS))}")
    return meaning


def _require_usable_scale(scale: float) -> float:
    if not 1 / LARGEST_SCALE <= abs(scale) <= LARGEST_SCALE:
        raise ValueError(f"a scale is from {1 / LARGEST_SCALE:g} to {LARGEST_SCALE:g}, of either sign")
    return scale


Meaning = Annotated[str, AfterValidator(_require_meaning)]  # such as `paid`, `net incurred` or `less paid`
RowSpan = Annotated[str, AfterValidator(lambda span: row_span(rows_in(span)))]
ColumnSpan = Annotated[str, AfterValidator(lambda span: column_span(columns_in(span)))]


class Entries(Options):
    """Every part of a reading derives from this class."""

    def with_(self, **changes: Any) -> Self:
        """Return a copy with some entries changed."""
        return self.model_copy(update=changes)


class Column(Entries):
    """What one column holds, or a run of columns under ages.

    Attributes:
        heading: What stands above it. A later file must have the same.
        grounds: Of the role. Columns that are `guessed` to have one role are rivals; `stated` ones are combined.
        labels: What the column's labels mean: each measure, basis or status, or a row of `prior` years or `premium`.
        fill_down: Whether a blank repeats the label above it, as under a merged cell.
        line: The line of this column's amounts, in a table that has several side by side. `basis` is alike.
        unit: What one of the file's amounts stands for, such as 1000. It changes none, but unlike units are not added.
        scale: What the amounts are multiplied by.
        ratio_to: Whether they are multiplied by each origin's premium too.
    """

    role: Role
    heading: str = ""
    grounds: Grounds = "stated"
    labels: dict[str, Meaning] | None = None
    fill_down: bool = False
    line: str = ""
    basis: Basis | None = None
    unit: PositiveFloat | None = None
    scale: Annotated[float, AfterValidator(_require_usable_scale)] = 1
    ratio_to: Literal["premium"] | None = None


class Origins(Entries):
    """How an origin's label gives its first month: the label's own, plus `shift` months.

    If `coded`, the last digits of a label such as 202203 count the `unit`. If `split`, years are named as 2023/24.
    """

    unit: Unit
    shift: int = Field(0, ge=-MOST_SHIFT, le=MOST_SHIFT)
    coded: bool = False
    split: bool = False


class Development(Entries):
    """How a label gives an age or a valuation date: so many of the `unit` or a period's end, plus `shift` months."""

    kind: Literal["ages", "valuations"]
    unit: Unit = "months"
    shift: int = Field(0, ge=-MOST_SHIFT, le=MOST_SHIFT)
    coded: bool = False


class Timing(Entries):
    origins: Origins
    development: Development | None = None


class Table(Entries):
    """How to read one table. An entry that is None is still to be proposed, or makes no difference.

    Attributes:
        header: The rows of headings. Without any, the ages are numbered from 1.
        rows: The rows of data.
        skip: Those of them to leave out, each by its number or its label.
        columns: The role of each column.
        across: What heads the columns of amounts, in a wide table.
        listing: Whether the rows are of single claims, and are to be added up.
        snapshots: Whether a listing's rows are each claim's state at a few dates, as against transactions.
        line: The line of every row, unless a column says. `basis` and `currency` are alike.
        cumulative: For each measure, whether its amounts are totals to date.
        other_lines: The timing of any line whose labels run differently from the rest.
        premium: How an origin's several premiums give one, or a year's premium gives its quarters'.
        gaps: What a missing cell, or a claim that is missing from a snapshot, means.
        withdrawn: Whether a claim that leaves the snapshots with nothing paid was never a claim.
        midnight: Whether a listing's times of day are midnight as seen from another time zone.
        grounds: What each proposed entry rests on.
    """

    header: RowSpan | None = None
    rows: RowSpan
    skip: tuple[PositiveInt | str, ...] = ()
    columns: dict[ColumnSpan, Column]
    across: Literal["ages", "origins"] | None = None
    listing: bool = False
    snapshots: bool | None = None
    line: str = ""
    basis: Basis | None = None
    currency: str = ""
    cumulative: dict[Annotated[str, AfterValidator(_require_measure)], bool] = {}
    origins: Origins | None = None
    development: Development | None = None
    other_lines: dict[str, Timing] = {}
    premium: Literal["latest", "sum", "by year", "by year to date"] | None = None
    decimal: DecimalMark | None = None
    dates: DateOrder | None = None
    gaps: Literal["zero", "missing"] | None = None
    withdrawn: bool | None = None
    midnight: bool | None = None
    grounds: dict[str, Grounds] = {}

    def settled(self, grounds: Grounds, **entries: Any) -> Self:
        """Return a copy with these entries, and with what they rest on."""
        return self.with_(**entries, grounds=self.grounds | dict.fromkeys(entries, grounds))

    def with_columns(self, positions: Collection[int], **changes: Any) -> Self:
        """Return a copy in which the entries of the columns at these positions are changed."""
        columns = {
            span: column.with_(**changes) if columns_in(span)[0] in positions else column
            for span, column in self.columns.items()
        }
        return self.with_(columns=columns)

    @field_validator("columns", mode="before")
    @classmethod
    def _a_role_alone_will_do(cls, columns: Any) -> Any:
        if not isinstance(columns, dict):
            return columns
        if len({str(span).upper().replace(":", "-") for span in columns}) < len(columns):
            raise ValueError("some columns are named twice")
        return {span: {"role": entry} if isinstance(entry, str) else entry for span, entry in columns.items()}

    @field_validator("columns")
    @classmethod
    def _require_one_role_each(cls, columns: dict[str, Column]) -> dict[str, Column]:
        if not columns:
            raise ValueError("name the columns, as in {A: origin, B-K: paid}")
        spans = sorted(columns, key=lambda span: columns_in(span).start)
        for left, right in itertools.pairwise(spans):
            if columns_in(left).stop > columns_in(right).start:
                raise ValueError(f"{right} overlaps other columns")
        return {span: columns[span] for span in spans}

    @model_validator(mode="after")
    def _require_one_form(self) -> Self:
        if self.listing and self.across:
            raise ValueError("a listing has no `across`")
        return self

    @field_validator("header")
    @classmethod
    def _require_short_header(cls, header: str | None) -> str | None:
        if len(rows_in(header)) > MOST_HEADER_ROWS:
            raise ValueError(f"a header has at most {MOST_HEADER_ROWS} rows")
        return header


class Anchor(Entries):
    """A word that a table is tied to: the `nth` cell on its sheet with this `text`, and where that stood, from 1."""

    text: str
    nth: int = Field(1, ge=1, le=END)
    row: int = Field(ge=1, le=END)
    column: int = Field(ge=1, le=MOST_COLUMNS)


class SeenTable(Entries):
    """How a table looked when its reading was saved.

    Attributes:
        corner: What its header and labels are tied to. Without it, they are tied to the corner of the sheet.
        amounts: What its first amount is tied to.
        origins: How its origins were written, such as `last days`.
        ages: What its ages looked like, such as `years from 0`.
        below: The kinds of row that followed it. `beside` has the kinds of column.
    """

    corner: Anchor | None = None
    amounts: Anchor | None = None
    origins: str = ""
    ages: str = ""
    below: str = ""
    beside: str = ""


class Seen(Entries):
    """How a sheet looked when its reading was saved, so that a later file can be followed, or found to differ.

    Attributes:
        checksum: Of its cells. While that is the same, the reading is taken as it is typed.
        tables: Each table that may move and grow, by its address.
        around: The words outside the tables' data, in order.
    """

    checksum: str = ""
    tables: dict[str, SeenTable] = {}
    around: tuple[str, ...] = Field((), max_length=MOST_WORDS)


class SheetReading(Entries):
    """The tables to read from one sheet of a workbook, or from any other file. One with none is passed over."""

    file: str = ""
    sheet: str = ""
    tables: tuple[Table, ...] = ()
    seen: Seen | None = None


class Place(NamedTuple):
    """A table's position in a reading."""

    sheet: int
    table: int


FIRST = Place(0, 0)


class Reading(Entries):
    """All that is needed to read some files.

    Attributes:
        options: Those that it was proposed under. Given again, they overrule nothing.
        delimiter: That of text files, if it is not to be told from their first lines.
        leave_out: Lines or groups that are not read, such as totals.
        accepted: For each check of sense, the lines of which the user has said that they are right as they are.
    """

    format: Literal[1] = 1
    options: ReadOptions = ReadOptions()
    delimiter: str | None = Field(None, pattern=r'^[^"\r\n ]$')
    leave_out: tuple[str, ...] = ()
    accepted: dict[str, tuple[str, ...]] = {}
    sheets: tuple[SheetReading, ...] = ()

    @field_validator("sheets")
    @classmethod
    def _require_few_columns(cls, sheets: tuple[SheetReading, ...]) -> tuple[SheetReading, ...]:
        spans = (span for sheet in sheets for table in sheet.tables for span in table.columns)
        if sum(len(columns_in(span)) for span in spans) > MOST_COLUMNS_IN_ALL:
            raise ValueError(f"the tables pass the limit of {MOST_COLUMNS_IN_ALL:,} columns in all")
        return sheets

    def places(self) -> Iterator[Place]:
        for position, sheet in enumerate(self.sheets):
            yield from (Place(position, number) for number in range(len(sheet.tables)))

    def table(self, place: Place) -> Table:
        return self.sheets[place.sheet].tables[place.table]

    def with_tables(self, position: int, tables: Iterable[Table]) -> Self:
        """Return a copy in which the sheet at this position has these tables."""
        sheets = list(self.sheets)
        sheets[position] = sheets[position].with_(tables=tuple(tables))
        return self.with_(sheets=tuple(sheets))

    def with_table(self, place: Place, table: Table) -> Self:
        tables = list(self.sheets[place.sheet].tables)
        tables[place.table] = table
        return self.with_tables(place.sheet, tables)

    def with_every_table(self, change: Callable[[Table], Table]) -> Self:
        return self.with_(sheets=tuple(sheet.with_(tables=tuple(map(change, sheet.tables))) for sheet in self.sheets))

    def accepting(self, check: str, line: str) -> Self:
        """Return a copy in which this line passes this check of sense."""
        return self.with_(accepted=self.accepted | {check: (*self.accepted.get(check, ()), line)})
