"""Tables and JSON are printed here. Users' text is never read as markup."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from tasks.execution.progress import printable

FACTOR_FORMAT = ".3f"
UNLIMITED_WIDTH = 10_000  # characters; a table is never fitted to the terminal, as a cut figure would be a wrong one

console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


@dataclass(frozen=True)
class Column:
    """One column of a printed table.

    Attributes:
        key: Where each row holds the column's value.
        heading: What is printed above it.
        spec: The format of its numbers, such as `,.0f`. A column with none is text, and is aligned to the left.
    """

    key: str
    heading: str
    spec: str = ""


def named_columns(keys: Iterable[str], spec: str = "") -> list[Column]:
    """Columns that are headed by their own keys, all in the format `spec`."""
    return [Column(key, key, spec) for key in keys]


def print_table(title: str, rows: Iterable[Mapping[str, Any]], columns: Sequence[Column]) -> None:
    """Print the rows under a title. A missing value is blank, and a column that is all blank is left out."""
    records = list(rows)
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0))
    cells_by_column = []
    for column in columns:
        cells = [_format_cell(record.get(column.key), column.spec) for record in records]
        if any(cells):
            table.add_column(printable(column.heading), justify="right" if column.spec else "left", no_wrap=True)
            cells_by_column.append(cells)
    for row in zip(*cells_by_column, strict=True):
        table.add_row(*row)
    console.print(f"\n{printable(title)}")
    wide_console = Console(markup=False, highlight=False, emoji=False, width=UNLIMITED_WIDTH)
    wide_console.print(table)


def print_json(value: dict[str, Any]) -> None:
    """Print one JSON object. A figure that does not exist is left out, as JSON has no NaN."""
    print(json.dumps(_without_missing_figures(value), indent=2, allow_nan=False))


def _format_cell(value: Any, spec: str) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return printable(value) if isinstance(value, str) else format(value, spec)


def _without_missing_figures(node: Any) -> Any:
    """A copy of nested dicts and lists, without the entries of any dict that are NaN or infinite."""
    if isinstance(node, dict):
        return {key: _without_missing_figures(value) for key, value in node.items() if not _is_missing(value)}
    if isinstance(node, list):
        return [_without_missing_figures(item) for item in node]
    return node


def _is_missing(value: Any) -> bool:
    return isinstance(value, float) and not math.isfinite(value)
