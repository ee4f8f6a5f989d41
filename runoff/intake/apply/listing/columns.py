"""A listing's columns are parsed into arrays here. Python reads each distinct label once, and never each row."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.amounts import BLANKS, CURRENCY, LARGEST_AMOUNT, AmountReader
from runoff.intake.grid import Cell, cell, text
from runoff.intake.reading.entries import rows_in
from runoff.intake.reading.view import View
from runoff.intake.time_zones import meant_days

SAMPLE = 20_000  # rows, spread over the file, that show how a column is written
TIME_OF_DAY = r"[ T]\d\d?:\d\d.*$"
Parsed = TypeVar("Parsed")


@dataclass(frozen=True, eq=False)
class Coded:
    """A column as its distinct `values`, and the position of each row's among them."""

    view: View
    column: int
    values: list[Cell]
    codes: Array

    def present(self, rows: Array) -> list[Cell]:
        """List the values that occur in the marked rows."""
        if rows.all():
            return list(dict.fromkeys(self.values))
        counts = np.bincount(self.codes[rows], minlength=len(self.values))
        return list(dict.fromkeys(value for value, count in zip(self.values, counts, strict=True) if count))

    def where(self, value: Cell) -> str:
        """Name the first cell that holds a value."""
        return where(self.view, int(self.marked(lambda other: other == value).argmax()), self.column)

    def mapped(self, meanings: Mapping[Cell, int], otherwise: int = 0) -> Array:
        return np.array([meanings.get(value, otherwise) for value in self.values], np.int32)[self.codes]

    def marked(self, test: Callable[[Cell], object]) -> Array:
        marks = np.array([bool(test(value)) for value in self.values], bool)
        return marks[self.codes] if marks.any() else np.zeros(len(self.codes), bool)


def where(view: View, row: int, column: int) -> str:
    """Name a cell by its row among the listing's."""
    return view.grid.where(view.rows.start + int(row), column)


def load(view: View, columns: Iterable[int]) -> None:
    """Load several columns in one pass over the file, which is the slow part."""
    rows = rows_in(view.table.rows)
    lacking = sorted({column for column in columns if (rows, column) not in view.sheet.parsed})
    if lacking:
        for column, array in zip(lacking, view.sheet.columns(rows, lacking), strict=True):
            plain = array.cast(array.type.value_type) if pa.types.is_dictionary(array.type) else array
            view.sheet.parsed[rows, column] = plain


def raw(view: View, column: int) -> pa.ChunkedArray:
    load(view, [column])
    return view.sheet.parsed[rows_in(view.table.rows), column]


def sample(view: View, column: int) -> list[object]:
    """Give some of a column's values as they are stored, from all over the file."""
    array = raw(view, column)
    rows = np.unique(np.linspace(0, len(array) - 1, min(SAMPLE, len(array))).astype(int))
    return list(array.take(rows).to_pylist())


def labels(view: View, column: int) -> Coded:
    """Parse a column of names."""
    values, codes = _once(view, ("labels", column), lambda: _encoded(raw(view, column)))
    return Coded(view, column, values, codes)


def dates(view: View, columns: Sequence[int]) -> Coded:
    """Parse a column of dates or periods, or several that give one together."""
    midnight = bool(view.table.midnight)
    values, codes = _once(view, ("dates", columns[0], midnight), lambda: _days(raw(view, columns[0]), midnight))
    for column in columns[1:]:
        part = labels(view, column)
        codes, pairs = pd.factorize(codes.astype(np.int64) * len(part.values) + part.codes)
        positions = (divmod(pair, len(part.values)) for pair in pairs.tolist())
        values = [periods.joined([values[first], part.values[second]]) for first, second in positions]
    return Coded(view, columns[0], values, codes)


def identifiers(views: Sequence[View], role: str) -> Array:
    """Number each claim or claimant, over all these listings. It is -1 where the column is blank."""

    def numbered(nth: int) -> Array:
        columns = [raw(view, view.having(role)[nth]) for view in views]
        if len({column.type for column in columns}) > 1 or not pa.types.is_integer(columns[0].type):
            columns = [pc.utf8_trim_whitespace(column.cast(pa.string())) for column in columns]
            columns = [pc.if_else(pc.equal(column, ""), None, column) for column in columns]
        whole = pa.chunked_array([chunk for column in columns for chunk in column.chunks], columns[0].type)
        return pc.dictionary_encode(whole).combine_chunks().indices.fill_null(-1).to_numpy()

    def combined() -> Array:
        numbers = numbered(0)
        for nth in range(1, min(len(view.having(role)) for view in views)):
            more = numbered(nth)
            both = pd.factorize(numbers.astype(np.int64) * (more.max() + 2) + more + 1)[0]
            numbers = np.where(numbers < 0, -1, both)
        return numbers

    return _once(views[0], ("identifiers", *((view.place, *view.having(role)) for view in views)), combined)


def amounts(view: View, column: int) -> Array:
    """Parse a column of amounts, with NaN for a blank. What is no plain number is read, or refused, as in a table."""
    numbers = _once(view, ("amounts", column, view.table.decimal), lambda: _numbers(view, column))
    scale = view.columns[column].scale
    return numbers if scale == 1 else scale * numbers


def _once(view: View, what: tuple[object, ...], parse: Callable[[], Parsed]) -> Parsed:
    key = (view.table.rows, *what)
    if key not in view.sheet.parsed:
        view.sheet.parsed[key] = parse()
    return view.sheet.parsed[key]


def _encoded(array: pa.ChunkedArray) -> tuple[list[Cell], Array]:
    """Give the distinct values, and each row's position among them."""
    array = array.cast(pa.string()) if pa.types.is_null(array.type) else array
    encoded = pc.dictionary_encode(array, null_encoding="encode").combine_chunks()
    return [cell(value) for value in encoded.dictionary.to_pylist()], encoded.indices.to_numpy()


def _days(array: pa.ChunkedArray, midnight: bool) -> tuple[list[Cell], Array]:
    """Encode dates without their times of day, unless those are `midnight` in another zone and may change the day."""
    if pa.types.is_timestamp(array.type):
        instants = array.to_pandas()
        days = meant_days(instants) if midnight else instants.dt.tz_localize(None).dt.floor("D")
        array = pa.chunked_array(pa.array(days)).cast(pa.date32())
    elif _is_text(array) and not midnight and any(":" in (value or "") for value in array[:SAMPLE].to_pylist()):
        array = pc.replace_substring_regex(array, TIME_OF_DAY, "")
    values, codes = _encoded(array)
    return [_day(value) for value in values], codes


def _day(value: Cell) -> Cell:
    if isinstance(value, float) and value > periods.EXCEL_DAYS.start:  # Excel writes a time of day as a fraction
        return float(value // 1)
    return "" if text(value).casefold() in BLANKS else value


def _numbers(view: View, column: int) -> Array:
    array = raw(view, column)
    reader = AmountReader(view.table.decimal)
    if _is_text(array) or pa.types.is_temporal(array.type):
        array = pc.utf8_trim_whitespace(array.cast(pa.string())).fill_null("")
        plain = _without_formatting(array, "|".join(map(str, sample(view, column))), reader)
        is_plain = pc.match_substring_regex(plain, r"^-?(\d{1,17}\.?\d*|\.\d+)$")
        numbers = pc.if_else(is_plain, plain, None).cast(pa.float64()).to_numpy().copy()
        odd = np.flatnonzero(np.isnan(numbers) & pc.not_equal(array, "").to_numpy())
    else:
        numbers = array.cast(pa.float64(), safe=False).to_numpy().copy()
        odd = np.flatnonzero(np.abs(numbers) >= LARGEST_AMOUNT)
    if not len(odd):
        return numbers
    values, codes = _encoded(array.take(odd))
    read = []
    for code, value in enumerate(values):
        try:
            amount = reader.read(value)
        except InputError as error:
            raise view.question(f"{where(view, odd[(codes == code).argmax()], column)}: {error}") from None
        read.append({"blank": np.nan, "dash": 0.0}.get(str(amount), amount))
    numbers[odd] = np.array(read)[codes]
    return numbers


def _without_formatting(array: pa.ChunkedArray, examples: str, reader: AmountReader) -> pa.ChunkedArray:
    """Take off the currency sign, the separators and the brackets that `examples` show."""
    if sign := CURRENCY.search(examples):
        reader.read(f"{sign[0]} 0")  # so that it refuses any other
        array = pc.utf8_trim_whitespace(pc.replace_substring(array, sign[0], ""))
    if "(" in examples:
        array = pc.replace_substring_regex(array, r"^\((.*)\)$", r"-\1")
    if reader.separator in examples or reader.decimal == ",":
        grouped = rf"^-?(\d+|\d{{1,3}}({re.escape(reader.separator)}\d{{3}})+)({re.escape(reader.decimal)}\d*)?$"
        plain = pc.replace_substring(pc.replace_substring(array, reader.separator, ""), ",", ".")
        array = pc.if_else(pc.match_substring_regex(array, grouped), plain, "?")
    return array


def _is_text(array: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(array.type) or pa.types.is_large_string(array.type))
