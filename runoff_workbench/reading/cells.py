"""The JSON of a window of one sheet's cells, each with the role that the reading gives it."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from runoff.errors import InputError
from runoff.intake.files.sheets import Sheet
from runoff.intake.grid import Cell, Grid, column_name
from runoff.intake.reading.entries import FIGURES, rows_in
from runoff.intake.reading.view import View

WINDOW_ROWS = 60  # with WINDOW_COLUMNS, few enough cells to be drawn again at each click
WINDOW_COLUMNS = 40
LONGEST_CELL = 200  # characters


def cells_view(sheet: Sheet, tables: Sequence[View], open_table: View | None, top: int, left: int) -> dict[str, Any]:
    """The cells from row `top` and column `left` on. The margins name the roles, those of `open_table` first."""
    grid = _grid(sheet, tables)
    rows = _window(top, WINDOW_ROWS, len(grid.rows))
    columns = _window(left, WINDOW_COLUMNS, grid.width)
    in_order = sorted(tables, key=lambda view: view is not open_table)
    return {
        "top": rows.start,
        "left": columns.start,
        "height": len(grid.rows),
        "width": grid.width,
        "window": {"rows": WINDOW_ROWS, "columns": WINDOW_COLUMNS},
        "is_whole": grid is vars(sheet).get("grid"),  # without loading it
        "columns": [_column(open_table, position) for position in columns],
        "rows": [_row(grid, in_order, row, columns) for row in rows],
    }


def _grid(sheet: Sheet, tables: Sequence[View]) -> Grid:
    """All the cells if a table of cells has needed them, and else the first rows: a listing may have millions."""
    if tables and not any(view.table.listing for view in tables):
        with suppress(InputError):  # the refusal is shown beside the first rows
            return sheet.grid
    return sheet.head


def _window(start: int, size: int, count: int) -> range:
    first = start if start < count else max(count - size, 0)
    return range(first, min(first + size, count))


def _column(view: View | None, position: int) -> dict[str, str]:
    column = view.columns.get(position) if view else None
    return {
        "letters": column_name(position),
        "role": column.role if column else "",
        "grounds": column.grounds if column else "",
    }


def _row(grid: Grid, tables: Sequence[View], row: int, columns: range) -> dict[str, Any]:
    """One row. Where tables overlap, a cell is shown as the first that reads it has it."""
    parts = {view: part for view in tables if (part := _part_of(view, row))}
    cells: list[dict[str, Any]] = []
    for position in columns:
        value = grid.at(row, position)
        owners = [view for view in parts if position in view.columns]
        if not owners:
            cells.append({"text": _written(value, is_amount=False)})
            continue
        view = min(owners, key=lambda owner: owner.columns[position].role == "ignored")
        role = _role(view, parts[view], position)
        text = _written(value, is_amount=role in (*FIGURES, "premium") and parts[view] != "heading")
        cells.append({"text": text, "table": view.place.table, "part": parts[view], "role": role})
    return {"part": next(iter(parts.values()), ""), "cells": cells}


def _part_of(view: View, row: int) -> str:
    """What a row is to a table: `heading`, `data`, `skipped`, `prior` or `premium`. It is empty outside the table."""
    if row in view.header:
        return "heading"
    if row not in rows_in(view.table.rows):
        return ""
    try:
        if view.is_skipped(row):
            return "skipped"
        meaning = view.meaning(view.side[0], view.label(row)) if view.side else []
    except InputError:  # the sheet is too large to be a table of cells
        return "data"
    return next((word for word in meaning if word in ("prior", "premium")), "data")


def _role(view: View, part: str, position: int) -> str:
    """A cell's role is its column's, apart from the ages or origins that run across, and a row of premium."""
    if position in view.across and part == "heading":
        return "development" if view.table.across == "ages" else "origin"
    if position in view.across and part == "premium":
        return "premium"
    return view.columns[position].role


def _written(value: Cell, is_amount: bool) -> str:
    """A cell as a spreadsheet would show it. Text stands as it is written, and a year has no comma."""
    if isinstance(value, float):
        return format(value, ",.12g" if is_amount else ".15g")
    return str(value)[:LONGEST_CELL]
