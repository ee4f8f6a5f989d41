"""A small table of one number against a label, such as a pattern by age or an index by year."""

from collections.abc import Collection, Mapping
from pathlib import Path

from runoff.errors import InputError, listed
from runoff.intake.amounts import AmountReader
from runoff.intake.files.formats import read_grids
from runoff.intake.grid import Cell, text
from runoff.intake.headers import words
from runoff.intake.read_options import ReadOptions


def two_columns(
    path: Path, label: Collection[str], kinds: Mapping[str, Collection[str]]
) -> tuple[str, list[tuple[Cell, float]]]:
    """The first of `kinds` that the file has, and its rows. A column is found by any of its words."""
    grid = read_grids(path, ReadOptions(), [])[0]
    found = ((number, *_columns(row, label, kinds)) for number, row in enumerate(grid.rows))
    header, labels, values = next((each for each in found if all(each[1:])), (0, [], []))
    if not values:
        raise InputError(f"{grid.source} needs a column {min(label)}, and one of {listed(list(kinds))}")
    kind, column = values[0]
    if len({c for other, c in values if other == kind}) > 1:
        raise InputError(f"{grid.where(header)}: more than one column could be {kind}; keep one")
    numbers = [r for r in range(header + 1, len(grid.rows)) if grid.at(r, labels[0]) != "" or grid.at(r, column) != ""]
    part = grid.part(numbers, [labels[0], column])
    percent = [text(row[1]).endswith("%") for row in part.rows]
    for cells, scaled in zip(part.rows, percent, strict=True):
        cells[1] = text(cells[1]).rstrip("% ") if scaled else cells[1]
    reader, rows = AmountReader(part, ((r, 1) for r in range(len(numbers))), ReadOptions()), []
    for r, (name, _) in enumerate(part.rows):
        if name == "" or not isinstance(number := reader.read(r, 1), float):
            raise InputError(f"{part.where(r)}: this row lacks a value")
        rows.append((float(name) if isinstance(name, str) and name.isdecimal() else name, number / 100 ** percent[r]))
    return kind, rows


def _columns(
    row: list[Cell], label: Collection[str], kinds: Mapping[str, Collection[str]]
) -> tuple[list[int], list[tuple[str, int]]]:
    said = [set(words(text(value))) for value in row]
    values = [(kind, c) for kind, names in kinds.items() for c, own in enumerate(said) if own & set(names)]
    return [c for c, own in enumerate(said) if own & set(label) and all(c != other for _, other in values)], values
