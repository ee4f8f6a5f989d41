"""This module estimates the variance of link ratios and of their averages (Mack 1993).

`C[w, d]` is the amount of origin `w` at age `d`, `F[w, d]` its ratio to the next age, and `f[d]` that link's factor.
"""

from dataclasses import replace

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.methods.chain_ladder import ChainLadder, averaged, has_both_cells, link_volume
from runoff.methods.factors import FactorOptions, links_in_window, select_factors


def selected_for_risk(triangle: Triangle, loss: str, options: FactorOptions) -> ChainLadder:
    """Select the factors of `loss`, and mark the ratios that their risk is measured from.

    Those are the ratios that are kept. At an age that keeps none, the excluded ones come back: a factor that is typed
    in their place is known no better than their average was. No factor changes.
    """
    ladder = select_factors(triangle, loss, options)
    before_exclusions = has_both_cells(ladder.known) & links_in_window(triangle, options)
    keeps_a_ratio = ladder.weights.any(axis=0)
    links = np.where(keeps_a_ratio, ladder.links, before_exclusions)
    weights = averaged(ladder.known, links, options.average).weights
    return replace(ladder, links=links, weights=weights, volume=link_volume(ladder.known, links))


def link_variances(triangle: Triangle, ladder: ChainLadder, rule: str = "minimum") -> Array:
    """Estimate `sigma^2[d] = sum C[w, d] (F[w, d] - f[d])^2 / (n - 1)` from the `n` ratios of each link.

    Args:
        triangle: Only to name it in an error.
        ladder: The factors, and the ratios to measure them against.
        rule: How a link with fewer than two ratios is filled in: by Mack's `minimum` rule, or `log_linear`.
    """
    earlier = ladder.known[:, :-1]
    later = ladder.known[:, 1:]
    used = ladder.links & (earlier != 0)
    residuals = later - ladder.factors * earlier
    squares = np.divide(residuals**2, np.abs(earlier), out=np.zeros_like(earlier), where=used)
    count = used.sum(axis=0)
    is_measured = count > 1
    if is_measured.sum() < 2:
        raise InputError(f"too few cells: Mack needs two ages with two link ratios each, and {triangle.name} has not")
    variance = np.where(is_measured, squares.sum(axis=0) / np.maximum(count - 1, 1), np.nan)
    if rule == "log_linear":
        return np.where(is_measured, variance, log_linear(variance, np.arange(len(variance))))
    for link in np.flatnonzero(~is_measured).tolist():
        variance[link] = _by_minimum_rule(variance, link)
    return variance


def factor_variances(ladder: ChainLadder, variance: Array) -> Array:
    """Estimate the variance of each factor, `sigma^2 sum weight^2 / C`; by volume, that is `sigma^2 / sum C`.

    A factor that is typed where no ratio can be had is as uncertain as one ratio from an origin of average size.

    Args:
        ladder: The factors, and the weight of each ratio in them.
        variance: `sigma^2`, from `link_variances`, `(link,)`.
    """
    known_sizes = np.abs(ladder.known[:, :-1])
    terms = np.divide(ladder.weights**2, known_sizes, out=np.zeros_like(known_sizes), where=ladder.weights != 0)
    projected_sizes = np.nan_to_num(np.abs(ladder.projected[:, :-1]))
    total_size = projected_sizes.sum(axis=0)
    origin_count = (projected_sizes > 0).sum(axis=0)
    one_over_mean_size = np.divide(origin_count, total_size, out=np.zeros_like(total_size), where=total_size > 0)
    has_ratios = ladder.weights.any(axis=0)
    return variance * np.where(has_ratios, terms.sum(axis=0), one_over_mean_size)


def log_linear(values: Array, at: Array) -> Array:
    """Fit a straight line to the logs of the positive `values` against their positions, and read it `at` others."""
    positions = np.flatnonzero(values > 0)
    if len(positions) < 2:
        raise InputError("a log-linear extrapolation needs two ages with a positive sigma")
    line = np.polyfit(positions, np.log(values[positions]), 1)
    return np.exp(np.polyval(line, at))


def _by_minimum_rule(variance: Array, link: int) -> float:
    """Extrapolate `sigma^2` to `link` from the two before it in `variance`, never above either of them.

    The first two links have no two before them, and take the largest of all.
    """
    if link < 2:
        return np.nanmax(variance)
    two_before, one_before = variance[link - 2 : link]
    if two_before > 0:
        return min(one_before**2 / two_before, two_before, one_before)
    return 0.0
