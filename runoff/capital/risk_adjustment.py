"""The risk adjustment of IFRS 17, its confidence level, and its allocation."""

from dataclasses import dataclass

import numpy as np

from runoff.capital.basis import Basis
from runoff.capital.options import CapitalOptions
from runoff.core.triangle import Array
from runoff.errors import InputError

FEWEST_DRAWS_BEYOND = 5  # the level; with fewer, the figure is one or two draws' accident


@dataclass(frozen=True, eq=False)
class RiskAdjustment:
    """A risk adjustment. Its figures are NaN where none was asked for.

    Attributes:
        parts: Each part's share, which is its covariance with the total over the total's variance.
        level: The chance that the discounted payments stay within best estimate plus risk adjustment. Paragraph 119 of
            IFRS 17 asks for it. For a tail expectation it is above the level that was asked for.
    """

    parts: Array
    level: float

    @property
    def total(self) -> float:
        return float(self.parts.sum())


def risk_adjustment(values: Array, options: CapitalOptions) -> RiskAdjustment:
    """A percentile or tail expectation of the total of `values`, `(draw, part)`, less its mean."""
    asked = options.risk_adjustment
    if asked is None:
        return RiskAdjustment(np.full(values.shape[1], np.nan), np.nan)
    if len(values) * (1 - asked) < FEWEST_DRAWS_BEYOND:
        raise InputError(f"{len(values):,} draws leave fewer than {FEWEST_DRAWS_BEYOND} beyond {asked}; use more draws")
    deviations = values - values.mean(axis=0)
    total = deviations.sum(axis=1)
    amount = Basis(options.risk_adjustment_measure, asked).capital(total)
    parts = amount * (total @ deviations) / (total @ total or 1)
    return RiskAdjustment(parts, float((total <= amount).mean()))
