"""Which kind of file this is, told from its content, as files are often misnamed."""

import io
from pathlib import Path

from runoff.errors import InputError
from runoff.intake.files.delimited import decode, delimited_grid
from runoff.intake.files.ranges import chosen_ranges
from runoff.intake.files.workbooks import workbook_grids
from runoff.intake.grid import Grid, from_frame, require_size
from runoff.intake.read_options import MOST_FILE_BYTES, ReadOptions

SIGNATURES = {b"PK\3\4": "workbook", b"\xd0\xcf\x11\xe0": "workbook", b"PAR1": "parquet"}


def first_bytes(path: Path, count: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def kind_of(path: Path) -> str:
    return SIGNATURES.get(first_bytes(path, 4), "text")


def read_grids(path: Path, options: ReadOptions, notes: list[str]) -> list[Grid]:
    kind = kind_of(path)
    if path.stat().st_size > MOST_FILE_BYTES:
        raise InputError(f"{path.name} passes the limit of {MOST_FILE_BYTES // 10**6} MB")
    content = first_bytes(path, MOST_FILE_BYTES)
    if kind == "workbook":
        return workbook_grids(path.name, content, options, notes)
    text = "" if kind == "parquet" else decode(path.name, content, options, notes)[0]
    grid = _parquet(path, content) if kind == "parquet" else delimited_grid(path, text)
    return chosen_ranges(path.name, options.range, {}, lambda _: grid) if options.range else [grid]


def _parquet(path: Path, content: bytes) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        require_size(path.name, file.metadata.num_rows, file.metadata.num_rows * file.metadata.num_columns)
        return from_frame(file.read().to_pandas(), path.name, path.stem)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path.name} is not a readable Parquet file: {error}") from None
