"""Whether a wide block has its ages across, or its origins, is told here."""

from typing import Literal, NamedTuple

import numpy as np

from runoff.core.triangle import Array
from runoff.intake import periods
from runoff.intake.amounts import has_number
from runoff.intake.grid import Cell, Grid, text
from runoff.intake.propose.blocks import Block
from runoff.intake.propose.columns import Sample
from runoff.intake.propose.headings import measure_in, role_of
from runoff.intake.read_options import ReadOptions
from runoff.intake.reading.entries import Grounds

STEADY = 0.9  # the share of cumulative amounts that rise from one age to the next, at least
CLEAR_LEAD = 0.1  # of that share over the share that rise from one origin to the next
FAR_MORE = 4  # how many times more the steps vary by age than by origin
FEWEST_STEPS = 3


class Orientation(NamedTuple):
    across: Literal["ages", "origins"]
    grounds: Grounds


def orientation(grid: Grid, block: Block, options: ReadOptions) -> Orientation:
    """Go by the labels where they show it. Two runs of plain numbers are told apart by the headings and the amounts."""
    if options.across:
        return Orientation(options.across, "stated")
    if block.side is None and block.header and _are_dated([grid.at(block.header[-1], c) for c in block.across]):
        return Orientation("origins", "confirmed")  # valuation dates would have the staircase the other way
    if block.side is None or not block.header:
        return Orientation("ages", "confirmed")  # by the staircase
    rows = [row for row in block.rows if periods.is_development(grid.at(row, block.side))]
    is_turned = _labels_show_turned(grid, block, block.side, rows)
    if is_turned is not None:
        return Orientation("origins" if is_turned else "ages", "stated")
    sample = Sample(grid, block.header, {}, rows)
    amounts = np.column_stack([sample.numbers(column) for column in block.across])
    is_turned = _amounts_show_turned(amounts, bool(options.incremental))
    corner = role_of(text(grid.at(block.header[-1], block.side)))
    above = {role_of(text(grid.at(block.header[-1] - 1, column))) for column in block.across if block.header[-1]}
    if corner == "development" or (corner != "origin" and "origin" in above):
        return Orientation("origins" if is_turned else "ages", "guessed" if is_turned is None else "confirmed")
    return Orientation("ages", "guessed" if is_turned and corner != "origin" else "confirmed")


def _labels_show_turned(grid: Grid, block: Block, side: int, rows: list[int]) -> bool | None:
    if not rows:  # origins across, with nothing below but premium
        return any(measure_in(text(grid.at(row, side))) == "premium" for row in block.rows)
    across = [grid.at(block.header[-1], column) for column in block.across]
    down = [grid.at(row, side) for row in rows]
    if _are_dated(across) and _are_dated(down):
        return _is_valued_down(grid, block, side, rows)
    if _are_dated(across) or _are_dated(down):
        return _are_dated(across)
    if _are_ages(across) != _are_ages(down):
        return _are_ages(down)
    return None


def _are_dated(labels: list[Cell]) -> bool:
    return 2 * sum(map(periods.is_period, labels)) > len(labels)


def _are_ages(labels: list[Cell]) -> bool:
    """Tell labels such as 12, 24 or `one year later`, which no numbered origins are."""
    numbers = [number for number in map(periods.origin_number, labels) if number is not None]
    return len(numbers) < len(labels) or (len(numbers) > 1 and numbers[1] - numbers[0] in (3, 6, 12))


def _is_valued_down(grid: Grid, block: Block, side: int, rows: list[int]) -> bool:
    """Nothing is valued before its origin begins."""
    is_later = set()
    for row in rows:
        down = periods.rough_start(grid.at(row, side))
        for column in block.across:
            across = periods.rough_start(grid.at(block.header[-1], column))
            value = grid.at(row, column)
            if down and across and abs(down - across) >= 12 and has_number(value) and text(value).strip("0.,"):
                is_later.add(down > across)
    return is_later == {True}


def _amounts_show_turned(amounts: Array, incremental: bool) -> bool | None:
    """Cumulative amounts rise steadily with age, by less and less. Increments vary most by age."""
    logs = np.ma.log(np.ma.masked_invalid(amounts))
    steps = [np.ma.diff(logs), np.ma.diff(logs.T)]  # across, and down
    if min(way.count() for way in steps) < FEWEST_STEPS:
        return None
    rises_across, rises_down = (float((way >= 0).mean()) for way in steps)
    if not incremental and max(rises_across, rises_down) >= STEADY and abs(rises_down - rises_across) >= CLEAR_LEAD:
        return rises_down > rises_across
    means = [way.mean(axis=0) for way in steps]
    varies = [float(np.abs(mean).mean() if incremental else mean.std()) for mean in means]
    both_rise = min(rises_across, rises_down) >= STEADY - CLEAR_LEAD
    if max(varies) > FAR_MORE * min(varies) and (incremental or both_rise):
        return varies[1] > varies[0]
    return None
