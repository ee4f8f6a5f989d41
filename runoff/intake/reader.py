"""Files or DataFrames to triangles."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from runoff.core.triangle import Triangle
from runoff.errors import InputError, listed
from runoff.intake.assemble import assemble
from runoff.intake.checks import doubts, require_premium_positive
from runoff.intake.file_to_grid import read_grids
from runoff.intake.grid import Grid, from_frame
from runoff.intake.read_options import ReadOptions
from runoff.intake.records import Collector, Record

Source: TypeAlias = str | PathLike[str] | pd.DataFrame


@dataclass(frozen=True)
class Reading:
    triangles: list[Triangle]
    notes: list[str]  # what was assumed or skipped, and what looks wrong

    def only(self) -> Triangle:
        if len(self.triangles) > 1:
            choices = [
                f"--{name} ({listed(values, 8)})"
                for name in ("line", "group")
                if len(values := list(dict.fromkeys(getattr(triangle, name) for triangle in self.triangles))) > 1
            ]
            raise InputError(f"there are {len(self.triangles)} triangles; choose one with {' and '.join(choices)}")
        require_premium_positive(self.triangles[0])
        return self.triangles[0]


def read(
    sources: Sequence[Source], options: ReadOptions, premium: Source | None = None, default_measure: str = "paid"
) -> Reading:
    """Read every triangle in `sources`. Tables are matched by group and line, whichever file or sheet they are in."""
    notes: list[str] = []
    collector = Collector(options, default_measure, notes)
    grids = [grid for source in sources for grid in _grids(source, options, notes)]
    premium_options = options.model_copy(update={"sheet": None})
    collector.collect(grids, [] if premium is None else _grids(premium, premium_options, notes))
    triangles = []
    for (group, line), records in _matched(collector.records, options, notes).items():
        if triangle := assemble(records, group, line, options, notes):
            triangles.append(triangle)
            notes += doubts(triangle)
    if not triangles:
        raise InputError(f"{grids[0].source} holds no paid or incurred amounts")
    if len({triangle.valuation for triangle in triangles}) > 1:
        notes.append("The triangles have different valuation dates. Only lines with the same date are combined.")
    return Reading(triangles, list(dict.fromkeys(notes)))


def _grids(source: Source, options: ReadOptions, notes: list[str]) -> list[Grid]:
    if isinstance(source, pd.DataFrame):
        return [from_frame(source, "the DataFrame")]
    if not isinstance(source, str | PathLike):
        raise InputError(f"expected a path or a DataFrame, not a {type(source).__name__}")
    return read_grids(Path(source), options, notes)


def _matched(
    records: dict[tuple[str, str], list[Record]], options: ReadOptions, notes: list[str]
) -> dict[tuple[str, str], list[Record]]:
    """Join names that differ only in case, give unlabelled premium to the one triangle it fits, and sort by name."""
    for position, (name, wanted) in enumerate((("group", options.group), ("line", options.line))):
        present = list(dict.fromkeys(key[position] for key in records if key[position]))
        if wanted and wanted.casefold() not in map(str.casefold, present):
            raise InputError(f"there is no {name} {wanted!r}; the data has {listed(present, 12) or f'no {name} names'}")
    spelling: dict[str, str] = {}
    joined: dict[tuple[str, str], list[Record]] = {}
    for (group, line), part in records.items():
        key = spelling.setdefault(f"g{group.casefold()}", group), spelling.setdefault(f"l{line.casefold()}", line)
        joined.setdefault(key, []).extend(part)
    losses = [key for key, part in joined.items() if not part or any(record.measure != "premium" for record in part)]
    for key in set(joined) - set(losses):
        fits = [other for other in losses if all(not a or not b or a == b for a, b in zip(key, other, strict=True))]
        rivals = [other for other in set(joined) - set(losses) if other != key and not all(map(all, fits))]
        if len(fits) == 1 and not (rivals and any(a and not b for a, b in zip(key, fits[0], strict=True))):
            joined[fits[0]] += joined[key] if joined[fits[0]] else []
        elif fits:
            raise InputError(
                f"{joined[key][0].where}: cannot tell which triangle this premium belongs to; "
                "name the line or group in both tables"
            )
        else:
            notes.append(f"There is premium for {' '.join(filter(None, key))}, but no losses of that name.")
    return {key: joined[key] for key in sorted(losses, key=lambda key: (len(key[0]), key))}
