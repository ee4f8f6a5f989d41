"""The over-dispersed Poisson bootstrap (England and Verrall 2002)."""

import numpy as np

from runoff.errors import InputError
from runoff.forecast import Forecast
from runoff.models.base import Model, Request
from runoff.models.chain_ladder import chain_ladder
from runoff.options import Options


def run(request: Request[Options]) -> tuple[Forecast, ...]:
    triangle, rng = request.triangle, request.rng()
    ladder = chain_ladder(triangle, request.loss)
    future, past = ladder.future, ~ladder.future
    fitted = np.diff(ladder.projected[:, -1:] / ladder.to_ultimate, prepend=0)
    actual = np.diff(ladder.known, prepend=0)
    seen = ~np.isnan(actual)
    freedom = seen.sum() - sum(triangle.shape) + 1
    if freedom < 1:
        raise InputError(f"too few cells: {triangle.name} leaves the bootstrap no degrees of freedom")
    used = seen & (np.abs(fitted) > 1e-9 * np.abs(fitted).max())
    residuals = (actual - fitted)[used] / np.sqrt(np.abs(fitted[used]))
    scale = (residuals**2).sum() / freedom
    pseudo = np.zeros((request.draws, *triangle.shape))
    sampled = rng.choice(residuals * np.sqrt(seen.sum() / freedom), (request.draws, past.sum()))
    pseudo[:, past] = fitted[past] + sampled * np.sqrt(np.abs(fitted[past]))
    pseudo = pseudo.cumsum(axis=2)
    factors = (pseudo[:, :, 1:] * ladder.links).sum(axis=1) / (pseudo[:, :, :-1] * ladder.links).sum(axis=1)
    means = np.diff(
        pseudo[:, :, -1:] * np.where(future[:, 1:], factors[:, None], 1).cumprod(axis=2), prepend=pseudo[:, :, -1:]
    )
    paid = np.sign(means) * scale * rng.poisson(np.abs(means) / scale)
    return (Forecast(triangle, request.loss, paid.cumsum(axis=2)[:, future[:, 1:]], warnings=ladder.warnings),)


MODEL = Model("Over-dispersed Poisson bootstrap", __name__, run)
