"""Telling a listing from a triangle by its first rows, and loading the columns that are needed."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.files.delimited import decode, delimited_grid
from runoff.intake.files.formats import first_bytes, kind_of
from runoff.intake.grid import Grid, cell, from_frame, text
from runoff.intake.listings.columns import Head, chosen_columns, unused_amounts
from runoff.intake.listings.names import ORIGINS, roles_in
from runoff.intake.read_options import MOST_LISTING_BYTES, MOST_LISTING_ROWS, ReadOptions, option

HEAD_BYTES, HEAD_ROWS, TITLE_ROWS = 1_000_000, 3000, 30


@dataclass(frozen=True, eq=False)
class Listing:
    head: Grid  # its first rows, for messages
    header: int
    places: dict[str, int]  # the column of each role
    columns: dict[str, pa.ChunkedArray]  # by role
    basis: str  # as its headings say
    unused: list[str]  # the other columns of amounts

    @property
    def source(self) -> str:
        return self.head.source

    def heading(self, role: str) -> str:
        return text(self.head.at(self.header, self.places[role])) if role in self.places else ""

    def where(self, row: int, role: str) -> str:
        return self.head.where(self.header + 1 + int(row), self.places[role])


def listing_in_file(path: Path, options: ReadOptions, notes: list[str]) -> list[Listing]:
    kind = kind_of(path)
    if kind == "workbook" or options.range or options.listing is False:
        return []
    try:
        return _parquet(path, options) if kind == "parquet" else _delimited(path, options, notes)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        hint = f" ({option('encoding', 'NAME')})" if "UTF8" in str(error) or isinstance(error, UnicodeError) else ""
        raise InputError(
            f"{path.name} is not a readable {'Parquet' if kind == 'parquet' else 'CSV'} file: {error}{hint}"
        ) from None


def listing_in_frame(frame: pd.DataFrame, options: ReadOptions) -> list[Listing]:
    frame = frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame

    def column(position: int) -> pa.ChunkedArray:
        try:
            return pa.chunked_array(pa.array(frame.iloc[:, position], from_pandas=True))
        except pa.ArrowException:  # of mixed types
            return pa.chunked_array([[text(cell(value)) for value in frame.iloc[:, position]]])

    head = from_frame(frame.head(HEAD_ROWS).reset_index(drop=True), "the DataFrame")
    return _listing(head, options, len(frame), lambda _, places: list(map(column, places)))


def listing_in_grid(grid: Grid, options: ReadOptions) -> list[Listing]:
    def columns(header: int, places: list[int]) -> list[pa.ChunkedArray]:
        cells = ([grid.at(row, place) for row in range(header + 1, len(grid.rows))] for place in places)
        return [
            pa.chunked_array([[None if value == "" else value for value in column]], pa.float64())
            if all(isinstance(value, float) or value == "" for value in column)
            else pa.chunked_array([list(map(text, column))])
            for column in cells
        ]

    return _listing(grid, options, len(grid.rows), columns)


def _listing(
    head: Grid, options: ReadOptions, rows: int, load: Callable[[int, list[int]], list[pa.ChunkedArray]]
) -> list[Listing]:
    header = header_of_listing(head, options)
    if header is None:
        return []
    _require_rows(head.source, rows)

    def alike(columns: list[int]) -> bool:
        first, *others = load(header, columns)
        return all(map(first.equals, others))

    bases = chosen_columns(Head(head, header), options, alike)
    wanted = sorted({place for places in bases.values() for place in places.values()})
    loaded, unused = (
        dict(zip(wanted, load(header, wanted), strict=True)),
        unused_amounts(Head(head, header), set(wanted), options),
    )
    return [
        Listing(head, header, places, {role: loaded[place] for role, place in places.items()}, basis, unused)
        for basis, places in bases.items()
    ]


def header_of_listing(head: Grid, options: ReadOptions) -> int | None:
    """A listing has origins on many days of a month, or names claims that share a cell."""
    for number, row in enumerate(head.rows[:TITLE_ROWS] if options.listing is not False else ()):
        roles = roles_in(row, options)
        origins = [c for role in ("origin", *ORIGINS) for c in roles.get(role, ())]
        dated = origins and {"development", "claim"} & set(roles) and {"paid", "incurred", "value"} & set(roles)
        rows = [
            r for r in range(number + 1, min(len(head.rows), number + HEAD_ROWS)) if any(v != "" for v in head.rows[r])
        ]
        if not dated or not rows or sum(map(periods.is_development, row)) > 1:
            continue
        days = {at for r in rows if (at := periods.moment(v := head.at(r, origins[0])) or periods.moment(v, "mdy"))}
        daily = len({at.day for at in days if not at.is_month_end}) > (1 if "claim" in roles else 3)
        keys = [c for role in ("development", "line", "group", "measure") for c in roles.get(role, ())]
        shared = len({tuple(head.at(r, c) for c in (origins[0], *keys)) for r in rows}) < 0.9 * len(rows)
        texts = "claim" in roles and any(
            isinstance(v := head.at(r, roles["claim"][0]), str) and v[:1].isalpha() for r in rows[:3]
        )
        if (
            options.listing
            or options.cap
            or options.by
            or options.origin_by
            or daily
            or texts
            or ("claim" in roles and shared)
        ):
            return number
    return None


def _parquet(path: Path, options: ReadOptions) -> list[Listing]:
    file = pq.ParquetFile(path)
    first = next(file.iter_batches(HEAD_ROWS), None)
    if first is None:
        return []
    head = from_frame(first.to_pandas(ignore_metadata=True), path.name, path.stem)

    def columns(_: int, places: list[int]) -> list[pa.ChunkedArray]:
        _require_bytes(path)
        return list(file.read([first.schema.names[place] for place in places]).columns)

    return _listing(head, options, file.metadata.num_rows, columns)


def _delimited(path: Path, options: ReadOptions, notes: list[str]) -> list[Listing]:
    content, said = first_bytes(path, HEAD_BYTES), list[str]()
    if len(content) == HEAD_BYTES:
        content = content[: content.rfind(b"\n") // 4 * 4].rstrip(bytes(range(128, 256)))
    try:
        decoded, encoding = decode(path.name, content, options, said)
        lines = io.StringIO(decoded, newline="").readlines()
        head = delimited_grid(path, "".join(lines[: min(HEAD_ROWS, len(lines) - (len(lines) > HEAD_ROWS))]))
    except InputError:
        return []  # the fault is named when the whole file is read

    def columns(header: int, places: list[int]) -> list[pa.ChunkedArray]:
        _require_bytes(path)
        with path.open("rb") as file:
            _require_rows(
                path.name, sum(block.count(b"\n") for block in iter(lambda: file.read(2**24), b"")) - header - 1
            )
        notes.extend(said)
        return _csv_columns(path, head, header, places, encoding)

    return _listing(head, options, 0, columns)


def _csv_columns(path: Path, head: Grid, header: int, places: list[int], encoding: str) -> list[pa.ChunkedArray]:
    names = [str(column) for column in range(len(head.rows[header]))]

    def uneven(row: pyarrow.csv.InvalidRow) -> str:
        return "error" if any(map(str.isdigit, row.text)) and head.delimiter in row.text else "skip"  # a footnote

    table = pyarrow.csv.read_csv(
        path,
        pyarrow.csv.ReadOptions(skip_rows=header + 1, column_names=names, encoding=encoding.removesuffix("-sig")),
        pyarrow.csv.ParseOptions(
            delimiter=head.delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=uneven
        ),
        pyarrow.csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.string()), include_columns=[names[p] for p in places]
        ),
    )
    return list(table.columns)


def _require_bytes(path: Path) -> None:
    if path.stat().st_size > MOST_LISTING_BYTES:
        raise InputError(f"{path.name} passes the limit of {MOST_LISTING_BYTES // 10**9} GB for a listing")


def _require_rows(source: str, rows: int) -> None:
    if rows > MOST_LISTING_ROWS:
        raise InputError(f"{source} passes the limit of {MOST_LISTING_ROWS:,} rows for a listing")
