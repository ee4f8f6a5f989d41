"""Cells chosen by address or by name, as the way out of any layout."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from runoff.errors import InputError, listed
from runoff.intake.grid import Grid, text

ADDRESS = re.compile(
    r"(?:\$?(?:'(?P<quoted>.+)'|(?P<sheet>[^!]+))!)?"
    r"\$?(?P<left>[A-Z]{1,3})\$?(?P<top>[1-9]\d*):\$?(?P<right>[A-Z]{1,3})\$?(?P<bottom>[1-9]\d*)",
    re.I,
)
TITLE_ROWS = 2


def chosen_ranges(
    file: str, asked: Sequence[str], names: Mapping[str, str], sheet: Callable[[str | None], Grid]
) -> list[Grid]:
    """Each of `asked` is `B3:L14`, `Sheet!B3:L14` or one of `names`, perhaps after a label such as `Motor paid=`."""
    grids = []
    for each in asked:
        label, _, target = (part.strip() for part in each.rpartition("="))
        name = next((name for name in names if name.casefold() == target.casefold()), "")
        address = ADDRESS.fullmatch(names.get(name, target))
        if not address:
            known = f"it has {listed(list(names), 12)}" if names else "names are read from xlsx files only"
            raise InputError(f"{target!r} is neither cells such as B3:L14 nor a range that {file} names; {known}")
        grid = sheet((address["quoted"] or "").replace("''", "'") or address["sheet"])
        top, bottom = sorted((int(address["top"]), int(address["bottom"])))
        left, right = sorted((_column(address["left"]), _column(address["right"])))
        columns = range(left - 1, min(right, grid.width))
        part = grid.part(range(top - 1, min(bottom, len(grid.rows))), columns)
        if not any(value != "" for row in part.rows for value in row):
            raise InputError(f"{grid.source} has nothing in {target}")
        titles = () if label else (*_titles_above(grid, top - 1, columns), *filter(None, [name.replace("_", " ")]))
        grids.append(replace(part, titles=titles, label=label))
    return grids


def _column(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _titles_above(grid: Grid, top: int, columns: range) -> list[str]:
    rows = grid.part(range(max(top - TITLE_ROWS, 0), top), columns).rows
    filled = ([value for value in row if value != ""] for row in rows)
    return [" ".join(map(text, row)) for row in filled if 0 < len(row) < 3 and isinstance(row[0], str)]
