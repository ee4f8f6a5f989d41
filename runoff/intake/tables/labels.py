"""The measure, line and form that a table's titles, sheet or file give it."""

from dataclasses import replace
from pathlib import Path

from runoff.errors import InputError, listed
from runoff.intake.grid import Grid, text
from runoff.intake.headers import basis_in, is_total, line_in, measure_in, role_of, without_basis, words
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
        fits = fits and not any(measure_in(text(value)) for row in grid.rows[:3] for value in row[:2])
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
    nearest_first = [*table.labels[:-1], *table.inherited[::-1], table.labels[-1]]
    weakly = (role for title in table.titles if (role := role_of(title)) in ("paid", "incurred"))
    found = (named.get(label) or (measure_in(label) if label in table.inherited else None) for label in nearest_first)
    return next(filter(None, found), None) or next(weakly, None)


def holds_estimates(table: Table) -> bool:
    """As in an annual report, where each cell is the ultimate that was booked at the time."""
    said = {word for label in table.labels for word in words(label)}
    return bool(said & {"estimate", "estimates", "ultimate"}) and (
        table.turned or ("estimate" in said and not table.measure)
    )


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
        elif len({(id(other.grid), other.rows[0]) for other in siblings}) > len(
            {other.measure for other in siblings}
        ) or _on_several_bases(siblings):
            own = _titled(table, siblings)
            sheet = names[table] if basis_in(own) and not without_basis(own) and not one_name else ""
            names[table] = f"{sheet} {own}".strip() or names[table]
        if "bulk" in table.columns:
            names[table] = line_of_file(Path(table.grid.name)) or names[table]
    return names


def _on_several_bases(tables: list[Table]) -> bool:
    return len({basis_in(" ".join((*table.inherited, *table.titles))) for table in tables} - {""}) > 1


def _titled(table: Table, siblings: list[Table]) -> str:
    """The lines in the titles that tell it from its siblings; or else in the nearest title, or the corner."""
    axes = {"development", "dev", "age", "accident", "origin", "underwriting", "months"}

    def named(each: Table) -> list[str]:
        titles = (*each.inherited, *each.titles)
        return [line_in(title) for title in titles if measure_in(title) or not axes & set(words(title))]

    own, corner = named(table), table.heading(table.columns["origin"])
    telling = [name for name in own if name and not all(name in named(other) for other in siblings)]
    aligned = len({len(named(other)) for other in siblings}) == 1
    if found := " ".join(dict.fromkeys(telling)) if aligned and telling else "".join(own[-1:]):
        return found
    by_corner = table.ages and len({other.heading(other.columns["origin"]) for other in siblings}) > 1
    return line_in(corner) if by_corner and not axes & set(words(corner)) else ""
