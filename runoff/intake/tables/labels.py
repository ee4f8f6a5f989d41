"""The measure, line and form that a table's titles, sheet or file give it."""

from dataclasses import replace
from pathlib import Path

from runoff.errors import InputError, listed
from runoff.intake.grid import Grid
from runoff.intake.headers import basis_in, is_total, line_in, measure_in, without_basis, words
from runoff.intake.read_options import ReadOptions, option
from runoff.intake.schedule_p.sources import line_of_file
from runoff.intake.tables.table import Table
from runoff.intake.vocabulary import WEAK


def spelled_out(grids: list[Grid]) -> list[Grid]:
    """A sheet `Pd` holds paid beside one called `Incd`, and is a line of business beside one called `BI`."""
    lines = {line_in(grid.name).casefold() for grid in grids if measure_in(grid.name)}

    def spelled(grid: Grid) -> Grid:
        name = " ".join(WEAK.get(word.casefold(), word) for word in grid.name.replace("_", " ").split())
        fits = not measure_in(grid.name) and measure_in(name) and line_in(name).casefold() in lines
        return replace(grid, name=name) if fits else grid

    return [spelled(grid) for grid in grids]


def named_measure(table: Table, only: bool, options: ReadOptions) -> str | None:
    """By the nearest label. Those of a sheet's only table must agree; among several, some are their neighbours'."""
    named = {label: measure for label in table.labels if (measure := measure_in(label))}
    if "premium" in table.columns:  # a title may speak of that column
        named = {label: measure for label, measure in named.items() if measure != "premium"} or named
    own = {label: measure for label, measure in named.items() if table.grid.is_sheet or label != table.grid.name}
    by_label = (table.ages or "value" in table.columns) and "measure" not in table.columns
    if only and by_label and len(set(own.values())) > 1:
        if options.measure:
            return options.measure
        raise InputError(
            f"{table.grid.source}: {listed(list(map(repr, own)))} disagree on what the table holds; reword one, or "
            f"say which it is ({option('measure', 'paid or incurred')})"
        )
    return next(iter(named.values()), None)


def holds_estimates(table: Table) -> bool:
    """As in an annual report, where each cell is the ultimate that was booked at the time."""
    return table.turned and any({"estimate", "estimates", "ultimate"} & set(words(label)) for label in table.labels)


def line_names(tables: list[Table], losses: list[Table]) -> dict[Table, str]:
    """The line that a sheet's name, a file's name or a title gives, where that is what tells tables apart."""
    names = {table: "" if is_total(name := line_in(table.grid.name)) else name for table in tables}
    one_name = len({names[table].casefold() for table in losses}) == 1
    if one_name:
        only = names[losses[0]] if losses[0].grid.is_sheet else ""
        names = {table: only if table in losses else "" for table in tables}
    for table in tables:
        siblings = [other for other in losses if other.grid.source == table.grid.source]
        if table.grid.label:
            names[table] = line_in(table.grid.label) or names[table]
        elif len({(id(other.grid), other.rows[0]) for other in siblings}) > len({other.measure for other in siblings}):
            own = _titled(table, siblings)
            sheet = names[table] if basis_in(own) and not without_basis(own) and not one_name else ""
            names[table] = f"{sheet} {own}".strip() or names[table]
        if "bulk" in table.columns:
            names[table] = line_of_file(Path(table.grid.name)) or names[table]
    return names


def _titled(table: Table, siblings: list[Table]) -> str:
    """The line in the nearest title that names one, or else in the corner."""
    axes = {"development", "dev", "age", "accident", "origin", "underwriting", "months"}
    titles = [title for title in table.titles if measure_in(title) or not axes & set(words(title))]
    corner = table.heading(table.columns["origin"])
    named = line_in(titles[-1]) if titles else ""
    if not named and table.ages and len({other.heading(other.columns["origin"]) for other in siblings}) > 1:
        return "" if axes & set(words(corner)) else line_in(corner)
    return named
