"""What is left of the ultimates' errors as diagonals arrive. No covariance of all future cells is ever formed.

A cell's error is its origin's own part plus a few hundred shared shocks. Each origin's cells are whitened on their own,
in order of time, and are then independent observations in a regression on the shared shocks.
"""

from collections.abc import Iterator

import numpy as np

from runoff.core.triangle import Array

NUGGET = 1e-4  # of its variance, added to each cell on its own so that no cell is a function of others


def covariances(own: Array, shared: Array, origin: Array, steps: Array, last: Array) -> Iterator[Array]:
    """Of the cells `last` that are still to come, today and after each step. The other arguments are by cell."""
    seen = np.zeros_like(shared)  # each cell's innovation, as a loading on the shared shocks
    weight = np.zeros((len(last), len(origin)))  # each of `last`, as a loading on its origin's innovations
    for w in np.unique(origin):
        cells = np.flatnonzero(origin == w)
        cells = cells[np.argsort(steps[cells], kind="stable")]
        root = np.linalg.cholesky(own[cells] @ own[cells].T + NUGGET * np.eye(len(cells)))
        seen[cells] = np.linalg.solve(root, shared[cells])
        weight[np.ix_(origin[last] == w, cells)] = root[np.isin(cells, last)]
    precision, unexplained = np.eye(shared.shape[1]), shared[last]
    for step in range(steps[last].max(initial=0)):
        new, still = steps == step, steps[last] > step
        precision += seen[new].T @ seen[new]
        unexplained -= weight[:, new] @ seen[new]
        alone = (weight[still][:, steps > step] ** 2).sum(axis=1)
        yield unexplained[still] @ np.linalg.solve(precision, unexplained[still].T) + np.diag(alone)
