"""The layout of some files is proposed here: which tables are read, their rows and columns, and what each holds."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runoff.core.triangle import Array
from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.amounts import has_number
from runoff.intake.files.sheets import Sheet
from runoff.intake.grid import UNCALCULATED, column_name, text
from runoff.intake.propose import headings as says
from runoff.intake.propose import naming
from runoff.intake.propose.areas import Search, searches
from runoff.intake.propose.blocks import Area, Block, bare_block, find_blocks
from runoff.intake.propose.columns import Sample, columns_beside_ages, columns_of_long_table
from runoff.intake.propose.listing_layout import find_listing, with_listing_names
from runoff.intake.propose.naming import Found
from runoff.intake.propose.orientation import orientation
from runoff.intake.propose.rows import with_rows
from runoff.intake.propose.titles import titles_of
from runoff.intake.read_options import UNIT_NAMES, ReadOptions, column_option, option
from runoff.intake.reading.entries import Column, Development, Table, column_span, row_span
from runoff.intake.reading.view import View, heading_of
from runoff.intake.words import words

DERIVED = re.compile(r"\b(severity|severities|projected|paid (to|over|/) (incurred|reported))\b|% of|^%|\(%\)", re.I)
MOST_COLUMNS_NAMED = 10
LEAST_SHARED = 1 / 3  # of a table's increments; rounding may move the rest by a unit
DECIMALS = 6  # to which differences are compared, as floats blur them


@dataclass(frozen=True)
class Files:
    """The opened files, each as its sheets: those of `losses`, and any separate one of `premium`."""

    losses: Sequence[Sequence[Sheet]]
    premium: Sequence[Sheet] = ()

    @property
    def sheets(self) -> list[Sheet]:
        return [*itertools.chain(*self.losses), *self.premium]


def find_tables(files: Files, options: ReadOptions, default_measure: str, notes: list[str]) -> list[Found]:
    """Find the tables to read. If none holds losses, give the nearest thing to one, for the user to correct."""
    places = [search for sheets in files.losses if sheets for search in searches(sheets, options, notes)]
    if not places:
        raise InputError("there is no file to read, or it has no visible sheet")
    names = [search.sheet.head.name for search in places]
    is_alone = len(places) == 1 or bool(options.range)
    tables = [found for search in places for found in _tables_in(search, names, is_alone, options, notes)]
    tables = _listings_or_triangles(tables, options, notes)
    premium_options = options.model_copy(update={"sheet": None, "range": (), "listing": False, "measure": None})
    for search in searches(files.premium, premium_options, notes) if files.premium else ():
        for found in _tables_in(search, [], True, premium_options, notes):
            tables.append(replace(found, measure="premium"))
    if not any(found.holds_losses for found in tables):
        return [found for found in tables if not found.holds_premium_alone][:1] or [_sketch(places[0])]
    for found in tables:
        if not found.holds_losses and not found.holds_premium_alone:
            notes.append(f"Skipped the table at {_where(found)}, which has no development column or ages.")
    tables = _in_one_form(
        [found for found in tables if found.holds_losses or found.holds_premium_alone], options, notes
    )
    lines = naming.line_names([found for found in tables if not found.view.table.listing])
    for found in tables:
        table = (
            _with_premium(found) if found.holds_premium_alone else naming.with_measure(found, default_measure, notes)
        )
        found.view = found.view.with_table(table.with_(line=lines.get(found, "")))
        found.view = found.view.with_table(naming.with_units(found))
        notes += _unused_columns(found.view) if found.holds_losses else []
    return with_listing_names(tables)


def _tables_in(search: Search, names: list[str], is_alone: bool, options: ReadOptions, notes: list[str]) -> list[Found]:
    """Find the tables of data in one sheet or range. `names` are those of all the sheets that are searched."""
    sheet = search.sheet
    if listing := find_listing(search, options):
        return [listing]
    sheet_name = naming.spelt_out(names, sheet.grid.name)
    if not is_alone and sheet.name and says.says_results(sheet_name):
        notes.append(f"Skipped {sheet.source}, as its name suggests results ({option('sheet', 'NAME')}).")
        return []
    area = search.area or Area(range(len(sheet.grid.rows)), range(sheet.grid.width))
    blocks = find_blocks(sheet.grid, area, options)
    if is_alone or says.measure_in(sheet_name):
        if not blocks:
            _require_calculated(sheet, area)
        bare = bare_block(sheet.grid, area)
        if bare and all(block.header.start > bare.rows[0] for block in blocks):  # small amounts may read like ages
            blocks = [bare]
    if not blocks and not is_alone and any(value != "" for row in sheet.grid.rows for value in row):
        notes.append(f"Skipped {sheet.source}, which holds no table of origins.")
    views = [_view(sheet, block, options, notes) for block in blocks]
    tables: list[Found] = []
    above: Sequence[str] = ()
    for view in sorted(views, key=lambda view: view.rows.start):
        titles = [*titles_of(view, views, options), *filter(None, [search.title])]
        # A table with fewer titles than the one before it stands under the others too.
        inherited = above[: max(len(above) - len(titles), 0)] if titles else ()
        above = [*inherited, *titles]
        found = Found(view, search.name, titles, inherited, sheet_name)
        is_filed_result = not is_alone and any(map(says.says_filed_results, titles))
        if _heads_link_ratios(view) or is_filed_result or (tables and _holds_results(found)):
            notes.append(f"Skipped the ratios or results at {_where(found)}.")
        else:
            naming.name_measure(found, len(views) == 1, options)
            tables.append(found)
    return tables


def _view(sheet: Sheet, block: Block, options: ReadOptions, notes: list[str]) -> View:
    """Describe a block's columns and rows."""
    grid = sheet.grid
    runs = orientation(grid, block, options) if block.across else None
    if runs:
        columns = columns_beside_ages(grid, block, runs.across == "origins", options)
    else:
        columns = columns_of_long_table(grid, block, options)
    for column in block.columns:
        if column not in columns and (heading := heading_of(grid, block.header, column)):
            columns[column] = Column(role="ignored", heading=heading)
    header = row_span(block.header) if block.header else None
    table = Table(header=header, rows=row_span(range(block.rows[0], block.rows[-1] + 1)), columns=_spans(columns))
    if runs:
        table = table.settled(runs.grounds, across=runs.across)
        if not block.header or block.side is None or _is_shifted(sheet, block):
            table = _as_bare_matrix(table, sheet, block, notes)
    view = View(sheet, table)
    return view.with_table(with_rows(view, block.rows, notes))


def _spans(columns: dict[int, Column]) -> dict[str, Column]:
    """Write neighbours that share one entry as a run."""
    spans = {}
    numbered = enumerate(sorted(columns))
    for _, run in itertools.groupby(numbered, lambda pair: (pair[1] - pair[0], id(columns[pair[1]]))):
        positions = [position for _, position in run]
        spans[column_span(range(positions[0], positions[-1] + 1))] = columns[positions[0]]
    return spans


def _is_shifted(sheet: Sheet, block: Block) -> bool:
    """Tell whether the ages start over the origins, as R writes a table."""
    row = block.header[-1]
    return sheet.grid.at(row, block.across[-1]) == "" and periods.age(sheet.grid.at(row, block.side or 0)) is not None


def _as_bare_matrix(table: Table, sheet: Sheet, block: Block, notes: list[str]) -> Table:
    """Number the ages where there are none above the amounts, and say what was taken for granted."""
    if block.header and block.side is not None:
        first, second = (periods.age(sheet.grid.at(block.header[-1], block.side + offset)) for offset in (0, 1))
        table = table.with_(header=None).with_columns([block.side], heading="")
        if first and second and (step := round(second.number - first.number)) in (3, 6, 12):
            ages = Development(kind="ages", unit=UNIT_NAMES[step], shift=round(first.number or step) - step)
            return table.settled("stated", development=ages)
        return table
    if table.across == "origins" and block.header:
        notes.append(f"{sheet.source} names no ages. Its rows were read as ages, and its columns as origins.")
        return table
    lacking = [name for name, is_given in (("origins", block.side is not None), ("ages", block.header)) if not is_given]
    notes.append(
        f"{sheet.source} names no {' or '.join(lacking)}. Its rows were read as origins, oldest first, and its "
        f"columns as ages ({option('across', 'origins')})."
    )
    return table


def _heads_link_ratios(view: View) -> bool:
    """Tell headings such as `12-24, 24-36` from ages such as `0-12, 12-24`."""
    labels = [view.heading(column) for column in view.across]
    spans = [span for span in map(periods.age, labels[:2]) if span and span.lower is not None]
    are_links = len(spans) == 2 and spans[0].number == spans[1].lower and spans[0].lower != 0
    return are_links and view.table.across == "ages" and not all(map(periods.is_period, labels))


def _holds_results(found: Found) -> bool:
    view = found.view
    is_summary = not view.across and min(view.columns) > 0 and not view.having("premium")  # beside a triangle
    headings = [view.heading(column) for column in view.having("ignored") if is_summary]
    labels = [says.OF_TIME.sub(" ", label) for label in (*found.labels[:-1], *headings)]
    return any(says.says_results(label) or DERIVED.search(label) for label in labels)


def _listings_or_triangles(tables: list[Found], options: ReadOptions, notes: list[str]) -> list[Found]:
    """Of a workbook that has both, read the triangles. Files of both kinds are refused."""
    listings = [found for found in tables if found.view.table.listing]
    triangles = [found for found in tables if found.holds_losses and found not in listings]
    if not listings or not triangles:
        return tables
    files_with_triangles = {found.view.sheet.file for found in triangles if found.view.sheet.name}
    if not options.listing and not files_with_triangles.issuperset(found.view.sheet.file for found in listings):
        sources = f"{listings[0].view.grid.source} is a listing and {triangles[0].view.grid.source} holds a triangle"
        raise InputError(f"{sources}; read one of them")
    skipped, kind = (triangles, "triangle") if options.listing else (listings, "claims")
    notes += [f"Skipped the {kind} in {found.view.grid.source} ({option('sheet', 'NAME')})." for found in skipped]
    return [found for found in tables if found not in skipped]


def _in_one_form(tables: list[Found], options: ReadOptions, notes: list[str]) -> list[Found]:
    """Of a triangle that is there both as increments and not, keep the form that was asked for."""
    wide = [found for found in tables if found.view.across and found.holds_losses]
    in_steps = [found for found in wide if any(map(says.says_incremental, found.labels))]
    names = naming.line_names(wide) if in_steps else {}
    skipped = []
    for steps, totals in itertools.product(in_steps, (found for found in wide if found not in in_steps)):
        is_unnamed_twin = not steps.measure and steps.view.sheet is totals.view.sheet
        is_same_line = names[steps].casefold() == names[totals].casefold()
        is_same_measure = steps.measure == totals.measure or is_unnamed_twin
        if is_same_line and is_same_measure and _are_steps_of(steps.view, totals.view):
            skipped.append(totals if options.incremental and not is_unnamed_twin else steps)
    notes += [f"Skipped the table at {_where(found)}, as it is there in another form too." for found in skipped]
    return [found for found in tables if found not in skipped]


def _are_steps_of(steps: View, totals: View) -> bool:
    """Tell whether many of one wide table's amounts are those of another, or its differences either way."""
    increments = _amounts(steps)
    increments = increments[np.abs(increments) > 0]
    cumulative = _amounts(totals)
    expected = np.concatenate([way.ravel() for way in (cumulative, np.diff(cumulative), np.diff(cumulative.T))])
    return bool(np.isin(increments.round(DECIMALS), expected.round(DECIMALS)).sum() >= LEAST_SHARED * len(increments))


def _amounts(view: View) -> Array:
    sample = Sample(view.grid, view.header, {}, view.kept_rows)
    return np.column_stack([sample.numbers(column) for column in view.across])


def _with_premium(found: Found) -> Table:
    """Give the role of premium to a table's amounts: its column of values, or else a column for each line."""
    view = found.view
    if view.having("premium", "value"):
        return view.table.with_columns(view.having("value"), role="ignored" if view.having("premium") else "premium")
    table = view.table
    for column in (column for column in view.having("ignored") if not says.is_total(view.heading(column))):
        table = table.with_columns([column], role="premium", line=says.line_in(view.heading(column)))
    return table


def _unused_columns(view: View) -> list[str]:
    """Name the columns of a table of cells that have a heading and no role, or have numbers and no heading."""
    if view.having("bulk") or view.table.listing:
        return []
    headings = [view.heading(column) for column in view.having("ignored")]
    unused = [name for name in headings if not says.is_total(name) and words(name) != ["period", "end"]]
    beyond = max(view.columns) + 1
    if view.across and not view.heading(beyond) and any(has_number(view.grid.at(row, beyond)) for row in view.rows):
        unused.append(column_name(beyond))
    return (
        [f"Columns of {view.grid.source} that were not used: {listed(unused, MOST_COLUMNS_NAMED)}."] if unused else []
    )


def _require_calculated(sheet: Sheet, area: Area) -> None:
    for row, column in itertools.product(area.rows, area.columns) if sheet.name else ():
        if sheet.grid.at(row, column) == UNCALCULATED:
            raise InputError(f"{sheet.grid.where(row, column)} is {UNCALCULATED}")


def _sketch(search: Search) -> Found:
    """Take the first row with several cells for a header, and leave every column's role to the user."""
    grid = search.sheet.grid
    area = search.area or Area(range(len(grid.rows)), range(grid.width))
    rows = [row for row in area.rows if sum(grid.at(row, column) != "" for column in area.columns) > 1]
    doubt = (
        "found no table: expected a header with origin, development and paid or incurred, or origins down and ages "
        f"across (for other names, {column_option('origin')}; for a part of a sheet, {option('range', 'B3:L14')})"
    )
    if len(rows) < 2:
        raise InputError(f"{grid.source}: {doubt}")
    columns = {column_name(c): Column(role="ignored", heading=text(grid.at(rows[0], c))) for c in area.columns}
    table = Table(header=str(rows[0] + 1), rows=row_span(range(rows[1], rows[-1] + 1)), columns=columns)
    return Found(View(search.sheet, table), doubt=doubt)


def _where(found: Found) -> str:
    return found.view.grid.where(found.view.rows.start, min(found.view.columns))
