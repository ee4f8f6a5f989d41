"""The correlation between two lines' errors (Meyers 2019, section 10)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runoff.core.elpd import elpd, enough_draws, loo
from runoff.core.forecast import Forecast, to_last_age
from runoff.core.lognormal import Lognormal
from runoff.core.settings_base import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError

GRID = 200
FEWEST_CELLS = 6


class DependencySettings(Options):
    models: tuple[str, ...] = ("csr", "ipi", "scc")


@dataclass(frozen=True, eq=False)
class Dependency:
    rho: Array  # (draw,)
    scores: dict[str, float]


@dataclass(frozen=True, eq=False)
class Errors:
    """What its pairs need of one line's forecast. It is small, so a long book's lines can all be held at once."""

    model: str
    loss: str
    known: Triangle
    triangle: Triangle  # with any outcomes
    draws: int
    standardised: Array | None  # (origin, age), for a model with one set of errors and no density
    lognormal: Lognormal | None

    @classmethod
    def of(cls, forecast: Forecast, triangle: Triangle) -> "Errors":
        some = np.arange(forecast.draws)[enough_draws(forecast.draws, (triangle.calendar <= 0).sum())]
        fitted, errors = forecast.lognormal and forecast.lognormal.take(some), forecast.details.get("errors")
        return cls(forecast.model, forecast.loss, forecast.triangle, triangle, len(some), errors, fitted)

    def with_draws(self, count: int) -> "Errors":
        fitted = self.lognormal and self.lognormal.take(np.arange(count) * self.draws // count)
        return replace(self, draws=count, lognormal=fitted)

    @property
    def fitted(self) -> Lognormal:
        if self.lognormal is None:
            raise InputError(f"the dependency between lines needs a lognormal model, which {self.model} is not")
        return self.lognormal


def dependency(lines: Sequence[Errors], seed: int) -> Dependency:
    """Draw one rho for each pair of parameter draws, and compare the fit with and without it."""
    rng, lines = np.random.default_rng(seed), [line.with_draws(min(each.draws for each in lines)) for line in lines]
    if all(line.standardised is not None for line in lines):
        return _from_errors(lines, rng)
    first, second, independent = _paired(lines, held_out=False)
    rho = draw_rho(first, second, rng)
    scores = _described(rho)
    scores["elpd_loo_independent"] = loo(independent).elpd.sum()
    scores["elpd_loo_dependent"] = loo(independent + _log_copula(first, second, rho)).elpd.sum()
    scores["elpd_loo_gain"] = scores["elpd_loo_dependent"] - scores["elpd_loo_independent"]
    first, second, independent = _paired(lines, held_out=True)
    if first.size:
        scores["elpd_test_independent"] = elpd(independent)
        scores["elpd_test_dependent"] = elpd(independent + _log_copula(first, second, rho))
        scores["elpd_test_gain"] = scores["elpd_test_dependent"] - scores["elpd_test_independent"]
    scores |= _combined_errors(lines, rho, rng)
    return Dependency(rho, {name: float(value) for name, value in scores.items()})


def draw_rho(first: Array, second: Array, rng: np.random.Generator) -> Array:
    """One draw of rho for each row of standardised residuals, under the prior `2 Beta(2, 2) - 1`.

    The posterior is one-dimensional and needs only the sums of squares and products, so a grid replaces MCMC.
    """
    grid = (np.arange(GRID) + 0.5) * 2 / GRID - 1
    rest = 1 - grid**2
    squares, products = (first**2 + second**2).sum(axis=1), (first * second).sum(axis=1)
    log_density = (
        (1 - first.shape[1] / 2) * np.log(rest) - np.outer(squares, 0.5 / rest) + np.outer(products, grid / rest)
    )
    mass = np.exp(log_density - log_density.max(axis=1, keepdims=True)).cumsum(axis=1)
    step = (mass < rng.random((len(mass), 1)) * mass[:, -1:]).sum(axis=1)
    return grid[step] + rng.uniform(-1, 1, len(step)) / GRID


def _described(rho: Array) -> dict[str, float]:
    low, high = np.percentile(rho, [5, 95])
    return {"mean_rho": rho.mean(), "rho_05": low, "rho_95": high, "percentile_of_zero": 100 * (rho <= 0).mean()}


def _from_errors(lines: Sequence[Errors], rng: np.random.Generator) -> Dependency:
    """For a model with one set of standardised errors and no density. They are rescaled to unit variance."""
    errors = [line.standardised for line in lines if line.standardised is not None]
    masks = [~np.isnan(each) for each in errors]
    common = _shared([line.known for line in lines], masks, FEWEST_CELLS)
    own = [each[mask][cells] for each, mask, cells in zip(errors, masks, common, strict=True)]
    first, second = (np.tile(each / (np.sqrt(np.mean(each**2)) or 1), (lines[0].draws, 1)) for each in own)
    rho = draw_rho(first, second, rng)
    scores = _described(rho) | {"elpd_loo_gain": loo(_log_copula(first, second, rho)).elpd.sum()}
    return Dependency(rho, {name: float(value) for name, value in scores.items()})


def _log_copula(first: Array, second: Array, rho: Array) -> Array:
    """The bivariate normal log density less the two marginal ones."""
    rho = rho[:, None]
    return -0.5 * (np.log1p(-(rho**2)) + (rho**2 * (first**2 + second**2) - 2 * rho * first * second) / (1 - rho**2))


def _shared(triangles: Sequence[Triangle], masks: list[Array], fewest: int = 0) -> tuple[Array, Array]:
    """Where the cells of the same origin and age lie among each triangle's marked cells."""
    ids = [
        np.add.outer(np.array(triangle.starts) * 1_000_000 + triangle.origin_months * 10_000, triangle.ages)[mask]
        for triangle, mask in zip(triangles, masks, strict=True)
    ]
    common, first, second = np.intersect1d(ids[0], ids[1], return_indices=True)
    if len(common) < fewest:
        raise InputError(f"{triangles[0].name} and {triangles[1].name} share fewer than {fewest} cells")
    return first, second


def _paired(lines: Sequence[Errors], held_out: bool) -> tuple[Array, ...]:
    """Both lines' standardised residuals at their common cells, and their joint log density if independent."""
    triangles, values = [line.triangle for line in lines], [line.triangle.values[line.loss] for line in lines]
    masks = [(v > 0) & ((triangle.calendar > 0) == held_out) for v, triangle in zip(values, triangles, strict=True)]
    residuals, densities, shared = [], [], _shared(triangles, masks, 0 if held_out else FEWEST_CELLS)
    for line, amounts, mask, common in zip(lines, values, masks, shared, strict=True):
        own = line.fitted.residuals(amounts, mask)
        residuals.append(own[:, common])
        densities.append(line.fitted.log_density_of(own, mask)[:, common])
    return *residuals, densities[0] + densities[1]


def _combined_errors(lines: Sequence[Errors], rho: Array, rng: np.random.Generator) -> dict[str, float]:
    """The standard error of the two lines' total, from the same random numbers with and without rho."""
    futures = [line.known.future(line.loss) for line in lines]
    first, second = (rng.standard_normal((len(rho), future.sum())) for future in futures)
    ours, theirs = _shared([line.known for line in lines], futures)
    linked = second.copy()
    linked[:, theirs] = rho[:, None] * first[:, ours] + np.sqrt(1 - rho[:, None] ** 2) * second[:, theirs]

    def unpaid(line: int, noise: Array) -> Array:
        return to_last_age(lines[line].fitted.simulate(lines[line].known, lines[line].loss, noise), futures[line]).sum(
            1
        )

    base = unpaid(0, first)
    independent, dependent = ((base + unpaid(1, noise)).std(ddof=1) for noise in (second, linked))
    return {"se_independent": independent, "se_dependent": dependent, "se_ratio": dependent / independent}
