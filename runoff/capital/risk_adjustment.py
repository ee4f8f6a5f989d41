"""This module computes the risk adjustment of IFRS 17, its confidence level, and its allocation."""

from dataclasses import dataclass

import numpy as np

from runoff.capital.basis import FEWEST_DRAWS_BEYOND_THE_LEVEL, Basis
from runoff.capital.options import CapitalOptions
from runoff.core.triangle import Array
from runoff.errors import InputError


@dataclass(frozen=True, eq=False)
class RiskAdjustment:
    """This is a risk adjustment, allocated to parts such as origins. Its figures are NaN where none was asked for.

    Attributes:
        parts: The amount of each part. Its share is its covariance with the total, over the total's variance.
        level: The chance that the discounted payments stay within best estimate plus risk adjustment. Paragraph 119 of
            IFRS 17 asks for it. For a tail expectation it is above the level that was asked for.
    """

    parts: Array
    level: float

    @property
    def total(self) -> float:
        return float(self.parts.sum())


def risk_adjustment(values: Array, options: CapitalOptions) -> RiskAdjustment:
    """Take a percentile or tail expectation of the total discounted payments, less their mean, and allocate it.

    Args:
        values: The discounted payments, `(draw, part)`.
        options: Give the level, as `risk_adjustment`, and the `risk_adjustment_measure`.
    """
    draws, part_count = values.shape
    level = options.risk_adjustment
    if level is None:
        return RiskAdjustment(np.full(part_count, np.nan), np.nan)
    if draws * (1 - level) < FEWEST_DRAWS_BEYOND_THE_LEVEL:
        raise InputError(
            f"{draws:,} draws leave fewer than {FEWEST_DRAWS_BEYOND_THE_LEVEL} beyond {level}; use more draws"
        )
    errors = values - values.mean(axis=0)
    total_errors = errors.sum(axis=1)
    amount = Basis(options.risk_adjustment_measure, level).capital(total_errors)
    cross_products = total_errors @ errors
    sum_of_squares = total_errors @ total_errors
    parts = amount * cross_products / (sum_of_squares or 1)  # a certain total has nothing to allocate
    return RiskAdjustment(parts, level=float((total_errors <= amount).mean()))
