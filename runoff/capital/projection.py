"""This module holds what every margin method produces: the risk that is left at each future date.

Time counts yearly steps from the valuation date, which is time 0. A *scenario* is one simulated sequence of future
diagonals. A *full* scenario has its whole distribution simulated at each time; the exact method has only a few.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from runoff.capital.basis import Basis
from runoff.capital.line_capital import LineCapital
from runoff.capital.sampling import bin_means, error_of_mean, in_batches
from runoff.core.triangle import Array


@dataclass(frozen=True, eq=False)
class StratifiedScenarios:
    """These are the scenarios of the exact method, of which only the first few are full.

    The others' capital is in the same ratio to their standard deviations, which makes the mean a ratio estimate.

    Attributes:
        deviations: About the standard deviation of what capital covers, `(time, scenario)`.
        positions: Where each lies, from 0 to 1, in the order that they are stratified by, `(scenario,)`.
        particles: The size of the posterior sample that they come from; infinite if that has no sampling error.
    """

    deviations: Array
    positions: Array
    particles: float


@dataclass(frozen=True, eq=False)
class RiskProjection:
    """This is the distribution that capital must cover, at each time and in each scenario.

    Attributes:
        distributions: One array for each time, `(full scenario or 1, bin)`: the means of equally likely bins,
            ascending, less their overall mean. A single row stands for every scenario.
        estimate: The expected ultimate, `(time, scenario)`.
        ess: The effective sample size of the posterior's weights, `(time, scenario)`.
        initial_batches: The sample behind time 0, in nearly independent batches, `(batch, value)`.
        years_per_step: The years between one time and the next.
        method: The name of the margin method that made it.
        stratified: The scenarios' standard deviations, where only some scenarios are full.
    """

    distributions: Sequence[Array]
    estimate: Array
    ess: Array
    initial_batches: Array
    years_per_step: float
    method: str
    stratified: StratifiedScenarios | None = None

    def scaled(self, ratios: Array, shift: float) -> "RiskProjection":
        """Multiply each time's errors by its entry of `ratios`, `(time,)`, and add `shift` to every estimate."""
        distributions = [values * np.float32(ratio) for values, ratio in zip(self.distributions, ratios, strict=True)]
        return replace(
            self,
            distributions=distributions,
            initial_batches=self.initial_batches * ratios[0],
            estimate=self.estimate + shift,
        )

    def capital(self, basis: Basis) -> Array:
        """Return the capital that is required, `(time, scenario)`: measured in full scenarios, and else by ratio."""
        full_capital = [basis.capital(values) for values in self.distributions]
        capital = self._capital_by_ratio(full_capital)
        for time, measured in enumerate(full_capital):
            capital[time, : len(measured)] = measured
        return capital

    def line_capital(self, capital: Array, basis: Basis) -> LineCapital:
        """Split each scenario's distribution into a size and a shape, for diversification.

        Under the exact method the scenarios differ in size and hardly in shape, so each time has one mean shape,
        scaled to a capital of 1. Reweighted draws differ in both, so each scenario keeps its distribution.

        Args:
            capital: What the method `capital` gives on this basis, `(time, scenario)`.
            basis: The risk measure.
        """
        if self.stratified is None:
            shapes = np.array(np.broadcast_arrays(*self.distributions))
            return LineCapital(np.ones(capital.shape), shapes, self.years_per_step)
        mean_shapes = np.array([values.mean(axis=0, keepdims=True, dtype=float) for values in self.distributions])
        their_capital = basis.capital(mean_shapes)[:, :, None]
        shapes = np.divide(mean_shapes, their_capital, out=np.zeros_like(mean_shapes), where=their_capital > 0)
        return LineCapital(capital, shapes, self.years_per_step)

    def error_of_later_cost(self, capital: Array, prices: Array) -> float:
        """Return the Monte Carlo error of the mean cost of the capital after time 0.

        With stratified scenarios it has three sources: which scenarios were drawn, the ratio that the few full ones
        give, and the finite sample of particles.

        Args:
            capital: What the method `capital` gives, `(time, scenario)`.
            prices: Today's cost of one unit of capital at each time, `(time,)`.
        """
        costs = prices @ capital
        if self.stratified is None:
            return error_of_mean(costs)
        full_counts = [len(values) for values in self.distributions]
        full_capital = [capital[time, :count] for time, count in enumerate(full_counts)]
        costs_by_ratio = prices @ self._capital_by_ratio(full_capital)
        full = max(full_counts)
        positions = self.stratified.positions
        residuals = (costs - costs_by_ratio)[:full]
        of_scenarios = _variance_within_strata(costs_by_ratio, positions) / len(positions)
        of_ratio = _variance_within_strata(residuals, positions[:full]) / full
        of_particles = costs_by_ratio.var() / self.stratified.particles
        return float(np.sqrt(of_scenarios + of_ratio + of_particles))

    def _capital_by_ratio(self, full_capital: Sequence[Array]) -> Array:
        """Estimate every scenario's capital, `(time, scenario)`, from that of the full scenarios at each time.

        It is their mean capital, times the scenario's standard deviation over their mean one where those are known.
        """
        scenarios = self.estimate.shape[1]
        capital = np.array([np.full(scenarios, measured.mean()) for measured in full_capital])
        if self.stratified is None:
            return capital
        for time, measured in enumerate(full_capital):
            if len(measured) <= 1:  # one distribution stands for every scenario
                continue
            deviations = self.stratified.deviations[time]
            mean_of_full = deviations[: len(measured)].mean()
            if mean_of_full:
                capital[time] *= deviations / mean_of_full
        return capital


def start_projection(
    initial_sample: Array,
    *,
    method: str,
    times: int,
    scenarios: int,
    full_scenarios: int,
    bins: int,
    particles: int,
    years_per_step: float,
) -> RiskProjection:
    """Make a projection with time 0 filled in, whose later times the caller fills in place.

    Args:
        initial_sample: Draws of what today's capital covers, in chain order so that batches are nearly independent.
        method: The name of the margin method.
        times: How many times there are, counting time 0.
        scenarios: How many scenarios there are.
        full_scenarios: How many of them get a distribution at each later time.
        bins: How many equally likely values stand for a distribution.
        particles: How many posterior draws there are, which is the effective sample size at time 0.
        years_per_step: The years between one time and the next.
    """
    mean = float(initial_sample.mean(dtype=float))
    today = bin_means(np.sort(initial_sample) - mean, bins).astype(np.float32)
    later = np.zeros((times - 1, full_scenarios, bins), np.float32)
    return RiskProjection(
        distributions=[today[None], *later],
        estimate=np.full((times, scenarios), mean),
        ess=np.full((times, scenarios), float(particles)),
        initial_batches=in_batches(initial_sample),
        years_per_step=years_per_step,
        method=method,
    )


def _variance_within_strata(values: Array, positions: Array) -> float:
    """Estimate the variance that stratification leaves, from the differences between neighbours in `positions`."""
    differences = np.diff(values[np.argsort(positions)])
    return float(np.mean(differences**2) / 2)
