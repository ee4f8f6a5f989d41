"""How a large triangle's ultimates come to be known, given the variances and rho.

So many cells leave gamma in a narrow range, over which the model is linear in it. It then joins the levels and betas,
and is learnt as slowly as they are.
"""

from dataclasses import replace
from itertools import chain

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.models.base import Ultimates
from runoff.models.cross_classified.block import Block
from runoff.models.cross_classified.linear import LinearModel
from runoff.models.cross_classified.log_data import LogData


def ultimates(forecast: Forecast, data: LogData, blocks: list[Block], measure: str, steps: Array) -> Ultimates:
    triangle, loading = forecast.triangle, np.pad(data.loading, ((0, 0), (0, 1)))
    linear = {name: _linear(forecast, data, name, block) for name, block in zip(data.y, blocks, strict=True)}
    last = triangle.future(measure) & (np.arange(len(triangle.ages)) == len(triangle.ages) - 1)

    def after(step: int) -> tuple[Array, Array]:
        """The covariance does not depend on the values of the new cells."""
        known = [
            replace(block, y=np.where(triangle.future(name) & (steps <= step), 0, block.y))
            for name, (block, _) in linear.items()
        ]
        wanted = [last & (steps > step) & (name == measure) for name in data.y]
        return LinearModel(loading, data.priors.beta_sd, known).future(wanted)

    mean, covariance = after(0)
    offset = (data.offset[:, None] - linear[measure][1])[last]
    later = (after(step)[1] for step in range(1, steps[last].max(initial=0)))
    return Ultimates(mean + offset, chain([covariance], later))


def _linear(forecast: Forecast, data: LogData, measure: str, block: Block) -> tuple[Block, Array]:
    """The block at the mean gamma, with gamma as a coefficient; and what that adds to each cell's `y`."""
    if block.speed is None:
        return block, np.zeros(block.y.shape)
    gamma = forecast.parameters["gamma"].mean(keepdims=True, dtype=float)
    speed, beta = data.speed(gamma), forecast.lognormals[measure].beta.mean(axis=0, dtype=float)
    slope = np.outer(-forecast.triangle.years * speed[0] / (1 - gamma), beta)
    speeds = np.broadcast_to(speed, block.speed.shape)
    return replace(block, y=block.y + slope * gamma, speed=speeds, slope=slope * data.priors.gamma_sd), slope * gamma
