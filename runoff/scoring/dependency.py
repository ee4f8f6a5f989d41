"""The correlation between two lines' errors (Meyers 2019, section 10)."""

from dataclasses import dataclass

import numpy as np

from runoff.core.elpd import elpd, loo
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


def dependency(forecasts: tuple[Forecast, ...], triangles: tuple[Triangle, ...], seed: int) -> Dependency:
    """Draw one rho for each pair of parameter draws, and compare the fit with and without it.

    `triangles` are the two forecasts' own, with any outcomes.
    """
    rng = np.random.default_rng(seed)
    if all("errors" in forecast.details for forecast in forecasts):
        return _from_errors(forecasts, rng)
    first, second, independent = _paired(forecasts, triangles, held_out=False)
    rho = draw_rho(first, second, rng)
    scores = _described(rho)
    scores["elpd_loo_independent"] = loo(independent).elpd.sum()
    scores["elpd_loo_dependent"] = loo(independent + _log_copula(first, second, rho)).elpd.sum()
    scores["elpd_loo_gain"] = scores["elpd_loo_dependent"] - scores["elpd_loo_independent"]
    first, second, independent = _paired(forecasts, triangles, held_out=True)
    if first.size:
        scores["elpd_test_independent"] = elpd(independent)
        scores["elpd_test_dependent"] = elpd(independent + _log_copula(first, second, rho))
        scores["elpd_test_gain"] = scores["elpd_test_dependent"] - scores["elpd_test_independent"]
    scores |= _combined_errors(forecasts, rho, rng)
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


def _from_errors(forecasts: tuple[Forecast, ...], rng: np.random.Generator) -> Dependency:
    """For a model with one set of standardised errors and no density. They are rescaled to unit variance."""
    errors = [forecast.details["errors"] for forecast in forecasts]
    masks = [~np.isnan(each) for each in errors]
    common = _shared(tuple(forecast.triangle for forecast in forecasts), masks, FEWEST_CELLS)
    own = [each[mask][cells] for each, mask, cells in zip(errors, masks, common, strict=True)]
    first, second = (np.tile(each / (np.sqrt(np.mean(each**2)) or 1), (forecasts[0].draws, 1)) for each in own)
    rho = draw_rho(first, second, rng)
    scores = _described(rho) | {"elpd_loo_gain": loo(_log_copula(first, second, rho)).elpd.sum()}
    return Dependency(rho, {name: float(value) for name, value in scores.items()})


def _log_copula(first: Array, second: Array, rho: Array) -> Array:
    """The bivariate normal log density less the two marginal ones."""
    rho = rho[:, None]
    return -0.5 * (np.log1p(-(rho**2)) + (rho**2 * (first**2 + second**2) - 2 * rho * first * second) / (1 - rho**2))


def _lognormal(forecast: Forecast) -> Lognormal:
    if forecast.lognormal is None:
        raise InputError(f"the dependency between lines needs a lognormal model, which {forecast.model} is not")
    return forecast.lognormal


def _shared(triangles: tuple[Triangle, ...], masks: list[Array], fewest: int = 0) -> tuple[Array, Array]:
    """Where the cells of the same origin and age lie among each triangle's marked cells."""
    ids = [
        np.add.outer(np.array(triangle.starts) * 1_000_000 + triangle.origin_months * 10_000, triangle.ages)[mask]
        for triangle, mask in zip(triangles, masks, strict=True)
    ]
    common, first, second = np.intersect1d(ids[0], ids[1], return_indices=True)
    if len(common) < fewest:
        raise InputError(f"{triangles[0].name} and {triangles[1].name} share fewer than {fewest} cells")
    return first, second


def _paired(forecasts: tuple[Forecast, ...], triangles: tuple[Triangle, ...], held_out: bool) -> tuple[Array, ...]:
    """Both lines' standardised residuals at their common cells, and their joint log density if independent."""
    values = [triangle.values[forecast.loss] for forecast, triangle in zip(forecasts, triangles, strict=True)]
    masks = [(v > 0) & ((triangle.calendar > 0) == held_out) for v, triangle in zip(values, triangles, strict=True)]
    residuals, densities, shared = [], [], _shared(triangles, masks, 0 if held_out else FEWEST_CELLS)
    for forecast, amounts, mask, common in zip(forecasts, values, masks, shared, strict=True):
        own = _lognormal(forecast).residuals(amounts, mask)
        residuals.append(own[:, common])
        densities.append(_lognormal(forecast).log_density_of(own, mask)[:, common])
    return *residuals, densities[0] + densities[1]


def _combined_errors(forecasts: tuple[Forecast, ...], rho: Array, rng: np.random.Generator) -> dict[str, float]:
    """The standard error of the two lines' total, from the same random numbers with and without rho."""
    futures = [forecast.triangle.future(forecast.loss) for forecast in forecasts]
    first, second = (rng.standard_normal((len(rho), future.sum())) for future in futures)
    ours, theirs = _shared(tuple(forecast.triangle for forecast in forecasts), futures)
    linked = second.copy()
    linked[:, theirs] = rho[:, None] * first[:, ours] + np.sqrt(1 - rho[:, None] ** 2) * second[:, theirs]

    def unpaid(line: int, noise: Array) -> Array:
        forecast = forecasts[line]
        return to_last_age(_lognormal(forecast).simulate(forecast.triangle, forecast.loss, noise), futures[line]).sum(1)

    base = unpaid(0, first)
    independent, dependent = ((base + unpaid(1, noise)).std(ddof=1) for noise in (second, linked))
    return {"se_independent": independent, "se_dependent": dependent, "se_ratio": dependent / independent}
