"""This module is the kernel that turns simulated draws into a density, so that any model can have a log score.

It is Student's t with 4 degrees of freedom. Its tails are heavy, so an outcome beyond every draw scores badly, but
not so badly that it rules a sum of scores.
"""

import numpy as np

from runoff.core.triangle import Array

# The kernel's width is `KERNEL_WIDTH * standard deviation * draws ** KERNEL_WIDTH_POWER`. A wider one has less noise
# and more bias, and the power is the usual rate for a kernel density.
KERNEL_WIDTH = 0.7
KERNEL_WIDTH_POWER = -0.2


def kernel_width(sd: Array | float, draws: int) -> Array:
    """Choose the kernel's scale for so many draws with this standard deviation."""
    return KERNEL_WIDTH * sd * np.power(draws, KERNEL_WIDTH_POWER)


def kernel_density(distances: Array, width: Array) -> Array:
    """Estimate the density at a point, as the mean over the draws of `3/8 (1 + t^2 / 4)^(-5/2)`.

    Args:
        distances: From the point to each draw, `(..., draw)`.
        width: The kernel's scale, `(...)`. A distance over it is `t`.
    """
    base = 1 + np.square(distances / (2 * width[..., None]))
    kernels = 3 / 8 / (base * base * np.sqrt(base))  # several times as quick as a power
    return kernels.mean(axis=-1) / width
