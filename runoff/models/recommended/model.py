"""The recommended model of paid losses: from a triangle to its draws, and to the Gaussian of its exact margin."""

from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.special import ndtri

from runoff.core.forecast import Forecast, to_last_age
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import InputError
from runoff.methods.exposure import expected_loss_ratios, exposure
from runoff.models.base import FutureGaussian, Model, Request, Ultimates
from runoff.models.cross_classified.log_data import SettlementPriors
from runoff.models.recommended import errors, filtering, fitted, notes
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import Grid, History
from runoff.models.recommended.projection import Projection, project

ELEMENTS_AT_ONCE = 4_000_000
LEAST_INCURRED = 0.8  # of paid, on the latest diagonal; recoveries explain less than that
REAL_LOSS_RATIOS = (0.05, 3)  # outside them the premium is taken as a measure of exposure, in some other unit
SPREADS = 200  # to integrate over


@dataclass(frozen=True, eq=False)
class Fit:
    """Cells are the future ones in row order: of paid, and then of incurred if it is used."""

    history: History
    projection: Projection
    constants: Constants
    unit: float
    floor: Array  # (cell,): cumulative amounts, like `room`, in the triangle's own unit
    room: Array  # (cell,): from the floor to the central amount
    relative_sd: Array  # (cell,)
    origin: Array  # (cell,)
    own: Array  # (cell, shock): loadings on its origin's shocks and on the shared ones, together of length one
    shared: Array

    def spreads(self, count: int) -> Array:
        """Equally likely values, ascending."""
        z = ndtri((np.arange(count) + 0.5) / count).clip(-errors.FARTHEST_SPREAD, errors.FARTHEST_SPREAD)
        return np.exp(self.constants.spread_sd * z)

    def logs(self, spreads: Array) -> tuple[Array, Array]:
        """The mean and standard deviation of the log of each cell above its floor, `(spread, cell)`."""
        sd, lift = errors.log_scale(self.relative_sd, spreads[:, None], self.constants)
        return np.log(self.room) + lift - sd**2 / 2, sd

    @property
    def mean_room(self) -> Array:
        lift = errors.log_scale(self.relative_sd, self.spreads(SPREADS)[:, None], self.constants)[1]
        return self.room * np.exp(lift).mean(axis=0)


def run(request: Request[SettlementPriors]) -> tuple[Forecast, ...]:
    triangle, rng = request.triangle, request.rng()
    if request.loss != "paid":
        raise InputError("the recommended model forecasts paid losses; for incurred ones use cay or ipi")
    fit, future, latest = _fit(triangle, request.options), triangle.future("paid"), triangle.latest_diagonal("paid")
    spreads = rng.permutation(fit.spreads(request.draws))
    paid, *incurred = np.split(_simulate(fit, spreads, rng), len(fit.origin) // future.sum(), axis=1)
    beyond = None
    if incurred:
        finished = np.where(future[:, -1], 0, triangle.latest_diagonal("incurred") - latest)
        beyond = to_last_age(incurred[0] - paid, future) + finished
    forecast = Forecast(
        triangle,
        "paid",
        paid,
        parameters={"spread": spreads},
        beyond=beyond,
        details={"errors": _standardised(fit.history, fit.projection)},
    )
    notices = notes.on_the_data(triangle, fit.history, request.options)
    notices += notes.on_the_result(forecast, fit.history, fit.projection, fit.unit)
    return (replace(forecast, notices=notices),)


def future(forecast: Forecast, options: SettlementPriors, draws: Array) -> FutureGaussian:
    fit = _fit(forecast.triangle, options)
    mean, sd = fit.logs(forecast.parameters["spread"][draws])
    correlation = fit.own @ fit.own.T * (fit.origin[:, None] == fit.origin) + fit.shared @ fit.shared.T
    correlation += filtering.NUGGET * np.eye(len(correlation))
    measures = LOSSES[: 1 if fit.history.incurred is None else 2]
    return FutureGaussian(measures, mean, correlation * sd[:, :, None] * sd[:, None], fit.floor)


def ultimates(forecast: Forecast, options: SettlementPriors, draws: Array, measure: str, steps: Array) -> Ultimates:
    fit, future = _fit(forecast.triangle, options), forecast.triangle.future("paid")
    last = np.flatnonzero(np.nonzero(future)[1] == future.shape[1] - 1) + future.sum() * LOSSES.index(measure)
    mean, sd = (each[:, last] for each in fit.logs(forecast.parameters["spread"][draws]))
    left = filtering.covariances(fit.own, fit.shared, fit.origin, np.resize(steps[future], len(fit.origin)), last)
    open_sd = (sd[:, steps[future[:, -1], -1] > step] for step in count())
    return Ultimates(
        mean, (each * s[:, :, None] * s[:, None] for each, s in zip(left, open_sd, strict=False)), fit.floor[last]
    )


def expected(triangle: Triangle, options: SettlementPriors) -> Array:
    """Each origin's mean at the last age, with no simulation."""
    fit, future, ultimates = _fit(triangle, options), triangle.future("paid"), triangle.known("paid")
    ultimates[future] = (fit.floor + fit.mean_room)[: future.sum()]
    return ultimates[:, -1]


def _simulate(fit: Fit, spreads: Array, rng: np.random.Generator) -> Array:
    """Each cell less its origin's latest paid, `(draw, cell)`. The mean of every cell is exact."""
    cells = np.empty((len(spreads), len(fit.origin)), np.float32)
    own, shared, relative_sd = (each.T.astype(np.float32) for each in (fit.own, fit.shared, fit.relative_sd))
    groups = [np.flatnonzero(fit.origin == origin) for origin in np.unique(fit.origin)]
    used = [own[:, group][own[:, group].any(axis=1)] for group in groups]
    size = max(1, ELEMENTS_AT_ONCE // cells.shape[1])
    for some in (slice(start, start + size) for start in range(0, len(spreads), size)):
        sd, lift = errors.log_scale(relative_sd, spreads[some, None].astype(np.float32), fit.constants)
        z = rng.standard_normal((len(sd), len(shared)), np.float32) @ shared
        for group, loadings in zip(groups, used, strict=True):
            z[:, group] += rng.standard_normal((len(sd), len(loadings)), np.float32) @ loadings
        cells[some] = np.exp(lift + sd * (z - sd / 2))
    cells *= fit.mean_room / cells.mean(axis=0, dtype=float)
    cells += fit.floor - fit.unit * fit.history.grid.at_latest(fit.history.paid)[fit.origin]
    return cells


def _fit(triangle: Triangle, options: SettlementPriors) -> Fit:
    history, unit = _history(triangle, options)
    constants = fitted.PAID_ALONE if history.incurred is None else fitted.WITH_CASE_RESERVES
    projection, ahead = project(history, constants), history.grid.ahead
    rooms, floor = errors.central_cells(history, projection, constants)
    loadings = errors.loadings(history, errors.shocks(history, projection, constants))
    own, shared = (np.concatenate([each[ahead] for each in part]) for part in zip(*loadings, strict=True))
    room, origin = np.concatenate([each[ahead] for each in rooms]), np.tile(np.nonzero(ahead)[0], len(rooms))
    sd = np.sqrt((own**2).sum(axis=1) + (shared**2).sum(axis=1))
    floor = (triangle.latest_diagonal("paid") + unit * floor[:, 0])[origin]
    return Fit(
        history,
        projection,
        constants,
        unit,
        floor,
        unit * room,
        sd / room,
        origin,
        own / sd[:, None],
        shared / sd[:, None],
    )


def _history(triangle: Triangle, options: SettlementPriors) -> tuple[History, float]:
    known = [triangle.known(loss) for loss in LOSSES[: 2 if notes.has_case_reserves(triangle) else 1]]
    grid = Grid.of(triangle, ~np.isnan(sum(known)))
    _require_cells(triangle, grid, with_incurred=len(known) == 2)
    unit = float(np.abs(grid.at_latest(np.fmax.reduce(known))).mean())
    if not unit > 0:
        raise InputError(f"{triangle.name} has no losses on its latest diagonal")
    priced = triangle.premium is not None and bool((triangle.premium > 0).all()) and options.exposure == "premium"
    ratios = expected_loss_ratios(triangle, options)
    premium = exposure(triangle, "paid", options) if priced or ratios is not None else np.ones(len(grid.years))
    per_premium = unit / premium.mean()
    # Rounding hides the last bits, which a change of currency unit would alter.
    paid, *incurred = (np.round(np.where(np.isnan(sum(known)), 0, each) / unit, 12) for each in known)
    history = History(
        grid=grid,
        paid=paid,
        incurred=incurred[0] if incurred else None,
        exposure=premium / premium.mean(),
        priced=np.array(float(priced)),
        per_premium=np.array(per_premium if priced and REAL_LOSS_RATIOS[0] < per_premium < REAL_LOSS_RATIOS[1] else 0),
        expected=None if ratios is None else ratios * premium / unit,
    )
    return history, unit


def _require_cells(triangle: Triangle, grid: Grid, with_incurred: bool) -> None:
    if with_incurred and (uneven := grid.latest != triangle.latest_age("incurred")).any():
        raise InputError(
            f"paid and incurred end at different ages in origin {triangle.origins[uneven.argmax()]} of "
            f"{triangle.name}, and the recommended model starts from both; complete the latest diagonal, or use ipi"
        )
    if with_incurred:
        paid, incurred = (triangle.latest_diagonal(measure).sum() for measure in LOSSES)
        if incurred < LEAST_INCURRED * paid:
            raise InputError(
                f"the recommended model develops paid towards incurred, but in {triangle.name} the latest incurred is "
                f"{incurred:,.6g} and paid is {paid:,.6g}; check that both are in one unit and on one basis, or use csr"
            )
    if (unseen := grid.ahead.any(axis=0) & ~grid.seen.any(axis=0)).any():
        first, second = triangle.ages[unseen.argmax() :][:2]
        raise InputError(f"no origin of {triangle.name} has its amounts at both {first} and {second} months")
    if grid.seen.sum() < grid.seen.any(axis=0).sum() + 3:
        raise InputError(
            f"too few cells: {triangle.name} has {grid.seen.sum()} links, and this model needs 3 more than one an age"
        )


def _standardised(history: History, projection: Projection) -> Array:
    """The residuals of the losses as reported, `(origin, age)`; NaN where an age has only one."""
    noise, seen = projection.noise, history.grid.seen
    residuals = noise.residuals / np.sqrt(noise.dispersion * noise.by_age * noise.activity)
    return np.pad(np.where(seen & (seen.sum(axis=0) > 1), residuals, np.nan), ((0, 0), (1, 0)), constant_values=np.nan)


MODEL = Model(
    "A credibility blend of case development and paid development, fitted through a market cycle",
    __name__,
    run,
    SettlementPriors,
    uses=("incurred",),
    future=future,
    ultimates=ultimates,
    expected=expected,
    level_of="incurred",
    tuned=True,
    only_exact=True,
)
