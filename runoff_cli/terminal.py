"""Tables and numbers on the terminal. Users' text is never read as markup."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from tasks.execution.progress import printable

console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


def table(title: str, rows: Iterable[Mapping[str, Any]], columns: Mapping[str, tuple[str, str]]) -> None:
    """`columns` maps a key to its heading and format; a column with no format is text. Empty columns are left out."""
    records = list(rows)
    cells = {key: [_cell(row.get(key), spec) for row in records] for key, (_, spec) in columns.items()}
    shown = [key for key in columns if any(cells[key])]
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    for key in shown:
        grid.add_column(printable(columns[key][0]), justify="right" if columns[key][1] else "left", no_wrap=True)
    for row in zip(*(cells[key] for key in shown), strict=True):
        grid.add_row(*row)
    console.print(f"\n{printable(title)}")
    Console(markup=False, highlight=False, emoji=False, width=10_000).print(grid)  # a cut figure would be a wrong one


def _cell(value: Any, spec: str) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return printable(value) if isinstance(value, str) else format(value, spec)
