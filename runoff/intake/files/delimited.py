"""CSV and its kin: the encoding, the delimiter and the cells."""

import codecs
import csv
import io
import re
from pathlib import Path

from runoff.errors import InputError
from runoff.intake.grid import Grid, cell, require_size
from runoff.intake.read_options import ReadOptions, option

BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "cp936", "cp949", "cp950"]
DELIMITERS = "\t;|,"


def decode(name: str, content: bytes, options: ReadOptions, notes: list[str]) -> tuple[str, str]:
    """The text, and the encoding that it was read with."""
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
        raise InputError(f"{name} is not a CSV, TSV, xlsx or Parquet file, nor xls, xlsb or ods")
    return decoded, encoding or "utf-8"


def _code_page(content: bytes) -> str:
    """Western European, unless runs of non-ASCII bytes suggest another script. Only names depend on it."""
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[^\d\s,;]*[\x80-\xff][^\d\s,;]*", content[:1_000_000])))
    best = from_bytes(words, cp_isolation=CODE_PAGES).best() if re.search(rb"[\x80-\xff]{3}", words) else None
    return best.encoding if best else "cp1252"


def delimited_grid(path: Path, content: str) -> Grid:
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
