"""A small table of one number against a label is read here, such as a pattern by age or an index by year."""

from collections.abc import Collection, Mapping
from pathlib import Path

from runoff.errors import InputError, listed
from runoff.intake.amounts import AmountReader, possible_marks
from runoff.intake.files.sheets import read_grids
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.words import words


def two_columns(
    path: Path, label: Collection[str], kinds: Mapping[str, Collection[str]]
) -> tuple[str, list[tuple[Cell, float]]]:
    """Give the first of `kinds` that the file has, and its rows.

    Args:
        path: The file.
        label: The words of which any may head the column of labels.
        kinds: The same for the column of numbers, by what it would then hold.
    """
    kind, rows = next(iter(columns_by_label(path, label, kinds, most=1).items()))
    return kind, rows


def columns_by_label(
    path: Path, label: Collection[str], kinds: Mapping[str, Collection[str]], most: int | None = None
) -> dict[str, list[tuple[Cell, float]]]:
    """Give the rows of each of `kinds` that the file has, or of the first so many. A heading is of its first fit."""
    grid = read_grids(path)[0]
    for header, row in enumerate(grid.rows):
        headings = [set(words(text(value))) for value in row]
        by_kind: dict[str, list[int]] = {}
        taken: set[int] = set()
        for kind, names in kinds.items():
            if columns := [column for column in _headed(headings, names) if column not in taken]:
                by_kind[kind] = columns
                taken.update(columns)
        labels = [column for column in _headed(headings, label) if column not in taken]
        if labels and by_kind:
            wanted = dict(list(by_kind.items())[:most])
            for kind in (kind for kind, columns in wanted.items() if len(columns) > 1):
                raise InputError(f"{grid.where(header)}: more than one column could be {kind}; keep one")
            return {kind: _rows_under(grid, header, labels[0], columns[0]) for kind, columns in wanted.items()}
    raise InputError(f"{grid.source} needs a column {min(label)}, and one of {listed(list(kinds))}")


def _headed(headings: list[set[str]], names: Collection[str]) -> list[int]:
    return [column for column, heading in enumerate(headings) if not heading.isdisjoint(names)]


def _rows_under(grid: Grid, header: int, label_column: int, column: int) -> list[tuple[Cell, float]]:
    below = range(header + 1, len(grid.rows))
    marks = possible_marks((grid.at(row, column) for row in below), grid.delimiter)
    if len(marks) > 1:
        raise InputError(f"{grid.source}: its numbers could be thousands, or have three decimals; write one with four")
    reader = AmountReader(marks[0] if marks else None, takes_percent=True)
    rows: list[tuple[Cell, float]] = []
    for row in below:
        label = grid.at(row, label_column)
        value = grid.at(row, column)
        if label == value == "":
            continue
        try:
            number = reader.read(value)
        except InputError as error:
            raise InputError(f"{grid.where(row, column)}: {error}") from None
        if label == "" or not isinstance(number, float):
            raise InputError(f"{grid.where(row)}: this row lacks a value")
        if text(value).endswith("%"):
            number /= 100
        rows.append((float(text(label)) if text(label).isdecimal() else label, number))
    return rows
