"""What is left of the ultimates' errors as diagonals arrive. No covariance of all future cells is ever formed.

A cell's error is its origin's own part plus a few hundred shared shocks. Each origin's cells are whitened on their own,
in order of time, and are then independent observations in a regression on the shared shocks.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from runoff.core.triangle import Array

NUGGET = 1e-4  # of its variance, added to each cell on its own so that no cell is a function of others


class _Whitened(NamedTuple):
    """The cells as innovations, each being what a cell adds to the earlier ones of its origin.

    Attributes:
        regressors: `(cell, shared shock)`, each innovation's loading on the shared shocks.
        target_loadings: `(target, cell)`, each target's loading on its origin's innovations.
    """

    regressors: Array
    target_loadings: Array


def remaining_covariances(
    within_origin: Array, shared: Array, origin: Array, steps: Array, targets: Array
) -> Iterator[Array]:
    """Yield the covariance of the target cells that are still to come: today, and after each step.

    Args:
        within_origin: `(cell, shock)`, loadings on the shocks that each origin draws for itself.
        shared: `(cell, shock)`, loadings on the shocks that all origins share.
        origin: `(cell,)`, the origin of each cell.
        steps: `(cell,)`, the step at which each cell becomes known, from 1.
        targets: The positions of the cells at the last age, one for each open origin.
    """
    regressors, target_loadings = _whitened(within_origin, shared, origin, steps, targets)
    precision = np.eye(shared.shape[1])  # of the shared shocks, given the cells so far
    unexplained = shared[targets]  # the targets' loadings on them, less what those cells have revealed
    for step in range(steps[targets].max(initial=0)):
        is_new = steps == step
        is_open = steps[targets] > step
        precision += regressors[is_new].T @ regressors[is_new]
        unexplained -= target_loadings[:, is_new] @ regressors[is_new]
        shared_covariance = unexplained[is_open] @ np.linalg.solve(precision, unexplained[is_open].T)
        origin_variance = (target_loadings[is_open][:, steps > step] ** 2).sum(axis=1)
        yield shared_covariance + np.diag(origin_variance)


def _whitened(within_origin: Array, shared: Array, origin: Array, steps: Array, targets: Array) -> _Whitened:
    """Whiten each origin's cells by the Cholesky factor of their own covariance, in the order that they arrive."""
    regressors = np.zeros_like(shared)
    target_loadings = np.zeros((len(targets), len(origin)))
    for position in np.unique(origin):
        cells = np.flatnonzero(origin == position)
        cells = cells[np.argsort(steps[cells], kind="stable")]
        root = np.linalg.cholesky(within_origin[cells] @ within_origin[cells].T + NUGGET * np.eye(len(cells)))
        regressors[cells] = np.linalg.solve(root, shared[cells])
        target_loadings[np.ix_(origin[targets] == position, cells)] = root[np.isin(cells, targets)]
    return _Whitened(regressors, target_loadings)
