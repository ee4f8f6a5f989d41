"""Correlation matrices, and the ranks that a copula gives."""

import numpy as np
from scipy import stats

from runoff.triangle import Array


def uniform_correlation(lines: int, rho: float) -> Array:
    return np.where(np.eye(lines, dtype=bool), 1.0, rho)


def nearest_correlation(matrix: Array) -> Array:
    """Make pairwise estimates positive semi-definite: drop the negative eigenvalues, then restore the diagonal."""
    values, vectors = np.linalg.eigh(matrix)
    if values.min() >= 0:
        return matrix
    clipped = (vectors * np.maximum(values, 0)) @ vectors.T
    return clipped / np.sqrt(np.outer(np.diag(clipped), np.diag(clipped)))


def ranks(correlation: Array, size: int, seed: int) -> Array:
    """`(line, size)`: each line's ranks in a scrambled Sobol sample of the normal copula."""
    sobol = stats.qmc.Sobol(len(correlation), rng=seed).random_base2(int(np.ceil(np.log2(size))))[:size]
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.where(values > 1e-10, values, 0))) @ vectors.T
    sample = root @ stats.norm.ppf(sobol.clip(1e-12, 1 - 1e-12)).T
    return sample.argsort(axis=1).argsort(axis=1)
