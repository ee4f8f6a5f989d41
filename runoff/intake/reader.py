"""Files or DataFrames to triangles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from runoff.core.triangle import Triangle
from runoff.errors import InputError, listed
from runoff.intake.assemble import assemble
from runoff.intake.describe import describe
from runoff.intake.doubts import doubts
from runoff.intake.files.formats import read_grids
from runoff.intake.grid import Grid, from_frame
from runoff.intake.headers import basis_in, measure_in, without_basis
from runoff.intake.lines import chosen_lines
from runoff.intake.listings.build import summed_listings
from runoff.intake.listings.reconciliation import in_words
from runoff.intake.listings.sources import (
    Listing,
    header_of_listing,
    listing_in_file,
    listing_in_frame,
    listing_in_grid,
)
from runoff.intake.premium import Key, require_premium_positive, with_premium
from runoff.intake.read_options import ReadOptions, option
from runoff.intake.records import Collector, Record
from runoff.intake.tables.find import find_tables
from runoff.intake.tables.table import Table
from runoff.intake.units import require_one_unit

Source: TypeAlias = str | PathLike[str] | pd.DataFrame


@dataclass(frozen=True)
class Reading:
    triangles: list[Triangle]
    notes: list[str]  # what was assumed or skipped, and what looks wrong
    reconciliation: tuple[dict[str, Any], ...] = ()  # of a listing, by measure

    @property
    def descriptions(self) -> list[str]:
        return [*map(describe, self.triangles), *map(in_words, self.reconciliation)]

    def only(self) -> Triangle:
        if len(self.triangles) > 1:
            choices = [
                f"--{name} ({listed(values, 8)})"
                for name in ("line", "group")
                if len(values := list(dict.fromkeys(getattr(triangle, name) for triangle in self.triangles))) > 1
            ]
            if len({basis_in(triangle.line) for triangle in self.triangles} - {""}) > 1:
                choices[0] += " or --basis"
            raise InputError(f"there are {len(self.triangles)} triangles; choose one with {' and '.join(choices)}")
        require_premium_positive(self.triangles[0])
        return self.triangles[0]


def read(
    sources: Sequence[Source], options: ReadOptions, premium: Source | None = None, default_measure: str = "paid"
) -> Reading:
    """Read every triangle in `sources`. Tables are matched by group and line, whichever file or sheet they are in."""
    notes: list[str] = []
    found = [each for source in sources for each in _contents(source, options, notes)]
    grids, listings = (
        [each for each in found if isinstance(each, Grid)],
        [each for each in found if isinstance(each, Listing)],
    )
    premium_options = options.model_copy(update={"sheet": None, "range": (), "listing": False})
    premiums = [] if premium is None else [g for g in _contents(premium, premium_options, notes) if isinstance(g, Grid)]
    reconciliation: tuple[dict[str, Any], ...] = ()
    if listings:
        premiums += _premium_beside(listings[0], grids, options, notes)
        cells, options, reconciliation = summed_listings(listings, options, notes)
        grids = [cells]
    elif asked := [name for name in ("cap", "by", "origin_by") if getattr(options, name)]:
        raise InputError(
            f"{asked[0]} is for a listing of claims, and {grids[0].source} was not read as one "
            f"({option('listing', '')})"
        )
    collector = Collector(options, default_measure, notes)
    collector.collect(grids, premiums)
    records = with_premium(_one_spelling(collector.records, options), notes)
    require_one_unit(records, options, notes)
    in_order = sorted(records, key=lambda key: (len(key[0]), key))
    triangles = [triangle for key in in_order if (triangle := assemble(records[key], *key, options, notes))]
    if not triangles:
        raise InputError(f"{grids[0].source} holds no paid or incurred amounts")
    lines = tuple(dict.fromkeys(filter(None, [*(line for _, line in collector.records), *options.add])))
    triangles = [
        replace(each, beside=tuple(line for line in lines if line != each.line))
        for each in chosen_lines(triangles, options, notes)
    ]
    notes += [doubt for triangle in triangles for doubt in doubts(triangle, options.incremental)]
    if len({triangle.valuation for triangle in triangles}) > 1:
        notes.append("The triangles have different valuation dates. Only lines with the same date are combined.")
    return Reading(triangles, list(dict.fromkeys(notes)), reconciliation)


def _contents(source: Source, options: ReadOptions, notes: list[str]) -> list[Grid | Listing]:
    """A listing in a CSV or Parquet file, or a DataFrame, is never taken apart into cells."""
    if isinstance(source, pd.DataFrame):
        if options.range:
            raise InputError("a range is for a file; choose the cells of a DataFrame before passing it")
        return [*listing_in_frame(source, options)] or [from_frame(source, "the DataFrame")]
    if not isinstance(source, str | PathLike):
        raise InputError(f"expected a path or a DataFrame, not a {type(source).__name__}")
    if listings := listing_in_file(Path(source), options, notes):
        return [*listings]
    grids = read_grids(Path(source), options, notes)
    claims = [grid for grid in grids if header_of_listing(grid, options) is not None]
    others = [grid for grid in grids if grid not in claims]
    if claims and not options.listing and any(_holds_a_triangle(grid, options) for grid in others):
        notes += [
            f"Skipped the claims in {grid.source}, beside triangles ({option('sheet', 'NAME')})." for grid in claims
        ]
        return [*others]
    return [*others, *(listing for grid in claims for listing in listing_in_grid(grid, options))]


def _holds_a_triangle(grid: Grid, options: ReadOptions) -> bool:
    return measure_in(grid.name) != "premium" and any(t.holds_losses for t in _tables(grid, options))


def _tables(grid: Grid, options: ReadOptions) -> list[Table]:
    return find_tables(grid, options.model_copy(update={"columns": {}}), [])


def _premium_beside(listing: Listing, grids: list[Grid], options: ReadOptions, notes: list[str]) -> list[Grid]:
    if both := [grid for grid in grids if not options.listing and _holds_a_triangle(grid, options)]:
        raise InputError(f"{listing.source} is a listing and {both[0].source} holds a triangle; read one of them")
    premiums = [
        grid
        for grid in grids
        if measure_in(grid.name) == "premium"
        or any("premium" in t.columns and not t.holds_losses for t in _tables(grid, options))
    ]
    notes += [f"Skipped {grid.source}, which holds no premium or listing." for grid in grids if grid not in premiums]
    return premiums


def _one_spelling(records: dict[Key, list[Record]], options: ReadOptions) -> dict[Key, list[Record]]:
    """Join names that differ only in case, and check that those asked for are there."""
    for position, (name, wanted) in enumerate((("group", options.group), ("line", options.line))):
        present = list(dict.fromkeys(key[position] for key in records if key[position]))
        known = {each.casefold() for each in (*present, *map(without_basis, present), *options.add)}
        if wanted and wanted.casefold() not in known:
            raise InputError(f"there is no {name} {wanted!r}; the data has {listed(present, 12) or f'no {name} names'}")
    spelling: dict[str, str] = {}
    joined: dict[Key, list[Record]] = {}
    for (group, line), part in records.items():
        key = spelling.setdefault(f"g{group.casefold()}", group), spelling.setdefault(f"l{line.casefold()}", line)
        joined.setdefault(key, []).extend(part)
    return joined
