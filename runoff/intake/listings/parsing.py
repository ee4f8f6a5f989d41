"""A listing's columns as arrays. Python reads each distinct label once, and never each row."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from runoff.core.triangle import Array
from runoff.intake.amounts import BLANKS, CURRENCY, AmountReader
from runoff.intake.grid import Cell, cell, text
from runoff.intake.listings.sources import Listing
from runoff.intake.read_options import ReadOptions
from runoff.intake.time_zones import MOST_TIMES_OF_DAY, meant_days

SAMPLE = 20_000
TIME = r"[ T]\d\d?:\d\d.*$"


@dataclass(frozen=True, eq=False)
class Coded:
    """A column as its distinct values, and the position of each row's among them."""

    listing: Listing
    role: str
    values: list[Cell]
    codes: Array

    def places(self, rows: Array) -> Mapping[Cell, str]:
        """Where each value that occurs in the marked rows first stands."""
        first = np.full(len(self.values), len(self.codes))
        np.minimum.at(first, self.codes[rows], np.flatnonzero(rows))
        order = (code for code in np.argsort(first).tolist() if first[code] < len(self.codes))
        return {self.values[code]: self.listing.where(first[code], self.role) for code in order}

    def mapped(self, meanings: Mapping[Cell, int], otherwise: int = 0) -> Array:
        return np.array([meanings.get(value, otherwise) for value in self.values], np.int32)[self.codes]

    def marked(self, test: Callable[[Cell], object]) -> Array:
        return np.array([bool(test(value)) for value in self.values], bool)[self.codes]


def coded(listing: Listing, role: str, dates: bool = False) -> Coded:
    column = listing.columns[role]
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_timestamp(column.type):
        column = pa.chunked_array(pa.array(meant_days(column.to_pandas()))).cast(pa.date32())
    elif dates and _is_text(column):
        column = _without_times(column)
    encoded = pc.dictionary_encode(column, null_encoding="encode").combine_chunks()
    values = [cell(value) for value in encoded.dictionary.to_pylist()]
    if dates:  # Excel writes a time of day as a fraction
        values = [float(value // 1) if isinstance(value, float) and value > 25_000 else value for value in values]
        values = ["" if text(value).casefold() in BLANKS else value for value in values]
    return Coded(listing, role, values, encoded.indices.to_numpy())


def identifiers(listings: list[Listing], role: str) -> Array:
    """A number for each claim or claimant, over all the listings; -1 where it is blank."""
    columns = [listing.columns[role] for listing in listings]
    if len({column.type for column in columns}) > 1 or not pa.types.is_integer(columns[0].type):
        columns = [pc.utf8_trim_whitespace(column.cast(pa.string())) for column in columns]
        columns = [pc.if_else(pc.equal(column, ""), None, column) for column in columns]
    whole = pa.chunked_array([chunk for column in columns for chunk in column.chunks])
    return pc.dictionary_encode(whole).combine_chunks().indices.fill_null(-1).to_numpy()


def amounts(listing: Listing, role: str, options: ReadOptions) -> Array:
    """NaN where a cell is blank. Whatever is not a plain number is read, or refused, as in a triangle."""
    column = listing.columns[role]
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if not _is_text(column) and not pa.types.is_temporal(column.type):
        numbers = column.cast(pa.float64(), safe=False).to_numpy().copy()
        odd = np.flatnonzero(np.abs(numbers) >= 1e18)
        reader = _reader(listing, role, column, odd[:1], options)
    else:
        column = pc.utf8_trim_whitespace(column.cast(pa.string())).fill_null("")
        sample = np.unique(np.linspace(0, len(column) - 1, min(SAMPLE, len(column))).astype(int))
        reader = _reader(listing, role, column, sample, options)
        plain = _plain(column, reader)
        fits = pc.match_substring_regex(plain, r"^-?(\d{1,17}\.?\d*|\.\d+)$")
        numbers = pc.if_else(fits, plain, None).cast(pa.float64()).to_numpy().copy()
        odd = np.flatnonzero(np.isnan(numbers) & pc.not_equal(column, "").to_numpy())
    if len(odd):
        distinct = pc.dictionary_encode(column.take(odd)).combine_chunks().indices.to_numpy()
        firsts = odd[np.unique(distinct, return_index=True)[1]]
        each = _reader(listing, role, column, firsts, options.model_copy(update={"decimal": reader.decimal}))
        read = (each.read(row, 0) for row in range(len(firsts)))
        numbers[odd] = np.array([{"blank": np.nan, "dash": 0}.get(str(value), value) for value in read])[distinct]
    return numbers


def _plain(column: pa.ChunkedArray, reader: AmountReader) -> pa.ChunkedArray:
    """Without the currency, the separators and the brackets that the sample has."""
    sample = "|".join(text(row[0]) for row in reader.grid.rows)
    if sign := CURRENCY.search(sample):
        column = pc.utf8_trim_whitespace(pc.replace_substring(column, sign[0], ""))
    if "(" in sample:
        column = pc.replace_substring_regex(column, r"^\((.*)\)$", r"-\1")
    group = "." if reader.decimal == "," else ","
    if group in sample or reader.decimal == ",":
        grouped = rf"^-?(\d+|\d{{1,3}}({re.escape(group)}\d{{3}})+)({re.escape(reader.decimal)}\d*)?$"
        plain = pc.replace_substring(pc.replace_substring(column, group, ""), ",", ".")
        column = pc.if_else(pc.match_substring_regex(column, grouped), plain, "?")
    return column


def _reader(listing: Listing, role: str, column: pa.ChunkedArray, rows: Array, options: ReadOptions) -> AmountReader:
    """For some rows of one column, as a grid that names their places in the file."""
    head = listing.head
    grid = replace(
        head,
        rows=[[cell(value)] for value in column.take(rows).to_pylist()],
        file_rows=[head.file_rows[listing.header] + 1 + row for row in rows.tolist()],
        file_columns=[head.file_columns[listing.places[role]]],
    )
    return AmountReader(grid, ((row, 0) for row in range(len(rows))), options)


def _is_text(column: pa.ChunkedArray) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def _without_times(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Real times of day are dropped. A few that recur are kept, as they may be midnight in another zone."""
    times = {match[0] for value in column[:SAMPLE].to_pylist() if value and (match := re.search(TIME, value))}
    return pc.replace_substring_regex(column, TIME, "") if len(times) > MOST_TIMES_OF_DAY else column
