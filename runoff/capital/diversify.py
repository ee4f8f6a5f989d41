"""This module combines several lines' margins, and allocates the result (Meyers 2019, Algorithm 2, Table 11.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from runoff.capital.basis import Basis
from runoff.capital.copula import Copula
from runoff.capital.line_capital import LineCapital
from runoff.core.seeds import derive_seed
from runoff.core.triangle import Array

# The copula has so many points for each bin of a distribution, which trades accuracy against time. Time 0 has a
# single scenario, so it can afford more.
POINTS_PER_BIN_AT_START = 32
POINTS_PER_BIN_LATER = 4
# Marginal margins count as nearly cancelling unless their sum is above this share of the sum of their sizes.
LEAST_NET_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Diversified:
    """These are the margins of several lines, apart and together.

    Attributes:
        standalone: Each line's margin on its own, `(line,)`.
        marginal: The combined margin less that of all the other lines, `(line,)`.
        combined: The margin of all the lines together.
    """

    standalone: Array
    marginal: Array
    combined: float

    @property
    def credit(self) -> float:
        """The share of the standalone margins that diversification saves."""
        if not self.standalone.any():
            return 0.0
        return float(1 - self.combined / self.standalone.sum())

    @property
    def allocated(self) -> Array:
        """The combined margin in proportion to the marginal margins, `(line,)`.

        Negative correlations can make those nearly cancel, and the shares absurd; the standalone margins then serve.
        """
        is_stable = self.marginal.sum() > LEAST_NET_SHARE * np.abs(self.marginal).sum()
        shares = self.marginal if is_stable else self.standalone
        return self.combined * shares / (shares.sum() or 1.0)


def diversify(lines: Sequence[LineCapital], margins: Array, copula: Copula, basis: Basis, seed: int) -> Diversified:
    """Join the lines' distributions by a copula at every time and in every scenario, and price the total's capital.

    Args:
        lines: Each line's capital. It may have fewer scenarios than its margin had, so it is scaled to give that
            margin: the credit is then a ratio of figures from the same scenarios.
        margins: The standalone margins as posted, `(line,)`.
        copula: The dependence between the lines.
        basis: The risk measure and the cost of capital.
        seed: Fixes every random number.
    """
    rng = np.random.default_rng(seed)
    scenarios = min(line.sizes.shape[1] for line in lines)
    times = max(len(line.sizes) for line in lines)
    prices = basis.prices(times, lines[0].years_per_step)
    scaled_lines = [
        _shuffled_and_scaled(line, margin, scenarios, prices, basis, rng)
        for line, margin in zip(lines, margins, strict=True)
    ]
    combined = 0.0
    without_line = np.zeros(len(lines))  # the margin of all the lines but each one
    for time, price in enumerate(prices):
        points_per_bin = POINTS_PER_BIN_LATER if time else POINTS_PER_BIN_AT_START
        bins_by_line = copula.ranks(basis.bins * points_per_bin, derive_seed(seed, time)) // points_per_bin
        errors_by_line = [_errors_at(line, time, bins) for line, bins in zip(scaled_lines, bins_by_line, strict=True)]
        total = sum(errors_by_line, np.zeros((1, 1), np.float32))
        combined += price * basis.capital(total).mean()
        without_line += price * np.array([basis.capital(total - errors).mean() for errors in errors_by_line])
    return Diversified(standalone=margins, marginal=combined - without_line, combined=float(combined))


def combined_draws(draws: Sequence[Array], copula: Copula, seed: int) -> Array:
    """Return the lines' total, `(draw,)`, with each line's `draws` put in the order of the copula's ranks."""
    ranks_by_line = copula.ranks(len(draws[0]), seed)
    reordered = [np.sort(line)[ranks] for line, ranks in zip(draws, ranks_by_line, strict=True)]
    return np.sum(reordered, axis=0)


def combined_by_origin(values: Sequence[Array], copula: Copula, seed: int) -> Array:
    """Set the lines' `values`, each `(draw, origin)`, side by side, with the draws' totals in the copula's ranks."""
    ranks_by_line = copula.ranks(len(values[0]), seed)
    reordered = []
    for line, ranks in zip(values, ranks_by_line, strict=True):
        smallest_first = line.sum(axis=1).argsort()
        reordered.append(line[smallest_first[ranks]])
    return np.hstack(reordered)


def _shuffled_and_scaled(
    line: LineCapital, margin: float, scenarios: int, prices: Array, basis: Basis, rng: np.random.Generator
) -> LineCapital:
    """Keep a line's first so many `scenarios`, and scale them so that at `prices`, `(time,)`, they cost its `margin`.

    Their sizes are shuffled, since every line's come in the same order of variance, which would link the lines.
    """
    sizes = line.sizes[:, rng.permutation(scenarios)]
    shapes = line.shapes[:, :scenarios]
    mean_capital = (sizes * basis.capital(shapes)).mean(axis=1)
    cost = prices[: len(sizes)] @ mean_capital
    if cost > 0:
        sizes = sizes * (margin / cost)
    return LineCapital(sizes.astype(np.float32), shapes, line.years_per_step)


def _errors_at(line: LineCapital, time: int, bins: Array) -> Array:
    """Return a line's error at each of the copula's points, `(scenario, point)`. An axis of 1 stands for all.

    Args:
        line: The line's capital.
        time: The steps since the valuation date. A line that has run off by then has no error.
        bins: The bin of its distribution that each point falls in, `(point,)`.
    """
    if time >= len(line.sizes):
        return np.zeros((1, 1), np.float32)
    scenarios = slice(None) if time else slice(1)  # they are all the same at time 0
    sizes = line.sizes[time, scenarios]
    if not np.ptp(sizes):  # one of equal sizes will do, and saves work
        sizes = sizes[:1]
    shapes = line.shapes[time, scenarios].astype(np.float32)
    return sizes[:, None] * shapes.take(bins, axis=1)
