"""This module writes and reads result tables as CSV files whose text a spreadsheet cannot mistake for formulas."""

import math
from pathlib import Path
from typing import Any, BinaryIO

import pandas as pd

from runoff.core.files import write

Rows = dict[str, list[dict[str, Any]]]  # from a table's name to its rows
# The columns, of any result file, that hold text even where it looks like a number.
TEXT_COLUMNS = [
    *("period", "line", "lines", "group", "group_name", "origin", "label", "model", "against", "loss"),
    *("reason", "cause", "warnings", "key", "engine", "rho", "ending", "since", "evidence"),
    *("selected_as", "spread", "findings", "selection", "value", "why", "valuation", "book", "margin_rho", "decision"),
    *("code", "notice", "name", "segment", "currency", "answer", "year", "component", "rolled_from"),
]
# The start of a text that begins with = + - @, an apostrophe, a tab or a carriage return, and is not a plain number.
FORMULA_START = r"^(?=\s*[=+\-@]|['\t\r])(?!-?\d+(\.\d+)?$)"
SIGNIFICANT_DIGITS = 4  # that a small amount is shown with
MOST_DECIMALS = 8


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a result table atomically.

    Text that starts like a formula gets a leading apostrophe, which `read_csv` takes off again. Excel misreads
    accents in a file with no byte-order mark, so a file that has any gets the mark.
    """
    escaped = {name: _escape_formulas(table[name]) for name in TEXT_COLUMNS if name in table}
    content = table.assign(**escaped).to_csv(index=False, float_format="%.12g", lineterminator="\n")
    encoding = "ascii" if content.isascii() else "utf-8-sig"
    write(path, content.encode(encoding))


def read_csv(path: Path | BinaryIO) -> pd.DataFrame:
    """Read a table that `write_csv` wrote. An empty cell is "" in a text column, and NaN in any other."""
    table = pd.read_csv(path, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    unescaped = {name: table[name].fillna("").str.removeprefix("'") for name in TEXT_COLUMNS if name in table}
    return table.assign(**unescaped)


def amount_format(largest: float) -> str:
    """Choose the format spec for amounts up to `largest`: whole units, with decimals when the amounts are small."""
    is_small = 0 < abs(largest) < 10 ** (SIGNIFICANT_DIGITS - 1)
    if not is_small:
        return ",.0f"
    whole_digits = math.floor(math.log10(abs(largest))) + 1
    decimals = min(MOST_DECIMALS, SIGNIFICANT_DIGITS - whole_digits)
    return f",.{decimals}f"


def _escape_formulas(column: pd.Series) -> pd.Series:
    """Turn a column into text, with an apostrophe before whatever starts like a formula."""
    text = column.astype(object).fillna("").astype(str)
    return text.astype(object).str.replace(FORMULA_START, "'", regex=True)
