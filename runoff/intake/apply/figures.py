"""Each amount of a table is labelled here with its triangle, measure, origin and development, as they are written."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, get_args

from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.amounts import AmountReader, Gap, has_number
from runoff.intake.grid import Cell, text
from runoff.intake.read_options import option
from runoff.intake.reading.entries import FIGURES, Basis, Measure
from runoff.intake.reading.questions import quoted
from runoff.intake.reading.view import View


class LineKey(NamedTuple):
    """Says which triangle an amount belongs to. A basis among several is the last word of `line`."""

    group: str
    line: str
    currency: str = ""

    @property
    def name(self) -> str:
        return " ".join(filter(None, self))


class Figure(NamedTuple):
    """One amount. `origin` is None in a row of prior years; `row` and `column` are its place in `view`."""

    measure: str
    origin: Cell | None
    development: Cell
    amount: float | Gap
    view: View
    row: int
    column: int

    @property
    def where(self) -> str:
        return self.view.grid.where(self.row, self.column)

    @property
    def has_amount(self) -> bool:
        """Whether it is a number other than zero."""
        return isinstance(self.amount, float) and self.amount != 0

    def where_labelled(self, axis: str) -> str:
        """Name the cell that gives its `origin` or its `development`."""
        view = self.view
        if self.column in view.across and (axis == "origin") == (view.table.across == "origins"):
            return view.grid.where(view.header[-1] if view.header else self.row, self.column)
        columns = view.side if view.table.across else view.having(axis)
        return view.grid.where(self.row, columns[0] if columns else None)


class _Field(NamedTuple):
    """The columns that give one amount in each row, and the label above them in a wide table."""

    columns: list[int]
    label: Cell | None = None


IsWanted = Callable[[LineKey], bool]


def figures(view: View, is_wanted: IsWanted, names_basis: bool = False) -> dict[LineKey, list[Figure]]:
    """Read a table's amounts.

    Args:
        view: The table.
        is_wanted: Other lines get no figures, so that a fault in one line does not stop the reading of another.
        names_basis: Whether a basis that holds for the whole table goes into the lines' names.
    """
    _require_roles(view)
    fields = _fields(view)
    reader = AmountReader(view.table.decimal, any(column.ratio_to for column in view.columns.values()))
    by_line: dict[LineKey, list[Figure]] = defaultdict(list)
    for row, labels in labelled_rows(view):
        for field in fields:
            key = line_key(view, labels, field.columns[0], names_basis)
            of_line = by_line[key]
            if is_wanted(key) and (figure := _figure(view, row, labels, field, reader)):
                of_line.append(figure)
    return by_line


def labelled_rows(view: View) -> Iterator[tuple[int, dict[int, Cell]]]:
    """Give each row of data with its labels, by column. A row without an origin or a number is a note."""
    amounts = view.having(*FIGURES, "premium")
    columns = [column for column in view.columns if view.columns[column].role not in (*FIGURES, "premium", "ignored")]
    above: dict[int, Cell] = {}
    for row in view.kept_rows:
        if not periods.is_origin(view.label(row)) and not any(has_number(view.grid.at(row, c)) for c in amounts):
            continue
        _require_width_of_header(view, row)
        labels = {column: view.grid.at(row, column) for column in columns}
        for column in columns:
            if labels[column] == "" and view.columns[column].fill_down:
                labels[column] = above.get(column, "")
            if labels[column] == "" and view.columns[column].role in ("line", "group", "basis", "measure"):
                role = view.columns[column].role
                raise view.question(f"{view.grid.where(row, column)}: the {role} is blank; fill it in on every row")
        above = labels
        yield row, labels


def line_key(view: View, labels: dict[int, Cell], column: int, names_basis: bool) -> LineKey:
    """Name the triangle of the amount in `column`, in a row with these labels."""
    named: dict[str, list[str]] = defaultdict(list)
    basis: str = view.columns[column].basis or (view.table.basis if names_basis else None) or ""
    for position, label in labels.items():
        role = view.columns[position].role
        if role in ("line", "group", "currency"):
            named[role].append(text(label))
        elif role in ("basis", "measure"):
            basis = _among(meaning_of(view, position, label), get_args(Basis)) or basis
    line = " ".join([*named["line"], view.columns[column].line]).strip() or view.table.line
    if basis not in line.casefold().split():
        line = f"{line} {basis}".strip()
    return LineKey(" ".join(named["group"]), line, " ".join(named["currency"]) or view.table.currency)


def meaning_of(view: View, column: int, label: Cell) -> list[str]:
    """Get what a label in a column of measures, bases or statuses means. The reading must say."""
    if meaning := view.meaning(column, label):
        return meaning
    entry = view.columns[column]
    options = {
        "basis": get_args(Basis),
        "status": ("open", "closed"),
        "measure": ("paid", "less paid", "case", "incurred", "ignored"),
    }[entry.role]
    choices = [
        view.choice(
            f"it is {meaning}",
            f"labels: {{{quoted(text(label))}: {meaning}}}",
            view.table.with_columns([column], labels={**(entry.labels or {}), text(label): meaning}),
        )
        for meaning in options
    ]
    where = view.grid.where(view.header[-1] if view.header else view.rows.start, column)
    raise view.question(f"{where}: this column has {text(label)!r}, whose meaning is not known", choices)


def measure_of(view: View, labels: dict[int, Cell], column: int) -> tuple[str, int]:
    """Give the measure of the amount in `column`, in a row with these labels, and its sign. It is "" to ignore it."""
    role = view.columns[column].role
    if role != "value":
        return role, 1
    meaning = [word for position in view.having("measure") for word in meaning_of(view, position, labels[position])]
    return _among(meaning, get_args(Measure)), -1 if "less" in meaning else 1


def _among(meaning: Sequence[str], words: Sequence[str]) -> str:
    return next((word for word in meaning if word in words), "")


def _require_roles(view: View) -> None:
    """Refuse entries that cannot describe a table of this kind."""
    where = view.grid.where(view.header[-1] if view.header else view.rows.start)
    if not view.rows:
        raise view.question(f"{view.grid.source} ends before row {view.rows.start + 1}")
    if view.having("value") and not view.having("measure"):
        raise view.question(f"{where}: a column with the role `value` needs one with the role `measure`")
    if not view.table.across and not view.side:
        raise view.question(f"{where}: no column gives the origins; give one that role, or say what runs `across`")
    for row in view.table.skip:
        if isinstance(row, int) and row - 1 not in view.rows:
            raise view.question(f"{where}: `skip` has {row}, which is none of the table's rows; quote it if a label")


def _fields(view: View) -> list[_Field]:
    """Group the columns of amounts.

    In a wide table, a heading also covers the columns after it that have none, as a merged cell does. In a long one,
    columns of one measure, line and basis are added up.
    """
    beside: dict[tuple[str, str, str | None], list[int]] = defaultdict(list)
    for position in view.having(*FIGURES, "premium"):
        if position not in view.across:
            column = view.columns[position]
            beside[column.role, column.line, column.basis].append(position)
    fields = [_Field(columns) for columns in beside.values()]
    for _, entries in itertools.groupby(view.across, lambda position: id(view.columns[position])):
        fields += _fields_across(view, list(entries))
    return fields


def _fields_across(view: View, run: list[int]) -> list[_Field]:
    fields: list[_Field] = []
    upper: list[Cell] = [""] * len(view.header[:-1])
    for position in run:
        if not view.header:
            fields.append(_Field([position], float(len(fields) + 1)))
            continue
        *above, lowest = (view.grid.at(row, position) for row in view.header)
        upper = [new if new != "" else old for new, old in zip(above, upper, strict=True)]
        if lowest == "" and not any(above) and fields:
            fields[-1].columns.append(position)
        else:
            fields.append(_Field([position], periods.joined([*upper, lowest])))
    return fields


def _figure(view: View, row: int, labels: dict[int, Cell], field: _Field, reader: AmountReader) -> Figure | None:
    """Read one field of one row. It is None if the reading ignores its measure."""
    column = field.columns[0]
    measure, sign = measure_of(view, labels, column)
    if not measure:
        return None
    side = periods.joined([labels[position] for position in view.side]) if view.side else float(row - view.rows[0] + 1)
    meaning = view.meaning(view.side[0], side) if view.side else []
    if field.label is None:
        origin = side
        development = periods.joined([labels[c] for c in view.having("development") if c not in view.side])
        amount = _total(view, row, field.columns, reader)
    else:
        origin, development = (field.label, side) if view.table.across == "origins" else (side, field.label)
        meaning = meaning + view.meaning(column, field.label)
        amount = _one_amount(view, row, field.columns, reader)
    if "premium" in meaning:
        measure = "premium"
        development = ""
    if isinstance(amount, float):
        amount *= sign
    return Figure(measure, None if "prior" in meaning else origin, development, amount, view, row, column)


def _total(view: View, row: int, columns: list[int], reader: AmountReader) -> float | Gap:
    amounts = [_read(view, row, column, view.grid.at(row, column), reader) for column in columns]
    numbers = [amount for amount in amounts if isinstance(amount, float)]
    return sum(numbers) if numbers else amounts[0]


def _one_amount(view: View, row: int, columns: list[int], reader: AmountReader) -> float | Gap:
    """Read the cells under one heading. A currency sign or a closing bracket may stand in a cell of its own."""
    cells = {column: view.grid.at(row, column) for column in columns}
    filled = [column for column, value in cells.items() if value != "" and not reader.is_sign_alone(value)]
    if not filled:
        return "blank"
    if len(filled) > 1:
        heading_row = view.header[-1]
        raise view.question(
            f"{view.grid.where(heading_row, filled[1])}: '' heads a column of amounts, but is not an age"
        )
    value = f"{text(cells[filled[0]])})" if ")" in cells.values() else cells[filled[0]]
    return _read(view, row, filled[0], value, reader)


def _read(view: View, row: int, column: int, value: Cell, reader: AmountReader) -> float | Gap:
    try:
        amount = reader.read(value)
    except InputError as error:
        raise view.question(f"{view.grid.where(row, column)}: {error}") from None
    return amount * view.columns[column].scale if isinstance(amount, float) else amount


def _require_width_of_header(view: View, row: int) -> None:
    """Refuse a row of a text file that a stray delimiter has pushed past the header and every described column."""
    grid = view.grid
    if grid.delimiter and view.header and view.header[-1] < len(grid.rows):
        width = max(len(grid.rows[view.header[-1]]), max(view.columns) + 1)
        if any(value != "" for value in grid.rows[row][width:]):
            raise view.question(
                f"{grid.where(row)} has more cells than the header; quote numbers that hold {grid.delimiter!r}, or "
                f"choose the cells to read ({option('range', 'B3:L14')})"
            )
