"""Correlation matrices, and the ranks that a copula gives."""

from dataclasses import dataclass

import numpy as np
import scipy

from runoff.core.triangle import Array
from runoff.errors import InputError

TOLERANCE = 1e-9


@dataclass(frozen=True)
class Copula:
    correlation: tuple[tuple[float, ...], ...]
    degrees_of_freedom: float | None = None  # None: normal; else Student's t

    def ranks(self, size: int, seed: int) -> Array:
        """`(line, size)`: each line's ranks in a scrambled Sobol sample."""
        matrix = np.array(self.correlation)
        require_valid(matrix)
        sobol = scipy.stats.qmc.Sobol(len(matrix) + 1, rng=seed).random_base2(int(np.ceil(np.log2(size))))[:size]
        sobol = sobol.clip(1e-12, 1 - 1e-12).T
        values, vectors = np.linalg.eigh(matrix)
        root = (vectors * np.sqrt(np.where(values > TOLERANCE, values, 0))) @ vectors.T
        sample = root @ scipy.special.ndtri(sobol[:-1])
        if self.degrees_of_freedom:
            sample /= np.sqrt(scipy.special.chdtri(self.degrees_of_freedom, sobol[-1]))
        return sample.argsort(axis=1).argsort(axis=1)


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
