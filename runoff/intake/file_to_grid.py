"""CSV, TSV, xlsx and Parquet files as grids of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from runoff.errors import InputError, listed
from runoff.intake.grid import Cell, Grid, cell, from_frame, require_size
from runoff.intake.read_options import MOST_FILE_BYTES, MOST_UNPACKED_BYTES, ReadOptions, option

BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "cp936", "cp949", "cp950"]
DELIMITERS = "\t;|,"


def read_grids(path: Path, options: ReadOptions, notes: list[str]) -> list[Grid]:
    """The format is told from the content, as files are often misnamed."""
    try:
        if path.stat().st_size > MOST_FILE_BYTES:
            raise InputError(f"{path.name} passes the limit of {MOST_FILE_BYTES // 10**6} MB")
        with path.open("rb") as file:
            content = file.read(MOST_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if content.startswith(b"PK"):
        return _workbook(path, content, options)
    if content.startswith(b"PAR1"):
        return [_parquet(path, content)]
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path.name} is an old .xls or a password-protected workbook: save it as a plain .xlsx")
    return [_delimited(path, _decode(path.name, content, options, notes))]


def _decode(name: str, content: bytes, options: ReadOptions, notes: list[str]) -> str:
    encoding = options.encoding or next((name for bom, name in BOMS.items() if content.startswith(bom)), None)
    head = content[:2000]
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        decoded = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{name} is not valid {encoding} text ({option('encoding', 'NAME')})") from None
        lenient = content.decode(errors="replace")
        if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > 3 * lenient.count("\ufffd"):
            row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{name}, row {row}: a byte here is not UTF-8, though the rest of the file is") from None
        encoding = _code_page(content)
        decoded = content.decode(encoding, errors="replace")
        notes.append(
            f"{name} is not UTF-8 and was read as {encoding}. If names look wrong: {option('encoding', 'NAME')}."
        )
    if "\0" in decoded:
        raise InputError(f"{name} is not a CSV, TSV, xlsx or Parquet file")
    return decoded


def _code_page(content: bytes) -> str:
    """Western European, unless runs of non-ASCII bytes suggest another script. Only names depend on it."""
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[^\d\s,;]*[\x80-\xff][^\d\s,;]*", content[:1_000_000])))
    best = from_bytes(words, cp_isolation=CODE_PAGES).best() if re.search(rb"[\x80-\xff]{3}", words) else None
    return best.encoding if best else "cp1252"


def _delimited(path: Path, content: str) -> Grid:
    declared = re.match(r'\ufeff?"?sep=(.)"?\s*?[\r\n]', content)
    delimiter = declared[1] if declared else _delimiter(content)
    require_size(path.name, content.count("\n"), content.count(delimiter))
    reader = csv.reader(io.StringIO(content, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = [[cell(value) for value in row] for row in reader]
    except csv.Error as error:
        raise InputError(
            f"{path.name}, row {reader.line_num}: a quote is out of place or not closed ({error})"
        ) from None
    return Grid(path.name, rows, path.stem, delimiter=delimiter)


def _delimiter(content: str) -> str:
    """The first of tab, semicolon and bar that most lines hold outside quotes; else the comma."""
    lines = [line for line in re.sub(r'"[^"]*"', "", content[:100_000]).splitlines() if line.strip()]
    tabular = [line for line in lines if any(delimiter in line for delimiter in DELIMITERS)]
    return next((d for d in DELIMITERS if sum(d in line for line in tabular) > len(tabular) / 2), ",")


def _parquet(path: Path, content: bytes) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(content))
        require_size(path.name, file.metadata.num_rows, file.metadata.num_rows * file.metadata.num_columns)
        return from_frame(file.read().to_pandas(), path.name, path.stem)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path.name} is not a readable Parquet file: {error}") from None


def _workbook(path: Path, content: bytes, options: ReadOptions) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise InputError(f"{path.name} unpacks to more than the limit of {MOST_UNPACKED_BYTES // 10**6} MB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=cached)
                for cached in (True, False)
            )
            return [_sheet(path, values[name], formulas[name]) for name in _sheet_names(path, values, options)]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of several parsers through
        raise InputError(f"{path.name} is not a readable xlsx workbook: {error}") from None


def _sheet_names(path: Path, workbook: Any, options: ReadOptions) -> list[str]:
    """The visible sheets, or the chosen one with any sheet of premium."""
    visible = [sheet.title for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    if options.sheet is None:
        return visible
    chosen = [sheet.title for sheet in workbook.worksheets if sheet.title.casefold() == options.sheet.casefold()]
    if not chosen:
        raise InputError(f"{path.name} has no sheet {options.sheet!r}, only {listed(workbook.sheetnames, 12)}")
    return chosen + [name for name in visible if "premium" in name.casefold() and name not in chosen]


def _sheet(path: Path, values: Any, formulas: Any) -> Grid:
    source, cells = f"{path.name}, sheet {values.title!r}", 0
    rows: list[list[Cell]] = []
    values.reset_dimensions()  # some writers declare the wrong size
    formulas.reset_dimensions()
    for cached, written in zip(values.iter_rows(), formulas.iter_rows(), strict=True):
        cells += len(cached)
        require_size(source, len(rows), cells)
        rows.append(
            [
                "a formula with no saved result (recalculate and save the workbook)"
                if ours.value is None and ours.data_type == "n" and theirs.data_type == "f"
                else cell(ours.value)
                for ours, theirs in zip(cached, written, strict=True)
            ]
        )
    return Grid(source, rows, values.title, is_sheet=True)
