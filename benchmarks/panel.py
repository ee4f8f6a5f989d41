"""This module gives the cycle panel, as triangles and as arrays, to the scripts that tune and test on it.

The panel is made of Schedule P squares, which are triangles with their outcomes, at many valuation dates.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runoff.core.triangle import Array, Triangle
from runoff.intake import tidy
from runoff.intake.schedule_p.sources import from_package
from runoff.intake.selection import SelectSettings, candidates, select

FOLDS = 4  # groups of insurers, for cross-validation
LAST_EARLY_DATE = 2001  # constants that are fitted to the valuations up to this year are tested on the later ones
CYCLE = SelectSettings(panel="cycle", periods=(), lines=(), min_lines=1)


@dataclass(frozen=True, eq=False)
class Panel:
    """Many squares of one shape, stacked. Indexing it picks squares.

    Attributes:
        paid: Cumulative amounts, with outcomes, `(square, origin, age)`.
        incurred: The same for incurred.
        premium: `(square, origin)`.
        date: The year of the valuation, `(square,)`.
        fold: From 0 to `FOLDS - 1`, `(square,)`. An insurer lies in one fold, with all its lines and dates.
    """

    paid: Array
    incurred: Array
    premium: Array
    date: Array
    fold: Array

    @classmethod
    def of(cls, triangles: list[Triangle]) -> "Panel":
        _, insurer_numbers = np.unique([int(triangle.group) for triangle in triangles], return_inverse=True)
        return cls(
            paid=np.array([triangle.values["paid"] for triangle in triangles]),
            incurred=np.array([triangle.values["incurred"] for triangle in triangles]),
            premium=np.array([triangle.premium for triangle in triangles]),
            date=np.array([valuation_year(triangle) for triangle in triangles]),
            fold=insurer_numbers % FOLDS,
        )

    def __getitem__(self, rows: Array | slice) -> "Panel":
        return Panel(**{name: values[rows] for name, values in vars(self).items()})


def squares(settings: SelectSettings = CYCLE) -> list[Triangle]:
    """Load the Schedule P squares that the settings select."""
    cells = candidates(from_package()[0], settings)
    selected_keys = select(cells, settings).query("selected")[tidy.KEY]
    return tidy.to_triangles(cells.merge(selected_keys))


def valuation_year(square: Triangle) -> int:
    """Give the year at whose end a square is valued."""
    return square.valuation // 12 - 1


def latest_corner(square: Triangle, size: int) -> Triangle:
    """Cut a square to its latest `size` origins at their first `size` ages."""
    return replace(
        square,
        origins=square.origins[-size:],
        starts=square.starts[-size:],
        ages=square.ages[:size],
        values={measure: values[-size:, :size] for measure, values in square.values.items()},
        premium=square.premium[-size:],
    )


def insurer_resamples(table: pd.DataFrame, count: int) -> list[Array]:
    """Draw `count` bootstrap samples of whole insurers, by the column `group`, and give each one's row positions."""
    rows_by_insurer = list(table.groupby("group").indices.values())
    rng = np.random.default_rng(1)
    samples = rng.integers(len(rows_by_insurer), size=(count, len(rows_by_insurer)))
    return [np.concatenate([rows_by_insurer[insurer] for insurer in sample]) for sample in samples]
