"""Helpers for `Rows`, the form in which work returns its results: a list of rows for each table, by name."""

from collections import defaultdict
from collections.abc import Iterable

from runoff.core.csv_tables import Rows


def merge_rows(parts: Iterable[Rows]) -> Rows:
    """Join the parts' rows, table by table and in order. Looking up a table that no part has gives an empty list."""
    merged: Rows = defaultdict(list)
    for part in parts:
        for name, table in part.items():
            merged[name] += table
    return merged


def with_key(key: dict[str, str], rows: Rows) -> Rows:
    """Put the columns of `key`, such as a triangle's period, line and group, in front of every row."""
    return {name: [key | row for row in table] for name, table in rows.items()}
