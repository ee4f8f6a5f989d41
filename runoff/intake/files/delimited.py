"""CSV and its kin are read here: the encoding, the delimiter and the cells."""

import codecs
import csv
import io
import itertools
import re
from pathlib import Path
from typing import NamedTuple

from runoff.errors import InputError
from runoff.intake.grid import Grid, cell, require_size
from runoff.intake.read_options import option

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "cp936", "cp949", "cp950"]
DELIMITERS = "\t;|,"
SAMPLE_SIZE = 100_000  # bytes or characters, from which the code page and the delimiter are told
GOOD_TO_BAD = 3  # with so many more good characters than bad ones beyond ASCII, a file is damaged UTF-8


class Decoded(NamedTuple):
    text: str
    encoding: str


def decode(name: str, content: bytes, stated: str | None, notes: list[str]) -> Decoded:
    """Decode a file, in the `stated` encoding if there is one."""
    encoding = stated or _unicode_form(content)
    try:
        decoded = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"{name} is not valid {encoding} text ({option('encoding', 'NAME')})") from None
        lenient = content.decode(errors="replace")
        if len(re.findall(r"[^\x00-\x7f\ufffd]", lenient)) > GOOD_TO_BAD * lenient.count("\ufffd"):
            row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{name}, row {row}: a byte here is not UTF-8, though the rest of the file is") from None
        encoding = _code_page(content)
        decoded = content.decode(encoding, errors="replace")
        notes.append(
            f"{name} is not UTF-8 and was read as {encoding}. If names look wrong: {option('encoding', 'NAME')}."
        )
    if "\0" in decoded:
        raise InputError(f"{name} is not a CSV, TSV, xlsx or Parquet file, nor xls, xlsb or ods")
    return Decoded(decoded, encoding or "utf-8")


def delimited_grid(path: Path, content: str, delimiter: str | None, most_rows: int | None = None) -> Grid:
    """Split text into cells. With `most_rows` it is only the start of a file, and may end within a row."""
    delimiter = delimiter or _delimiter(content)
    require_size(path.name, content.count("\n"), content.count(delimiter))
    lines = io.StringIO(content, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=most_rows is None)
    try:
        rows = [[cell(value) for value in row] for row in itertools.islice(reader, most_rows)]
    except csv.Error as error:
        where = f"{path.name}, row {reader.line_num}"
        raise InputError(f"{where}: a quote is out of place or not closed ({error})") from None
    stem = Path(path.name.removesuffix(".gz")).stem
    return Grid(path.name, rows[:-1] if most_rows else rows, stem, delimiter=delimiter)


def _unicode_form(content: bytes) -> str | None:
    """Tell the encoding from a byte-order mark, or from the zero bytes that UTF-16 gives to plain letters."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:SAMPLE_SIZE]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return None


def _code_page(content: bytes) -> str:
    """Guess Western European, unless runs of non-ASCII bytes suggest another script. Only names depend on it."""
    from charset_normalizer import from_bytes

    words = b" ".join(dict.fromkeys(re.findall(rb"[^\d\s,;]*[\x80-\xff][^\d\s,;]*", content[: 10 * SAMPLE_SIZE])))
    best = from_bytes(words, cp_isolation=CODE_PAGES).best() if re.search(rb"[\x80-\xff]{3}", words) else None
    return best.encoding if best else "cp1252"


def _delimiter(content: str) -> str:
    """Take the one that the file declares, or else the first of `DELIMITERS` that most lines hold outside quotes."""
    if declared := re.match(r'\ufeff?"?sep=(.)"?\s*?[\r\n]', content):
        return declared[1]
    lines = re.sub(r'"[^"]*"', "", content[:SAMPLE_SIZE]).splitlines()
    tabular = [line for line in lines if line.strip() and any(delimiter in line for delimiter in DELIMITERS)]
    for delimiter in DELIMITERS:
        if sum(delimiter in line for line in tabular) > len(tabular) / 2:
            return delimiter
    return ","
