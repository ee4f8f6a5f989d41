"""How a large triangle's ultimates come to be known, given the variances and rho.

So many cells leave gamma, the change in settlement rate, in a narrow range, over which the model is linear in it.
It then joins the levels and betas, and is learnt as slowly as they are.
"""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.triangle import Array
from runoff.models.base import Ultimates
from runoff.models.cross_classified.block import Block
from runoff.models.cross_classified.linear import CellNormal, LinearModel
from runoff.models.cross_classified.log_data import LogData


class _Linearised(NamedTuple):
    """A block with gamma as one more coefficient, and what that has added to each cell's `y`, `(origin, age)`."""

    block: Block
    shift: Array


def linearised_ultimates(
    forecast: Forecast, data: LogData, blocks: list[Block], measure: str, steps: Array
) -> Ultimates:
    """The joint normal of the logs at the last age, and how its covariance shrinks as diagonals arrive.

    Args:
        forecast: The fit, which gives the mean gamma and betas.
        data: What it was fitted to.
        blocks: The regression of each measure of `data`, under the draws that are taken as given.
        measure: The one whose ultimates are wanted.
        steps: `(origin, age)`, the step at which each future cell becomes known.
    """
    triangle = forecast.triangle
    loading = np.pad(data.loading, ((0, 0), (0, 1)))  # the added coefficient is gamma's
    linearised = {name: _linearised(forecast, data, name, block) for name, block in zip(data.y, blocks, strict=True)}
    is_last_age = np.arange(len(triangle.ages)) == len(triangle.ages) - 1
    is_ultimate = triangle.future(measure) & is_last_age

    def after(step: int) -> CellNormal:
        """The ultimates still open after a step. New cells are put at zero, as the covariance ignores their values."""
        known_blocks = []
        wanted = []
        for name, (block, _) in linearised.items():
            has_arrived = triangle.future(name) & (steps <= step)
            known_blocks.append(replace(block, y=np.where(has_arrived, 0, block.y)))
            wanted.append(is_ultimate & (steps > step) & (name == measure))
        return LinearModel(loading, data.priors.beta_sd, known_blocks).future(wanted)

    today = after(0)
    offset = (data.offset[:, None] - linearised[measure].shift)[is_ultimate]
    later_covariances = (after(step).covariance for step in range(1, steps[is_ultimate].max(initial=0)))
    return Ultimates(today.mean + offset, chain([today.covariance], later_covariances))


def _linearised(forecast: Forecast, data: LogData, measure: str, block: Block) -> _Linearised:
    """Replace `beta[d] (1 - gamma)^years[w]` by its tangent at the mean gamma. A block with no gamma stays as it is."""
    if block.speed is None:
        return _Linearised(block, np.zeros(block.y.shape))
    gamma = forecast.parameters["gamma"].mean(keepdims=True, dtype=float)
    beta = forecast.lognormals[measure].beta.mean(axis=0, dtype=float)
    speed = data.speed(gamma)
    slope = np.outer(-forecast.triangle.years * speed[0] / (1 - gamma), beta)
    shift = slope * gamma
    tangent = replace(
        block,
        y=block.y + shift,
        speed=np.broadcast_to(speed, block.speed.shape),
        slope=slope * data.priors.gamma_sd,  # a coefficient is a standard normal a priori
    )
    return _Linearised(tangent, shift)
