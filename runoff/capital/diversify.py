"""The margin of several lines together, and its allocation (Meyers 2019, Algorithm 2 and Table 11.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from runoff.capital.basis import Basis
from runoff.capital.copula import Copula
from runoff.capital.outlook import Held
from runoff.core.seeds import derive_seed
from runoff.core.triangle import Array

BINS_AT_START, BINS_LATER = 32, 4  # copula points, in multiples of the number of bins


@dataclass(frozen=True, eq=False)
class Diversified:
    standalone: Array  # (line,)
    marginal: Array  # (line,): the combined margin less that of all the other lines
    combined: float

    @property
    def credit(self) -> float:
        return float(1 - self.combined / self.standalone.sum()) if self.standalone.any() else 0.0

    @property
    def allocated(self) -> Array:
        """The combined margin in proportion to the marginal margins.

        Negative correlations can make those nearly cancel, and the shares absurd; the standalone margins then serve.
        """
        stable = self.marginal.sum() > 0.5 * np.abs(self.marginal).sum()
        shares = self.marginal if stable else self.standalone
        return self.combined * shares / (shares.sum() or 1.0)


def diversify(lines: Sequence[Held], margins: Array, copula: Copula, basis: Basis, seed: int) -> Diversified:
    """Join the lines' distributions by the copula at every time and scenario.

    `margins` are the standalone margins as posted. `lines` may have fewer scenarios: each is scaled to give its posted
    margin, so the credit is a ratio of figures from the same scenarios.
    """
    rng, scenarios = np.random.default_rng(seed), min(line.sizes.shape[1] for line in lines)
    prices, sizes = basis.prices(max(len(line.sizes) for line in lines), lines[0].years_each), []
    for line, posted in zip(lines, margins, strict=True):
        own = line.sizes[:, rng.permutation(scenarios)]  # every line's come in the same order of variance
        cost = prices[: len(own)] @ (own * basis.capital(line.shapes[:, :scenarios])).mean(axis=1)
        sizes.append((own * (posted / cost if cost > 0 else 1)).astype(np.float32))
    combined, without = 0.0, np.zeros(len(lines))
    for time, price in enumerate(prices):
        repeats, some = (BINS_LATER, slice(scenarios)) if time else (BINS_AT_START, slice(1))
        bins = copula.ranks(basis.bins * repeats, derive_seed(seed, time)) // repeats
        parts = {
            number: _unless_alike(size[time, some])[:, None]
            * line.shapes[time, some].astype(np.float32).take(bins[number], 1)
            for number, (line, size) in enumerate(zip(lines, sizes, strict=True))
            if time < len(size)
        }
        total = sum(parts.values(), np.zeros((1, 1), np.float32))
        combined += price * basis.capital(total).mean()
        without += price * np.array([basis.capital(total - parts.get(n, 0)).mean() for n in range(len(lines))])
    return Diversified(margins, combined - without, float(combined))


def _unless_alike(sizes: Array) -> Array:
    return sizes if np.ptp(sizes) else sizes[:1]


def combined_draws(draws: Sequence[Array], copula: Copula, seed: int) -> Array:
    """The lines' total, with each line's draws re-sorted to the copula's ranks."""
    return np.sum(
        [np.sort(line)[rank] for line, rank in zip(draws, copula.ranks(len(draws[0]), seed), strict=True)], axis=0
    )


def combined_by_origin(values: Sequence[Array], copula: Copula, seed: int) -> Array:
    """Each line's `(draw, origin)` side by side, with its draws re-sorted by their totals to the copula's ranks."""
    ranks = copula.ranks(len(values[0]), seed)
    return np.hstack([line[line.sum(axis=1).argsort()[rank]] for line, rank in zip(values, ranks, strict=True)])
