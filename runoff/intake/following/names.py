"""Each sheet is matched here to its entry in a saved reading, by names in which the dates may have changed."""

from collections.abc import Collection, Sequence

from runoff.errors import listed
from runoff.intake.files.sheets import Sheet
from runoff.intake.following.differences import Differences, LayoutChangedError
from runoff.intake.propose.headings import currency_in, measure_in, says_incremental, unit_in
from runoff.intake.reading.entries import Reading, SheetReading
from runoff.intake.reading.view import undated
from runoff.intake.words import basis_in


def entries_for(reading: Reading, sheets: Sequence[Sheet], differences: Differences) -> list[SheetReading]:
    """Give each sheet its entry, or an empty one if it is new. An entry whose sheet is gone is refused."""
    saved_files = _saved_files(reading, sheets, differences)
    is_chosen = bool(reading.options.sheet or reading.options.range)
    lists_every_sheet = any(entry.seen for entry in reading.sheets) and not is_chosen  # a typed reading need not
    entries = []
    for position, sheet in enumerate(sheets):
        of_file = [entry for entry in reading.sheets if entry.file == saved_files.get(sheet.file)]
        names = [other.name for other in sheets if other.file == sheet.file and not other.hidden]
        if alike := _entries_named(sheet, names, of_file, is_chosen, differences):
            namesakes = sum(other.source == sheet.source for other in sheets[:position])  # as DataFrames are
            entries.append(alike[min(namesakes, len(alike) - 1)])
            continue
        entries.append(SheetReading())
        may_be_later = any(entry.tables and undated(entry.sheet) == undated(sheet.name) for entry in of_file)
        if not sheet.hidden and (lists_every_sheet or may_be_later or not of_file):
            differences.append(f"{sheet.source} is new")
    for entry in reading.sheets:
        if entry.tables and not any(entry is used for used in entries):
            missing = f"sheet {entry.sheet!r} of {entry.file}" if entry.sheet else entry.file or "one of its `sheets`"
            raise LayoutChangedError(f"{missing} is not among {listed([sheet.source for sheet in sheets])}")
    return entries


def _saved_files(reading: Reading, sheets: Sequence[Sheet], differences: Differences) -> dict[str, str]:
    """Give each file the name that it has in the reading. If just one has another name, it was renamed."""
    files = list(dict.fromkeys(sheet.file for sheet in sheets))
    saved = list(dict.fromkeys(entry.file for entry in reading.sheets))
    matches = {}
    for file in files:
        if alike := [name for name in saved if undated(name) == undated(file)]:
            matches[file] = file if file in alike else alike[-1]
    unmatched = [file for file in files if file not in matches]
    unused = [name for name in saved if name not in matches.values()]
    if len(unmatched) == len(unused) == 1:
        matches[unmatched[0]] = unused[0]
        names_a_line = any(table.line for entry in reading.sheets if entry.file == unused[0] for table in entry.tables)
        if unused[0] and ((names_a_line and len(saved) > 1) or _say_otherwise(unmatched[0], unused[0])):
            differences.append(f"{unmatched[0]} is named for other amounts than {unused[0]} was")
    return matches


def _say_otherwise(name: str, saved: str) -> bool:
    """Tell whether a file's name gives its amounts another unit, form, measure or basis."""
    name = name.replace("_", " ")
    saved = saved.replace("_", " ")
    if any(says(name) != says(saved) for says in (unit_in, currency_in, says_incremental)):
        return True
    return any(says(name) and says(saved) and says(name) != says(saved) for says in (measure_in, basis_in))


def _entries_named(
    sheet: Sheet, names: Collection[str], of_file: list[SheetReading], is_chosen: bool, differences: Differences
) -> list[SheetReading]:
    """Find a sheet among the entries of its file. `names` are those of that file's visible sheets."""
    if same := [entry for entry in of_file if entry.sheet == sheet.name]:
        return same
    if sheet.hidden:
        return []
    dated = [entry for entry in of_file if undated(entry.sheet) == undated(sheet.name)]
    is_redated = len(dated) == 1 and sum(undated(name) == undated(sheet.name) for name in names) == 1
    is_next_part = not is_chosen and all(entry.tables and entry.tables[0].listing for entry in dated)
    if dated and (is_redated or is_next_part):
        return dated[-1:]
    if len(names) == len(of_file) == 1:
        if sheet.name and of_file[0].sheet:
            differences.append(f"{sheet.source} was named {of_file[0].sheet!r}")
        return of_file
    return []
