"""This module gives the ranks by which a copula joins lines, and builds and checks its correlation matrices."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from runoff.core.triangle import Array
from runoff.errors import InputError

TOLERANCE = 1e-9  # a matrix's entries and eigenvalues may be off by this much through rounding
SMALLEST_PROBABILITY = 1e-12  # keeps points off 0 and 1, whose quantiles are infinite
# There is a sample for each time. They are cached, as horizons share their ranks and correlations their points.
SAMPLES_CACHED = 40


@dataclass(frozen=True)
class Copula:
    """This is a normal or Student's t copula of several lines.

    Attributes:
        correlation: The rows of its correlation matrix, as tuples so that it can be a key of a cache.
        degrees_of_freedom: Those of Student's t, or None for the normal copula.
    """

    correlation: tuple[tuple[float, ...], ...]
    degrees_of_freedom: float | None = None

    def ranks(self, size: int, seed: int) -> Array:
        """Return each line's ranks, from 0, in a scrambled Sobol sample of the copula, `(line, size)`."""
        return _ranks(self, size, seed)


@dataclass(frozen=True, eq=False)
class _SobolSample:
    """These are the independent variates that a copula's sample is made from.

    Attributes:
        normals: Standard normals, `(line, size)`.
        uniforms: What gives Student's t its random scale, `(size,)`.
    """

    normals: Array
    uniforms: Array


def uniform_correlation(lines: int, rho: float) -> Array:
    """Return the correlation matrix of so many `lines`, with `rho` for every pair."""
    return np.where(np.eye(lines, dtype=bool), 1.0, rho)


def require_valid(matrix: Array) -> None:
    """Refuse a square matrix that is not a correlation matrix, and say why."""
    cells_by_fault = {
        "has a diagonal entry other than 1": np.diag(np.abs(np.diag(matrix) - 1) > TOLERANCE),
        "has an entry outside -1 to 1": np.abs(matrix) > 1 + TOLERANCE,
        "is not symmetric": np.abs(matrix - matrix.T) > TOLERANCE,
    }
    for fault, is_faulty in cells_by_fault.items():
        if is_faulty.any():
            row, column = np.argwhere(is_faulty)[0] + 1
            raise InputError(f"the correlation matrix {fault}, at row {row}, column {column}")
    smallest = np.linalg.eigvalsh(matrix).min()
    if smallest < -TOLERANCE:
        raise InputError(
            f"the correlation matrix is not positive semi-definite (its smallest eigenvalue is {smallest:.3g}), "
            "so no lines can have these correlations together"
        )


def nearest_correlation(matrix: Array) -> Array:
    """Make pairwise estimates positive semi-definite: drop the negative eigenvalues, then restore the diagonal."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    if eigenvalues.min() >= 0:
        return matrix
    covariance = (eigenvectors * np.maximum(eigenvalues, 0)) @ eigenvectors.T
    variances = np.diag(covariance)
    return covariance / np.sqrt(np.outer(variances, variances))


@lru_cache(SAMPLES_CACHED)
def _ranks(copula: Copula, size: int, seed: int) -> Array:
    """Draw `size` points of a copula, and rank them within each line, `(line, size)`."""
    matrix = np.array(copula.correlation)
    require_valid(matrix)
    independent = _sobol_sample(len(matrix), size, seed)
    sample = _square_root(matrix) @ independent.normals
    if copula.degrees_of_freedom:
        chi_squares = scipy.special.chdtri(copula.degrees_of_freedom, independent.uniforms)
        sample /= np.sqrt(chi_squares)  # Student's t, but for a constant factor that changes no rank
    ranks = np.empty(sample.shape, np.int32)
    np.put_along_axis(ranks, sample.argsort(axis=1), np.arange(size, dtype=np.int32), axis=1)
    return ranks


def _square_root(matrix: Array) -> Array:
    """Return a correlation matrix's symmetric square root. Unlike a Cholesky factor, it exists for a singular one."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    roots = np.sqrt(np.where(eigenvalues > TOLERANCE, eigenvalues, 0))
    return (eigenvectors * roots) @ eigenvectors.T


@lru_cache(SAMPLES_CACHED)
def _sobol_sample(lines: int, size: int, seed: int) -> _SobolSample:
    """Take the first `size` points of a scrambled Sobol sequence, with a dimension for each line and one more."""
    power_of_two = int(np.ceil(np.log2(size)))
    points = scipy.stats.qmc.Sobol(lines + 1, rng=seed).random_base2(power_of_two)[:size]
    by_dimension = points.clip(SMALLEST_PROBABILITY, 1 - SMALLEST_PROBABILITY).T
    return _SobolSample(normals=scipy.special.ndtri(by_dimension[:-1]), uniforms=by_dimension[-1].copy())
