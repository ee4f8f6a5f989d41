"""This module computes rank-normalised split R-hat and bulk effective sample size (Vehtari et al. 2021).

The tests hold them to ArviZ's, whose import alone takes twice as long as a fit.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from runoff.core.triangle import Array


def rhat_and_ess(series: Mapping[str, Array]) -> tuple[dict[str, float], dict[str, float]]:
    """Measure how well the chains of each quantity have mixed.

    Args:
        series: The draws of each quantity by its name, `(chain, iteration)`.

    Returns:
        R-hat by name, which is the worse of that of the bulk and that of the tails, and bulk ESS by name.
    """
    rhat = {}
    ess = {}
    for name, values in series.items():
        halves = _split_chains(values)
        with np.errstate(invalid="ignore", divide="ignore"):
            bulk = _normal_scores(halves)
            tails = _normal_scores(np.abs(halves - np.median(halves)))
            rhat[name] = max(_rhat(bulk), _rhat(tails))
            ess[name] = _ess(bulk)
    return rhat, ess


def _split_chains(chains: Array) -> Array:
    """Make each half of a chain a chain of its own, so that a drift shows. An odd middle draw is dropped."""
    iterations = chains.shape[1]
    half = iterations // 2
    return np.vstack([chains[:, :half], chains[:, iterations - half :]])


def _normal_scores(values: Array) -> Array:
    """Replace each value by the normal quantile of its rank among all. Ties share their mean rank."""
    _, distinct_index, counts = np.unique(values, return_inverse=True, return_counts=True)
    twice_the_rank = 2 * counts.cumsum() - counts + 1  # a whole number, even for ties
    scores = _scores_by_twice_the_rank(values.size)[twice_the_rank]
    return scores[distinct_index].reshape(values.shape)


@lru_cache(4)
def _scores_by_twice_the_rank(size: int) -> Array:
    """Tabulate the normal quantile of `(rank - 3/8) / (size + 1/4)` for the ranks 0, 1/2, 1 and so on to `size`."""
    ranks = np.arange(2 * size + 1) / 2
    return ndtri((ranks - 3 / 8) / (size + 1 / 4))


def _variances(chains: Array) -> tuple[float, float]:
    """Estimate the variance within a chain, and the total variance, which adds that between chains."""
    within = chains.var(axis=1, ddof=1).mean()
    between = chains.mean(axis=1).var(ddof=1)
    total = within * (1 - 1 / chains.shape[1]) + between
    return within, total


def _rhat(chains: Array) -> float:
    """The ratio of the total standard deviation to that within a chain. It is one for chains that agree."""
    within, total = _variances(chains)
    return float(np.sqrt(total / within))


def _ess(chains: Array) -> float:
    """The number of independent draws that these chains, `(chain, iteration)`, are worth."""
    within, total = _variances(chains)
    if not total:
        return float(chains.size)
    autocorrelations = 1 - (within - _autocovariances(chains)) / total
    autocorrelations[0] = 1
    shortest_time = 1 / np.log10(chains.size)  # caps the ESS of chains whose draws alternate
    return float(chains.size / max(_autocorrelation_time(autocorrelations), shortest_time))


def _autocovariances(chains: Array) -> Array:
    """The mean over chains of the autocovariance at each lag from zero, by the fast Fourier transform."""
    iterations = chains.shape[1]
    padded_size = 1 << (2 * iterations - 1).bit_length()  # a power of two, long enough that no lag wraps round
    centred = chains - chains.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(centred, padded_size)) ** 2
    return np.fft.irfft(power.mean(axis=0), padded_size)[:iterations] / iterations


def _autocorrelation_time(autocorrelations: Array) -> float:
    """Estimate how many draws are worth one independent draw, by Geyer's initial monotone sequence.

    Lags are summed in pairs up to the first pair that is not positive, and no pair may exceed an earlier one.
    """
    pair_count = max(1, (len(autocorrelations) - 1) // 2)
    pairs = autocorrelations[: pair_count * 2].reshape(-1, 2).sum(axis=1)
    is_usable = np.append(pairs[:-1] > 0, False)
    stop = int(is_usable.argmin())
    monotone_pairs = np.minimum.accumulate(pairs[:stop])
    next_lag = autocorrelations[2 * stop]
    if pairs[stop] < 0:
        next_lag = max(next_lag, 0)
    return 2 * monotone_pairs.sum() - 1 + next_lag
