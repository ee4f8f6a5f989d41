"""The risk adjustment of IFRS 17, at a confidence level, and its allocation."""

from runoff.capital.basis import Basis
from runoff.capital.options import CapitalOptions
from runoff.core.triangle import Array
from runoff.errors import InputError


def risk_adjustment(values: Array, options: CapitalOptions) -> Array:
    """A percentile or tail expectation of the total of `values`, `(draw, part)`, less its mean; by part.

    Each part's share is its covariance with the total over the total's variance, so the parts add up.
    """
    assert options.risk_adjustment is not None
    if len(values) * (1 - options.risk_adjustment) < 5:
        raise InputError(f"{len(values):,} draws leave fewer than 5 beyond {options.risk_adjustment}; use more draws")
    apart = values - values.mean(axis=0)
    total = apart.sum(axis=1)
    whole = Basis(options.risk_adjustment_measure, options.risk_adjustment).capital(total)
    return whole * (total @ apart) / (total @ total or 1)
