"""The sheets and cells that are searched for tables are chosen here: all that are visible, or those asked for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from runoff.errors import InputError, listed
from runoff.intake.files.sheets import FRAME, Sheet
from runoff.intake.grid import column_number
from runoff.intake.propose.blocks import Area
from runoff.intake.propose.headings import measure_in
from runoff.intake.read_options import ReadOptions, option

ADDRESS = re.compile(
    r"(?:\$?(?:'(?P<quoted>.+)'|(?P<sheet>[^!]+))!)?"
    r"\$?(?P<left>[A-Z]{1,3})\$?(?P<top>[1-9]\d*):\$?(?P<right>[A-Z]{1,3})\$?(?P<bottom>[1-9]\d*)",
    re.I | re.A,
)
MOST_NAMES = 12  # in a message


@dataclass(frozen=True)
class Search:
    """Where to look: a `sheet`, or an `area` of it. `name` is the user's label for that, and `title` the workbook's."""

    sheet: Sheet
    area: Area | None = None
    name: str = ""
    title: str = ""


def searches(sheets: Sequence[Sheet], options: ReadOptions, notes: list[str]) -> list[Search]:
    """Choose among one file's sheets. Any sheet of premium is searched beside a chosen sheet or range."""
    file = sheets[0].file
    visible = [sheet for sheet in sheets if not sheet.hidden]
    premium = [sheet for sheet in visible if "premium" in sheet.name.casefold() or measure_in(sheet.name) == "premium"]
    if options.range:
        chosen = [
            _range(asked, sheets, [sheet for sheet in visible if sheet not in premium], options)
            for asked in options.range
        ]
    elif options.sheet and sheets[0].name:
        chosen = [Search(_sheet_named(options.sheet, sheets))]
    else:
        if hidden := [repr(sheet.name) for sheet in sheets if sheet.hidden]:
            notes.append(f"Skipped the hidden sheet(s) {listed(hidden)} of {file} ({option('sheet', 'NAME')}).")
        return [Search(sheet) for sheet in visible]
    notes += [f"Sheet {each.sheet.name!r} of {file} is hidden, and was read." for each in chosen if each.sheet.hidden]
    return chosen + [Search(sheet) for sheet in premium if all(sheet is not each.sheet for each in chosen)]


def _sheet_named(name: str, sheets: Sequence[Sheet]) -> Sheet:
    for sheet in sheets:
        if sheet.name.casefold() == name.casefold() or not sheet.name:
            return sheet
    names = [sheet.name for sheet in sheets]
    raise InputError(f"{sheets[0].file} has no sheet {name!r}, only {listed(names, MOST_NAMES)}")


def _range(asked: str, sheets: Sequence[Sheet], likely: Sequence[Sheet], options: ReadOptions) -> Search:
    """Find `B3:L14`, `Sheet!B3:L14` or a named range, perhaps after a label such as `Motor paid=`."""
    file = sheets[0].file
    if file == FRAME:
        raise InputError("a range is for a file; choose the cells of a DataFrame before passing it")
    label, _, target = (part.strip() for part in asked.rpartition("="))
    names = sheets[0].named_ranges
    name = next((name for name in names if name.casefold() == target.casefold()), "")
    address = ADDRESS.fullmatch(names.get(name, target))
    if not address:
        known = f"it has {listed(list(names), MOST_NAMES)}" if names else "names are read from xlsx files only"
        raise InputError(f"{target!r} is neither cells such as B3:L14 nor a range that {file} names; {known}")
    sheet_name = (address["quoted"] or "").replace("''", "'") or address["sheet"] or options.sheet
    if not sheet_name and len(likely) > 1:
        choices = listed([sheet.name for sheet in likely])
        raise InputError(f"say which sheet of {file} the range is on ({option('sheet', 'NAME')}): {choices}")
    sheet = _sheet_named(sheet_name, sheets) if sheet_name else (likely or sheets)[0]
    top, bottom = sorted(map(int, address.group("top", "bottom")))
    left, right = sorted(map(column_number, address.group("left", "right")))
    area = Area(range(top - 1, min(bottom, len(sheet.grid.rows))), range(left, min(right + 1, sheet.grid.width)))
    if not any(sheet.grid.at(row, column) != "" for row in area.rows for column in area.columns):
        raise InputError(f"{sheet.source} has nothing in {target}")
    return Search(sheet, area, label, name.replace("_", " "))
