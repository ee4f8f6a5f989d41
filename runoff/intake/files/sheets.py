"""Every source is opened as sheets, whose cells are loaded only when they are asked for."""

import io
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from runoff.errors import InputError
from runoff.intake import read_options as limits
from runoff.intake.files.delimited import decode, delimited_grid
from runoff.intake.files.workbooks import Workbook, open_workbook, readable_workbook
from runoff.intake.grid import Grid, cell, from_frame, require_size, text
from runoff.intake.read_options import option

Source: TypeAlias = str | PathLike[str] | pd.DataFrame
FRAME = "the DataFrame"
WORKBOOK_SIGNATURES = (b"PK\3\4", b"\xd0\xcf\x11\xe0")  # a zip, and the older Office container
PARQUET_SIGNATURE = b"PAR1"
GZIP_SIGNATURE = b"\x1f\x8b"
HEAD_BYTES = 1_000_000
HEAD_ROWS = 3000  # enough to tell what each column of a listing holds
BLOCK_BYTES = 2**24


class Sheet:
    """One sheet of a workbook, or the whole of any other source.

    Attributes:
        file: The file's name.
        name: The sheet's name. It is empty outside a workbook.
        hidden: Whether the workbook hides it.
        named_ranges: The address of each range that the workbook names.
        notes: What the user should know of how the file was opened.
        parsed: Columns of a listing as they have been parsed, so that no work on millions of rows is done twice.
    """

    def __init__(self, file: str, name: str = "") -> None:
        self.file = file
        self.name = name
        self.hidden = False
        self.named_ranges: Mapping[str, str] = {}
        self.notes: list[str] = []
        self.parsed: dict[object, Any] = {}

    @property
    def source(self) -> str:
        """What messages call it."""
        return f"{self.file}, sheet {self.name!r}" if self.name else self.file

    @cached_property
    def grid(self) -> Grid:
        """All the cells."""
        raise NotImplementedError

    @cached_property
    def head(self) -> Grid:
        """The first rows, at least. A listing is never taken apart into more cells than these."""
        return self.grid

    def columns(self, rows: range, positions: Sequence[int]) -> list[pa.ChunkedArray]:
        """Load some rows of some columns of a listing."""
        if rows.stop > len(self.head.rows) and rows.start > 0 and max(positions) < self.head.width:
            return [column[: len(rows)] for column in self._columns_from(rows.start, positions)]
        return self._columns_of_cells(rows, positions)

    def _columns_from(self, first_row: int, positions: Sequence[int]) -> list[pa.ChunkedArray]:
        """Load columns to the end, without making cells of them where the format allows."""
        return self._columns_of_cells(range(first_row, len(self.grid.rows)), positions)

    def _columns_of_cells(self, rows: range, positions: Sequence[int]) -> list[pa.ChunkedArray]:
        on_sheet = range(rows.start, min(rows.stop, len(self.grid.rows)))
        return [_as_array([self.grid.at(row, position) for row in on_sheet]) for position in positions]


def open_sheets(source: Source, encoding: str | None = None, delimiter: str | None = None) -> list[Sheet]:
    """Open a file or DataFrame. The kind of a file is told from its content, as files are often misnamed."""
    if isinstance(source, pd.DataFrame):
        return [_FrameSheet(source)]
    if not isinstance(source, str | PathLike):
        raise InputError(f"expected a path or a DataFrame, not a {type(source).__name__}")
    path = Path(source)
    with _opened(path) as file:
        signature = file.read(len(PARQUET_SIGNATURE))
    if signature in WORKBOOK_SIGNATURES:
        book = open_workbook(path.name, _content(path))
        return [_WorkbookSheet(path.name, name, book) for name in book.visible]
    if signature == PARQUET_SIGNATURE:
        return [_ParquetSheet(path)]
    return [_TextSheet(path, encoding, delimiter)]


def read_grids(path: Path) -> list[Grid]:
    """Read the cells of every visible sheet of a file."""
    grids = [sheet.grid for sheet in open_sheets(path) if not sheet.hidden]
    if not grids:
        raise InputError(f"{path.name} has no visible sheet")
    return grids


class _WorkbookSheet(Sheet):
    def __init__(self, file: str, name: str, book: Workbook) -> None:
        super().__init__(file, name)
        self._book = book
        self.hidden = not book.visible[name]
        self.named_ranges = book.names

    @cached_property
    def grid(self) -> Grid:
        with readable_workbook(self.file):
            return self._book.grid(self.name, self.source)


class _FrameSheet(Sheet):
    """A named index counts as columns, and so does an unnamed one beside columns of ages."""

    def __init__(self, frame: pd.DataFrame) -> None:
        super().__init__(FRAME)
        if isinstance(frame.columns, pd.MultiIndex):
            raise InputError(f"{FRAME} has more than one level of column names; pass one measure, or a long table")
        self._frame = _with_index_as_columns(frame)

    @cached_property
    def grid(self) -> Grid:
        return from_frame(self._frame, FRAME)

    @cached_property
    def head(self) -> Grid:
        return from_frame(self._frame.head(HEAD_ROWS), FRAME)

    def _columns_from(self, first_row: int, positions: Sequence[int]) -> list[pa.ChunkedArray]:
        _require_listing_size(FRAME, len(self._frame), 0)
        return [_as_array(self._frame.iloc[first_row - 1 :, position]) for position in positions]


class _ParquetSheet(Sheet):
    def __init__(self, path: Path) -> None:
        super().__init__(path.name)
        self._path = path

    @cached_property
    def grid(self) -> Grid:
        with _readable(self.file, "Parquet"):
            file = pyarrow.parquet.ParquetFile(io.BytesIO(_content(self._path)))
            require_size(self.file, file.metadata.num_rows, file.metadata.num_rows * file.metadata.num_columns)
            return self._as_grid(file.read())

    @cached_property
    def head(self) -> Grid:
        with _readable(self.file, "Parquet"), pyarrow.parquet.ParquetFile(self._path) as file:
            first_rows = next(file.iter_batches(HEAD_ROWS), file.schema_arrow.empty_table())
            return self._as_grid(first_rows)

    def _columns_from(self, first_row: int, positions: Sequence[int]) -> list[pa.ChunkedArray]:
        with _readable(self.file, "Parquet"), pyarrow.parquet.ParquetFile(self._path) as file:
            _require_listing_size(self.file, file.metadata.num_rows, self._path.stat().st_size)
            names = [file.schema_arrow.names[position] for position in positions]
            return list(file.read(names).slice(first_row - 1).columns)

    def _as_grid(self, table: pa.Table) -> Grid:
        """A DataFrame's index is stored as columns, at the end. Row numbers among them have no heading."""
        frame = table.to_pandas(ignore_metadata=True)
        headings = ["" if name.startswith("__index_level_") else name for name in frame.columns]
        return from_frame(frame.set_axis(headings, axis=1), self.file, self._path.stem)


class _TextSheet(Sheet):
    """A CSV file or one of its kin, which may be gzipped."""

    def __init__(self, path: Path, encoding: str | None, delimiter: str | None) -> None:
        super().__init__(path.name)
        self._path = path
        self._encoding = encoding
        self._delimiter = delimiter

    @cached_property
    def grid(self) -> Grid:
        decoded = decode(self.file, _content(self._path), self._encoding, self.notes)
        return delimited_grid(self._path, decoded.text, self._delimiter)

    @cached_property
    def head(self) -> Grid:
        with _opened(self._path) as file:
            content = file.read(HEAD_BYTES)
        if len(content) < HEAD_BYTES:
            self._head_encoding = decode(self.file, content, self._encoding, []).encoding
            return self.grid
        whole_characters = content[: content.rfind(b"\n") // 4 * 4].rstrip(bytes(range(128, 256)))
        decoded = decode(self.file, whole_characters, self._encoding, self.notes)
        self._head_encoding = decoded.encoding
        return delimited_grid(self._path, decoded.text, self._delimiter, most_rows=HEAD_ROWS)

    def _columns_from(self, first_row: int, positions: Sequence[int]) -> list[pa.ChunkedArray]:
        head = self.head
        self._require_size(first_row)
        width = max(len(head.rows[first_row - 1]), len(head.rows[first_row]), max(positions) + 1)
        names = [str(column) for column in range(width)]

        def judge_uneven(row: pyarrow.csv.InvalidRow) -> str:
            is_data = any(map(str.isdigit, row.text)) and head.delimiter in row.text  # as against a footnote
            return "error" if is_data else "skip"

        encoding = self._head_encoding.removesuffix("-sig")
        with _readable(self.file, "CSV"), _opened(self._path) as file:
            table = pyarrow.csv.read_csv(
                file,
                pyarrow.csv.ReadOptions(skip_rows=first_row, column_names=names, encoding=encoding),
                pyarrow.csv.ParseOptions(
                    delimiter=head.delimiter,
                    newlines_in_values=True,
                    ignore_empty_lines=False,
                    invalid_row_handler=judge_uneven,
                ),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(names, pa.string()), include_columns=list(map(str, positions))
                ),
            )
        return list(table.columns)

    def _require_size(self, first_row: int) -> None:
        """Count the lines and bytes, as unpacked, and stop at the limit."""
        rows = -first_row
        size = 0
        with _opened(self._path) as file:
            while block := file.read(BLOCK_BYTES):
                rows += block.count(b"\n")
                size += len(block)
                _require_listing_size(self.file, rows, size)


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """Open a file's bytes, unpacked if it is gzipped."""
    try:
        with path.open("rb") as file:
            is_packed = file.read(len(GZIP_SIGNATURE)) == GZIP_SIGNATURE
        with pa.input_stream(path, compression="gzip" if is_packed else None) as stream:
            yield stream
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None


def _content(path: Path) -> bytes:
    """Read a whole file that is within the limit."""
    content = bytearray()
    with _opened(path) as file:
        while block := file.read(BLOCK_BYTES):
            content += block
            if len(content) > limits.MOST_FILE_BYTES:
                raise InputError(f"{path.name} passes the limit of {limits.MOST_FILE_BYTES // 10**6} MB")
    return bytes(content)


@contextmanager
def _readable(file: str, kind: str) -> Iterator[None]:
    """Word what Arrow cannot parse as bad input."""
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeError) as error:
        hint = f" ({option('encoding', 'NAME')})" if "UTF8" in str(error) or isinstance(error, UnicodeError) else ""
        raise InputError(f"{file} is not a readable {kind} file: {error}{hint}") from None


def _require_listing_size(source: str, rows: int, size: int) -> None:
    if rows > limits.MOST_LISTING_ROWS:
        raise InputError(f"{source} passes the limit of {limits.MOST_LISTING_ROWS:,} rows for a listing")
    if size > limits.MOST_LISTING_BYTES:
        raise InputError(f"{source} passes the limit of {limits.MOST_LISTING_BYTES // 10**9} GB for a listing")


def _as_array(values: Any) -> pa.ChunkedArray:
    """Make a column of one type of some values. If they are of several, they become text."""
    try:
        if isinstance(values, list):
            return pa.chunked_array([[None if value == "" else value for value in values]])
        return pa.chunked_array(pa.array(values, from_pandas=True))
    except pa.ArrowException:
        return pa.chunked_array([[text(cell(value)) for value in values]])


def _with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    if any(frame.index.names):
        return frame.reset_index(allow_duplicates=True)
    headings = [str(heading).lower() for heading in frame.columns]
    is_wide = all(any(map(str.isdigit, heading)) or "prem" in heading for heading in headings)
    if is_wide and not frame.index.equals(pd.RangeIndex(len(frame))):
        return frame.rename_axis("origin").reset_index()
    return frame
