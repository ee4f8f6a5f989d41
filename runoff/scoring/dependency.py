"""This module estimates rho, the correlation between two lines' errors in the same cell (Meyers 2019, section 10)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runoff.core.elpd import elpd, enough_draws, loo
from runoff.core.forecast import Forecast, to_last_age
from runoff.core.lognormal import Lognormal
from runoff.core.settings_base import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError

GRID_POINTS = 200  # values of rho from -1 to 1, so 0.01 apart
FEWEST_CELLS = 6  # that two lines must share for rho to be estimated
# A cell's id packs its origin's start, its origin's length and its age, all in months, into separate digits.
ID_PER_START = 1_000_000
ID_PER_ORIGIN_MONTH = 10_000


class DependencySettings(Options):
    """This is the `dependency` section of params.yaml. It names the models whose errors are correlated."""

    models: tuple[str, ...] = ("csr", "ipi", "scc")


@dataclass(frozen=True, eq=False)
class Dependency:
    """This is the result for one pair of lines.

    Attributes:
        rho: Posterior draws of the correlation, `(draw,)`.
        scores: The pair's figures, by their column in the result file.
    """

    rho: Array
    scores: dict[str, float]


@dataclass(frozen=True, eq=False)
class LineErrors:
    """This is the part of one line's forecast that `dependency` needs.

    It is small, so a long book's lines can all be held at once.

    Attributes:
        model: The model's name.
        loss: The measure that was fitted.
        known: The triangle that the model saw.
        triangle: The same, with any outcomes.
        draws: The number of draws that are kept.
        standardised: The errors of a model that has one set of them and no density, `(origin, age)`.
        lognormal: The posterior of a lognormal model.
    """

    model: str
    loss: str
    known: Triangle
    triangle: Triangle
    draws: int
    standardised: Array | None
    lognormal: Lognormal | None

    @classmethod
    def of(cls, forecast: Forecast, triangle: Triangle) -> "LineErrors":
        """Take what is needed from a forecast, with only enough draws to score it. `triangle` may hold outcomes."""
        known_cells = (triangle.calendar <= 0).sum()
        kept = np.arange(forecast.draws)[enough_draws(forecast.draws, known_cells)]
        return cls(
            model=forecast.model,
            loss=forecast.loss,
            known=forecast.triangle,
            triangle=triangle,
            draws=len(kept),
            standardised=forecast.details.get("errors"),
            lognormal=forecast.lognormal.take(kept) if forecast.lognormal else None,
        )

    def with_draws(self, count: int) -> "LineErrors":
        """Keep so many draws, evenly spaced."""
        kept = np.arange(count) * self.draws // count
        lognormal = self.lognormal.take(kept) if self.lognormal else None
        return replace(self, draws=count, lognormal=lognormal)

    @property
    def fitted(self) -> Lognormal:
        """The lognormal posterior. A model that has none is refused."""
        if self.lognormal is None:
            raise InputError(f"the dependency between lines needs a lognormal model, which {self.model} is not")
        return self.lognormal


@dataclass(frozen=True, eq=False)
class _PairedCells:
    """These are the cells that two lines share. Every array is `(draw, cell)`."""

    first: Array  # the first line's standardised residuals
    second: Array
    log_density: Array  # of both lines' cells, if they are independent

    def log_density_given(self, rho: Array) -> Array:
        """The joint log density with this correlation, `(draw,)`."""
        return self.log_density + _log_copula(self.first, self.second, rho)


def dependency(lines: Sequence[LineErrors], seed: int) -> Dependency:
    """Draw one rho for each pair of two lines' parameter draws, and compare the fit with and without it."""
    rng = np.random.default_rng(seed)
    draws = min(line.draws for line in lines)
    first, second = [line.with_draws(draws) for line in lines]
    if first.standardised is not None and second.standardised is not None:
        rho, scores = _from_standardised_errors(first, second, rng)
    else:
        rho, scores = _from_lognormals(first, second, rng)
    scores = _rho_summary(rho) | scores
    return Dependency(rho, {name: float(value) for name, value in scores.items()})


def draw_rho(first: Array, second: Array, rng: np.random.Generator) -> Array:
    """Draw rho from its posterior, under the prior `2 Beta(2, 2) - 1`.

    The posterior is one-dimensional and needs only the sums of squares and products, so a grid replaces MCMC.

    Args:
        first: One line's standardised residuals, `(draw, cell)`.
        second: The other's, at the same cells.
        rng: The source of random numbers.

    Returns:
        One rho for each row of residuals, `(draw,)`.
    """
    draws, cells = first.shape
    grid = (np.arange(GRID_POINTS) + 0.5) * 2 / GRID_POINTS - 1
    unexplained = 1 - grid**2
    squares = (first**2 + second**2).sum(axis=1)
    products = (first * second).sum(axis=1)
    # The prior is proportional to `1 - rho^2`, and each cell's bivariate normal density divides by its root.
    log_density = (
        (1 - cells / 2) * np.log(unexplained)
        - np.outer(squares, 0.5 / unexplained)
        + np.outer(products, grid / unexplained)
    )
    cumulative = np.exp(log_density - log_density.max(axis=1, keepdims=True)).cumsum(axis=1)
    target = rng.random((draws, 1)) * cumulative[:, -1:]
    chosen = (cumulative < target).sum(axis=1)
    within_step = rng.uniform(-1, 1, draws) / GRID_POINTS
    return grid[chosen] + within_step


def _from_lognormals(first: LineErrors, second: LineErrors, rng: np.random.Generator) -> tuple[Array, dict[str, float]]:
    """Draw rho for two lognormal fits, and score what it adds on the fitted cells and on any held-out ones."""
    fitted = _pair_cells(first, second, held_out=False)
    rho = draw_rho(fitted.first, fitted.second, rng)
    scores = _elpd_comparison(
        "elpd_loo",
        independent=loo(fitted.log_density).elpd.sum(),
        dependent=loo(fitted.log_density_given(rho)).elpd.sum(),
    )
    held_out = _pair_cells(first, second, held_out=True)
    if held_out.first.size:
        scores |= _elpd_comparison(
            "elpd_test", independent=elpd(held_out.log_density), dependent=elpd(held_out.log_density_given(rho))
        )
    scores |= _standard_errors_of_total(first, second, rho, rng)
    return rho, scores


def _from_standardised_errors(
    first: LineErrors, second: LineErrors, rng: np.random.Generator
) -> tuple[Array, dict[str, float]]:
    """Draw rho, and score what it adds, for a model with one set of standardised errors and no density."""
    assert first.standardised is not None and second.standardised is not None
    first_cells = ~np.isnan(first.standardised)
    second_cells = ~np.isnan(second.standardised)
    in_first, in_second = _shared_cells(first.known, first_cells, second.known, second_cells, FEWEST_CELLS)
    first_errors = _unit_variance_rows(first.standardised[first_cells][in_first], first.draws)
    second_errors = _unit_variance_rows(second.standardised[second_cells][in_second], second.draws)
    rho = draw_rho(first_errors, second_errors, rng)
    gain = loo(_log_copula(first_errors, second_errors, rho)).elpd.sum()
    return rho, {"elpd_loo_gain": gain}


def _unit_variance_rows(errors: Array, draws: int) -> Array:
    """Rescale errors, `(cell,)`, to a mean square of one, and repeat them for every draw."""
    root_mean_square = np.sqrt(np.mean(errors**2))
    return np.tile(errors / (root_mean_square or 1), (draws, 1))


def _rho_summary(rho: Array) -> dict[str, float]:
    low, high = np.percentile(rho, [5, 95])
    return {"mean_rho": rho.mean(), "rho_05": low, "rho_95": high, "percentile_of_zero": 100 * (rho <= 0).mean()}


def _elpd_comparison(statistic: str, independent: float, dependent: float) -> dict[str, float]:
    """The three columns of one statistic: without rho, with it, and the gain."""
    return {
        f"{statistic}_independent": independent,
        f"{statistic}_dependent": dependent,
        f"{statistic}_gain": dependent - independent,
    }


def _log_copula(first: Array, second: Array, rho: Array) -> Array:
    """The bivariate normal log density less the two marginal ones, for residuals `(draw, cell)` and rho `(draw,)`."""
    rho = rho[:, None]
    return -0.5 * (np.log1p(-(rho**2)) + (rho**2 * (first**2 + second**2) - 2 * rho * first * second) / (1 - rho**2))


def _pair_cells(first: LineErrors, second: LineErrors, held_out: bool) -> _PairedCells:
    """Match two lines' positive cells: those after the valuation date if `held_out`, and else the fitted ones."""
    first_cells = _positive_cells(first, held_out)
    second_cells = _positive_cells(second, held_out)
    fewest = 0 if held_out else FEWEST_CELLS
    in_first, in_second = _shared_cells(first.triangle, first_cells, second.triangle, second_cells, fewest)
    first_residuals, first_density = _residuals_and_density(first, first_cells, in_first)
    second_residuals, second_density = _residuals_and_density(second, second_cells, in_second)
    return _PairedCells(first_residuals, second_residuals, first_density + second_density)


def _positive_cells(line: LineErrors, held_out: bool) -> Array:
    """Mark the held-out or else the fitted cells that have a logarithm, `(origin, age)`."""
    is_held_out = line.triangle.calendar > 0
    return (line.triangle.values[line.loss] > 0) & (is_held_out == held_out)


def _residuals_and_density(line: LineErrors, cells: Array, positions: Array) -> tuple[Array, Array]:
    """A line's standardised residuals and log densities, `(draw, cell)`, at these `positions` among marked `cells`."""
    residuals = line.fitted.residuals(line.triangle.values[line.loss], cells)
    log_density = line.fitted.log_density_of(residuals, cells)
    return residuals[:, positions], log_density[:, positions]


def _shared_cells(
    first: Triangle, first_cells: Array, second: Triangle, second_cells: Array, fewest: int = 0
) -> tuple[Array, Array]:
    """Find the origins and ages that are marked in both triangles' masks, and refuse fewer than `fewest`.

    Returns:
        Their positions among the first triangle's marked cells, and among the second's.
    """
    first_ids = _cell_ids(first)[first_cells]
    second_ids = _cell_ids(second)[second_cells]
    shared, in_first, in_second = np.intersect1d(first_ids, second_ids, return_indices=True)
    if len(shared) < fewest:
        raise InputError(f"{first.name} and {second.name} share fewer than {fewest} cells")
    return in_first, in_second


def _cell_ids(triangle: Triangle) -> Array:
    """Number the cells, `(origin, age)`, so that the same origin period and age match in any triangle."""
    origin_ids = np.array(triangle.starts) * ID_PER_START + triangle.origin_months * ID_PER_ORIGIN_MONTH
    return np.add.outer(origin_ids, triangle.ages)


def _standard_errors_of_total(
    first: LineErrors, second: LineErrors, rho: Array, rng: np.random.Generator
) -> dict[str, float]:
    """The standard error of the two lines' total, from the same random numbers with and without rho."""
    first_future = first.known.future(first.loss)
    second_future = second.known.future(second.loss)
    first_noise = rng.standard_normal((len(rho), first_future.sum()))
    second_noise = rng.standard_normal((len(rho), second_future.sum()))

    in_first, in_second = _shared_cells(first.known, first_future, second.known, second_future)
    rho = rho[:, None]
    correlated_noise = second_noise.copy()
    correlated_noise[:, in_second] = rho * first_noise[:, in_first] + np.sqrt(1 - rho**2) * second_noise[:, in_second]

    first_unpaid = _total_unpaid(first, first_noise)
    independent = (first_unpaid + _total_unpaid(second, second_noise)).std(ddof=1)
    dependent = (first_unpaid + _total_unpaid(second, correlated_noise)).std(ddof=1)
    return {"se_independent": independent, "se_dependent": dependent, "se_ratio": dependent / independent}


def _total_unpaid(line: LineErrors, noise: Array) -> Array:
    """Simulate a line's total development to the last age, `(draw,)`, from standard normal noise, `(draw, cell)`."""
    development = line.fitted.simulate(line.known, line.loss, noise)
    return to_last_age(development, line.known.future(line.loss)).sum(axis=1)
