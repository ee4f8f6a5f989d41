"""The cycle panel as triangles and as arrays, for the scripts that tune and test on it."""

from dataclasses import dataclass, replace

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.intake import tidy
from runoff.intake.schedule_p.sources import from_package
from runoff.intake.selection import SelectSettings, candidates, select

FOLDS = 4
CYCLE = SelectSettings(panel="cycle", periods=(), lines=(), min_lines=1)


def squares(settings: SelectSettings = CYCLE) -> list[Triangle]:
    table = candidates(from_package()[0], settings)
    return tidy.to_triangles(table.merge(select(table, settings).query("selected")[tidy.KEY]))


def latest_corner(square: Triangle, size: int) -> Triangle:
    """The latest `size` origins at their first `size` ages."""
    return replace(
        square,
        origins=square.origins[-size:],
        starts=square.starts[-size:],
        ages=square.ages[:size],
        values={measure: values[-size:, :size] for measure, values in square.values.items()},
        premium=square.premium[-size:],
    )


@dataclass(frozen=True, eq=False)
class Panel:
    paid: Array  # (square, origin, age), with outcomes
    incurred: Array
    premium: Array  # (square, origin)
    line: Array
    date: Array  # the year of the valuation
    fold: Array  # an insurer lies in one fold, with all its lines and dates

    @classmethod
    def of(cls, triangles: list[Triangle]) -> "Panel":
        return cls(
            paid=np.array([t.values["paid"] for t in triangles]),
            incurred=np.array([t.values["incurred"] for t in triangles]),
            premium=np.array([t.premium for t in triangles]),
            line=np.array([t.line for t in triangles]),
            date=np.array([t.valuation // 12 - 1 for t in triangles]),
            fold=np.unique([int(t.group) for t in triangles], return_inverse=True)[1] % FOLDS,
        )

    def __getitem__(self, rows: Array | slice) -> "Panel":
        return Panel(*(values[rows] for values in vars(self).values()))


def distances(errors: Array) -> tuple[Array, Array]:
    """`E|X - y|` and `E|X - X'|` from draws less the outcome. CRPS is the first less half the second."""
    n = errors.shape[-1]
    return np.abs(errors).mean(axis=-1), np.sort(errors) @ (2 * np.arange(n) - n + 1) * 2 / (n * (n - 1))
