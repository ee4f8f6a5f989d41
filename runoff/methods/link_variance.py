"""The variance of link ratios and of their averages (Mack 1993)."""

from dataclasses import replace

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.methods.chain_ladder import ChainLadder, averaged
from runoff.methods.factors import FactorOptions, links_in_window, selected


def selected_for_risk(triangle: Triangle, loss: str, options: FactorOptions) -> ChainLadder:
    """The selected factors, with the ratios that their risk is measured from.

    Those are the ratios that are kept. At an age that keeps none, the excluded ones come back: a factor that is typed
    in their place is known no better than their average was. No factor changes.
    """
    ladder = selected(triangle, loss, options)
    on_file = ~np.isnan(np.diff(ladder.known)) & links_in_window(triangle, options)
    links = np.where(ladder.weights.any(axis=0), ladder.links, on_file)
    _, weights = averaged(ladder.known, links, options.average)
    volume = np.where(links, ladder.known[:, :-1], 0).sum(axis=0)
    return replace(ladder, links=links, weights=weights, volume=volume)


def link_variances(triangle: Triangle, ladder: ChainLadder, rule: str = "minimum") -> Array:
    """`sigma^2[d] = sum C[w, d] (F[w, d] - f[d])^2 / (n - 1)`; `rule` fills in the links with one ratio."""
    before, after = ladder.known[:, :-1], ladder.known[:, 1:]
    used = ladder.links & (before != 0)
    squares = np.divide((after - ladder.factors * before) ** 2, np.abs(before), out=np.zeros_like(before), where=used)
    count = used.sum(axis=0)
    if (count > 1).sum() < 2:
        raise InputError(f"too few cells: Mack needs two ages with two link ratios each, and {triangle.name} has not")
    variance = np.where(count > 1, squares.sum(axis=0) / np.maximum(count - 1, 1), np.nan)
    if rule == "log_linear":
        return np.where(count > 1, variance, log_linear(variance, np.arange(len(variance))))
    for link in np.flatnonzero(count <= 1):
        if link < 2:
            variance[link] = np.nanmax(variance)
        else:
            earlier, later = variance[link - 2 : link]
            variance[link] = min(later**2 / earlier, earlier, later) if earlier > 0 else 0.0
    return variance


def factor_variances(ladder: ChainLadder, variance: Array) -> Array:
    """`sigma^2 sum weight^2 / C`, which for the volume-weighted average is `sigma^2 / sum C`.

    A factor that is typed where no ratio can be had is as uncertain as one ratio from an origin of average size.
    """
    size = np.abs(ladder.known[:, :-1])
    of_average = np.divide(ladder.weights**2, size, out=np.zeros_like(size), where=ladder.weights != 0).sum(axis=0)
    sizes = np.nan_to_num(np.abs(ladder.projected[:, :-1]))
    total_size = sizes.sum(axis=0)
    of_one_ratio = np.divide((sizes > 0).sum(axis=0), total_size, out=np.zeros_like(total_size), where=total_size > 0)
    return variance * np.where(ladder.weights.any(axis=0), of_average, of_one_ratio)


def log_linear(values: Array, at: Array) -> Array:
    """A straight line through the logs of the positive values, against their position."""
    used = np.flatnonzero(values > 0)
    if len(used) < 2:
        raise InputError("a log-linear extrapolation needs two ages with a positive sigma")
    return np.exp(np.polyval(np.polyfit(used, np.log(values[used]), 1), at))
