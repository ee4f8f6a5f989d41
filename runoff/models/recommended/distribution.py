"""The recommended model's joint distribution of a triangle's future cells, and draws from it.

Each cumulative amount is lognormal above a floor, given a draw's spread, which multiplies all errors.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from runoff.core.triangle import Array, Triangle
from runoff.models.cross_classified.log_data import SettlementPriors
from runoff.models.recommended import errors, fitted
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import History
from runoff.models.recommended.inputs import scaled_history
from runoff.models.recommended.projection import Projection, project

ELEMENTS_AT_ONCE = 4_000_000  # draws times cells, which bounds the memory; a change alters the draws
SPREADS_TO_INTEGRATE = 200  # a cell's mean is its average over this many equally likely spreads


class LogMoments(NamedTuple):
    """The mean and standard deviation of the log of each cell above its floor, `(spread, cell)`."""

    mean: Array
    sd: Array


@dataclass(frozen=True, eq=False)
class Fit:
    """The recommended model, fitted to one triangle.

    Cells are the future ones in row order: of paid, and then of incurred if it is used.

    Attributes:
        history: The data, in the model's unit.
        projection: The central path, in the model's unit.
        constants: The tuned constants that were used.
        unit: The model's unit, in the triangle's currency.
        floor: `(cell,)`, the least cumulative amount, in the triangle's currency.
        room: `(cell,)`, from the floor to the central amount, likewise.
        relative_sd: `(cell,)`, the standard deviation of the cell's error, over its room.
        origin: `(cell,)`, the position of the cell's origin.
        within_origin: `(cell, shock)`, loadings on the shocks that each origin draws for itself.
        shared: `(cell, shock)`, loadings on the shocks that all share. A cell's two rows together have length one.
    """

    history: History
    projection: Projection
    constants: Constants
    unit: float
    floor: Array
    room: Array
    relative_sd: Array
    origin: Array
    within_origin: Array
    shared: Array

    def spreads(self, count: int) -> Array:
        """So many equally likely spreads, ascending. Their logs are normal, cut off at `FARTHEST_SPREAD`."""
        scores = ndtri((np.arange(count) + 0.5) / count)
        return np.exp(self.constants.spread_sd * scores.clip(-errors.FARTHEST_SPREAD, errors.FARTHEST_SPREAD))

    def log_moments(self, spreads: Array) -> LogMoments:
        """Each cell's lognormal under each of these spreads."""
        sd, lift = errors.log_scale(self.relative_sd, spreads[:, None], self.constants)
        return LogMoments(np.log(self.room) + lift - sd**2 / 2, sd)

    @property
    def mean_room(self) -> Array:
        """Each cell's mean above its floor, over all spreads, `(cell,)`."""
        spreads = self.spreads(SPREADS_TO_INTEGRATE)
        lift = errors.log_scale(self.relative_sd, spreads[:, None], self.constants).lift
        return self.room * np.exp(lift).mean(axis=0)


def fit_triangle(triangle: Triangle, options: SettlementPriors) -> Fit:
    """Project a triangle and size its errors, with the constants that were tuned for the losses it has."""
    history, unit = scaled_history(triangle, options)
    constants = fitted.PAID_ALONE if history.incurred is None else fitted.WITH_CASE_RESERVES
    projection = project(history, constants)
    central = errors.central_cells(history, projection, constants)
    loadings = errors.loadings(history, errors.shocks(history, projection, constants))

    ahead = history.grid.ahead
    within_origin = np.concatenate([of_measure.within_origin[ahead] for of_measure in loadings])
    shared = np.concatenate([of_measure.shared[ahead] for of_measure in loadings])
    room = np.concatenate([of_measure[ahead] for of_measure in central.rooms])
    origin = np.tile(np.nonzero(ahead)[0], len(history.measures))
    sd = np.sqrt((within_origin**2).sum(axis=1) + (shared**2).sum(axis=1))
    floor_by_origin = triangle.latest_diagonal("paid") + unit * central.floor[:, 0]
    return Fit(
        history=history,
        projection=projection,
        constants=constants,
        unit=unit,
        floor=floor_by_origin[origin],
        room=unit * room,
        relative_sd=sd / room,
        origin=origin,
        within_origin=within_origin / sd[:, None],
        shared=shared / sd[:, None],
    )


def simulate(fit: Fit, spreads: Array, rng: np.random.Generator) -> Array:
    """Draw each cell less its origin's latest paid, `(draw, cell)`, with one draw for each of `spreads`.

    The draws are rescaled so that the mean of every cell is exact.
    """
    cells = _relative_draws(fit, spreads, rng)
    cells *= fit.mean_room / cells.mean(axis=0, dtype=float)
    latest_paid = fit.unit * fit.history.grid.at_latest(fit.history.paid)[fit.origin]
    cells += fit.floor - latest_paid
    return cells


def _relative_draws(fit: Fit, spreads: Array, rng: np.random.Generator) -> Array:
    """Draw each cell's height above its floor as a multiple of its room, `(draw, cell)`, in single precision."""
    within_origin = fit.within_origin.T.astype(np.float32)
    shared = fit.shared.T.astype(np.float32)
    relative_sd = fit.relative_sd.astype(np.float32)
    cells_by_origin = [np.flatnonzero(fit.origin == origin) for origin in np.unique(fit.origin)]
    loadings_by_origin = [_without_zero_rows(within_origin[:, cells]) for cells in cells_by_origin]

    draws = np.empty((len(spreads), len(fit.origin)), np.float32)
    chunk_size = max(1, ELEMENTS_AT_ONCE // len(fit.origin))
    for start in range(0, len(spreads), chunk_size):
        chunk = slice(start, start + chunk_size)
        sd, lift = errors.log_scale(relative_sd, spreads[chunk, None].astype(np.float32), fit.constants)
        scores = rng.standard_normal((len(sd), len(shared)), np.float32) @ shared
        for cells, loadings in zip(cells_by_origin, loadings_by_origin, strict=True):
            scores[:, cells] += rng.standard_normal((len(sd), len(loadings)), np.float32) @ loadings
        draws[chunk] = np.exp(lift + sd * (scores - sd / 2))
    return draws


def _without_zero_rows(loadings: Array) -> Array:
    """Drop from `(shock, cell)` the shocks that reach none of the cells, as those of an origin's past links do."""
    return loadings[loadings.any(axis=1)]
