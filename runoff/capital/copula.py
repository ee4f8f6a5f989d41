"""Correlation matrices, and the ranks that a copula gives."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from runoff.core.triangle import Array
from runoff.errors import InputError

TOLERANCE = 1e-9
TIMES_KEPT = 40  # horizons share their ranks, and correlations their points


@dataclass(frozen=True)
class Copula:
    correlation: tuple[tuple[float, ...], ...]
    degrees_of_freedom: float | None = None  # None: normal; else Student's t

    def ranks(self, size: int, seed: int) -> Array:
        """`(line, size)`: each line's ranks in a scrambled Sobol sample."""
        return _ranks(self, size, seed)


@lru_cache(TIMES_KEPT)
def _ranks(copula: Copula, size: int, seed: int) -> Array:
    require_valid(matrix := np.array(copula.correlation))
    normals, uniform = _sobol(len(matrix), size, seed)
    values, vectors = np.linalg.eigh(matrix)
    sample = (vectors * np.sqrt(np.where(values > TOLERANCE, values, 0))) @ vectors.T @ normals
    if copula.degrees_of_freedom:
        sample /= np.sqrt(scipy.special.chdtri(copula.degrees_of_freedom, uniform))
    ranks = np.empty(sample.shape, np.int32)
    np.put_along_axis(ranks, sample.argsort(axis=1), np.arange(size, dtype=np.int32), axis=1)
    return ranks


@lru_cache(TIMES_KEPT)
def _sobol(lines: int, size: int, seed: int) -> tuple[Array, Array]:
    points = scipy.stats.qmc.Sobol(lines + 1, rng=seed).random_base2(int(np.ceil(np.log2(size))))[:size]
    points = points.clip(1e-12, 1 - 1e-12).T
    return scipy.special.ndtri(points[:-1]), points[-1].copy()


def uniform_correlation(lines: int, rho: float) -> Array:
    return np.where(np.eye(lines, dtype=bool), 1.0, rho)


def require_valid(matrix: Array) -> None:
    faults = {
        "has a diagonal entry other than 1": np.diag(np.abs(np.diag(matrix) - 1) > TOLERANCE),
        "has an entry outside -1 to 1": np.abs(matrix) > 1 + TOLERANCE,
        "is not symmetric": np.abs(matrix - matrix.T) > TOLERANCE,
    }
    for fault, where in faults.items():
        if where.any():
            row, column = np.argwhere(where)[0] + 1
            raise InputError(f"the correlation matrix {fault}, at row {row}, column {column}")
    if (smallest := np.linalg.eigvalsh(matrix).min()) < -TOLERANCE:
        raise InputError(
            f"the correlation matrix is not positive semi-definite (its smallest eigenvalue is {smallest:.3g}), "
            "so no lines can have these correlations together"
        )


def nearest_correlation(matrix: Array) -> Array:
    """Make pairwise estimates positive semi-definite: drop the negative eigenvalues, then restore the diagonal."""
    values, vectors = np.linalg.eigh(matrix)
    if values.min() >= 0:
        return matrix
    clipped = (vectors * np.maximum(values, 0)) @ vectors.T
    return clipped / np.sqrt(np.outer(np.diag(clipped), np.diag(clipped)))
