"""Result tables as CSV files that a spreadsheet cannot mistake for formulas."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from runoff.core.files import write

Rows = dict[str, list[dict[str, Any]]]  # by table
TEXT_COLUMNS = [
    *("period", "line", "lines", "group", "group_name", "origin", "label", "model", "against", "loss"),
    *("reason", "cause", "warnings", "key", "engine", "rho", "ending", "since", "evidence"),
    *("selected_as", "spread", "findings", "selection", "value", "why", "valuation", "book", "margin_rho", "decision"),
    *("code", "notice"),
]
FORMULA_START = r"^(?=\s*[=+\-@]|['\t\r])(?!-?\d+(\.\d+)?$)"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that starts like a formula gets a leading apostrophe, which `read_csv` takes off again.

    Excel misreads accents in a file with no byte-order mark, so one that has any gets the mark.
    """
    text = {
        name: table[name]
        .astype(object)
        .fillna("")
        .astype(str)
        .astype(object)
        .str.replace(FORMULA_START, "'", regex=True)
        for name in TEXT_COLUMNS
        if name in table
    }
    content = table.assign(**text).to_csv(index=False, float_format="%.12g", lineterminator="\n")
    write(path, content.encode("ascii" if content.isascii() else "utf-8-sig"))


def read_csv(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype=dict.fromkeys(TEXT_COLUMNS, str), keep_default_na=False, na_values=[""])
    return table.assign(
        **{name: table[name].fillna("").str.removeprefix("'") for name in TEXT_COLUMNS if name in table}
    )


def amount_format(largest: float) -> str:
    """Whole units, with decimals when the amounts are small."""
    return ",.0f" if not 0 < abs(largest) < 1000 else f",.{min(8, 3 - math.floor(math.log10(abs(largest))))}f"
