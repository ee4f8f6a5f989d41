"""The conditional of levels and betas against a dense normal, on random shapes with holes."""

import numpy as np
import pytest
from scipy import linalg

from runoff.models.cross_classified.block import Block
from runoff.models.cross_classified.linear import LinearModel

BETA_SD = 2.0


def random_model(rng):
    origins, ages = rng.integers(3, 7, 2)
    future = np.add.outer(np.arange(origins), np.arange(ages)) >= max(origins, ages)
    blocks = [
        Block(
            y=np.where(future | (rng.random(future.shape) < 0.15), np.nan, rng.normal(size=future.shape)),
            free=np.append(np.ones(ages - 1, bool), rng.random() < 0.5),
            sigma=rng.uniform(0.05, 0.3, (2, ages)),
            speed=rng.uniform(0.5, 1.5, (2, origins)) if rng.random() < 0.5 else None,
            rho=rng.uniform(-0.9, 0.9, (2, rng.choice([1, ages]))) if rng.random() < 0.7 else None,
            slope=rng.normal(size=future.shape) if rng.random() < 0.5 else None,
        )
        for _ in range(rng.integers(1, 3))
    ]
    return LinearModel(np.pad(rng.normal(size=(origins, origins)), ((0, 0), (0, 1))), BETA_SD, blocks), future


def dense(model, future, draw):
    """The design and the errors' covariance of the observed and future cells, their values, and which are observed."""
    levels = []
    betas = []
    errors = []
    values = []
    for block in model.blocks:
        w, d = np.nonzero(block.seen | future)
        levels.append(model.loading[w])
        levels[-1][:, -1] = 0 if block.slope is None else block.slope[w, d]
        speed = 1 if block.speed is None else block.speed[draw, w, None]
        betas.append(BETA_SD * speed * np.eye(len(block.free))[d][:, block.free])
        rho = 0 if block.rho is None else block.rho_by_age[draw, d]
        root = (np.eye(len(w)) + rho * ((d[:, None] == d) & (w[:, None] == w + 1))) * block.sigma[draw, d]
        errors.append(root @ root.T)
        values.append(block.y[w, d])
    y = np.concatenate(values)
    return np.hstack([np.vstack(levels), linalg.block_diag(*betas)]), linalg.block_diag(*errors), y, ~np.isnan(y)


@pytest.mark.parametrize("seed", range(25))
def test_the_future_cells_have_the_dense_conditional(seed):
    model, future = random_model(np.random.default_rng(seed))
    design, errors, y, seen = dense(model, future, 1)
    whole = design @ design.T + errors
    gain = np.linalg.solve(whole[seen][:, seen], whole[seen][:, ~seen]).T
    mean, covariance = model.future([future] * len(model.blocks))
    assert mean[1] == pytest.approx(gain @ y[seen], abs=1e-8)
    assert covariance[1] == pytest.approx(whole[~seen][:, ~seen] - gain @ whole[seen][:, ~seen], abs=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_draws_have_the_dense_mean_and_covariance(seed):
    rng = np.random.default_rng(seed)
    (model, future) = random_model(rng)
    index = np.repeat([0, 1], [7, 40_000])
    design, errors, y, seen = dense(model, future, 1)
    weighted = np.linalg.solve(errors[seen][:, seen], design[seen]).T
    covariance = np.linalg.inv(weighted @ design[seen] + np.eye(design.shape[1]))
    shown = linalg.block_diag(model.loading, BETA_SD * np.eye(design.shape[1] - model.loading.shape[1]))
    levels, betas = model.draw(index, rng)
    draws = np.hstack([levels, *(beta[:, block.free] for beta, block in zip(betas, model.blocks, strict=True))])[7:]
    root = np.linalg.cholesky(shown @ covariance @ shown.T)
    standard = np.linalg.solve(root, (draws - shown @ covariance @ weighted @ y[seen]).T)
    assert standard.mean(axis=1) == pytest.approx(0, abs=0.025)
    assert np.cov(standard) == pytest.approx(np.eye(len(root)), abs=0.035)
