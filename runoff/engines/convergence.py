"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021).

The tests hold them to ArviZ's, whose import alone takes twice as long as a fit.
"""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from runoff.core.triangle import Array


def rhat_and_ess(series: Mapping[str, Array]) -> tuple[dict[str, float], dict[str, float]]:
    """Each series is `(chain, iteration)`."""
    rhat, ess = {}, {}
    for name, values in series.items():
        half = values.shape[1] // 2
        split = np.vstack([values[:, :half], values[:, values.shape[1] - half :]])
        with np.errstate(invalid="ignore", divide="ignore"):
            bulk, tails = _scores(split), _scores(np.abs(split - np.median(split)))
            rhat[name], ess[name] = max(_rhat(bulk), _rhat(tails)), _ess(bulk)
    return rhat, ess


def _scores(values: Array) -> Array:
    """Normal scores. Ties share their mean rank."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return _by_twice_the_rank(values.size)[2 * counts.cumsum() - counts + 1][which].reshape(values.shape)


@lru_cache(4)
def _by_twice_the_rank(size: int) -> Array:
    return ndtri((np.arange(2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _variances(chains: Array) -> tuple[float, float]:
    """Within chains, and in all."""
    within = chains.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(ddof=1)


def _rhat(chains: Array) -> float:
    within, whole = _variances(chains)
    return float(np.sqrt(whole / within))


def _ess(chains: Array) -> float:
    """By Geyer's initial monotone sequence."""
    (within, whole), n = _variances(chains), chains.shape[1]
    if not whole:
        return float(chains.size)
    size = 1 << (2 * n - 1).bit_length()
    power = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), size)) ** 2
    rho = 1 - (within - np.fft.irfft(power.mean(axis=0), size)[:n] / n) / whole
    rho[0] = 1
    pairs = rho[: max(1, (n - 1) // 2) * 2].reshape(-1, 2).sum(axis=1)
    end = int(np.append(pairs[:-1] > 0, False).argmin())
    tau = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + (rho[2 * end] if pairs[end] >= 0 else max(rho[2 * end], 0))
    return float(chains.size / max(tau, 1 / np.log10(chains.size)))
