"""This module lays a forecast out in ArviZ's schema."""

from typing import Any, NamedTuple

import numpy as np

from runoff.core import liability
from runoff.core.extras import import_extra
from runoff.core.forecast import Forecast
from runoff.core.triangle import Array


class _Variable(NamedTuple):
    """A simulated quantity. `values` are `(draw, *dimensions)`, with one chain's draws after another's."""

    dimensions: tuple[str, ...]
    values: Array


def to_datatree(forecast: Forecast) -> Any:
    """Convert a forecast to an `xarray.DataTree`.

    It has the groups `posterior` and `predictions`, and for a lognormal model `log_likelihood` and `observed_data`.
    """
    xarray = import_extra("xarray", "arviz")
    triangle = forecast.triangle
    origins = list(triangle.origins)
    chains = forecast.diagnostics.chains if forecast.diagnostics else 1
    draws_per_chain = forecast.draws // chains

    def group(variables: dict[str, _Variable], **coordinates: Any) -> Any:
        """Make a dataset, with each variable's draws split by chain. Any that do not divide evenly are left off."""
        by_chain = {}
        for name, (dimensions, values) in variables.items():
            split = values[: chains * draws_per_chain].reshape(chains, draws_per_chain, *values.shape[1:])
            by_chain[name] = (("chain", "draw", *dimensions), split)
        return xarray.Dataset(by_chain, {"chain": np.arange(chains), "draw": np.arange(draws_per_chain), **coordinates})

    reserves = liability.ultimates(forecast) - forecast.latest
    groups = {"predictions": group({"reserve": _Variable(("origin",), reserves)}, origin=origins)}
    if forecast.lognormal:
        known = triangle.known(forecast.loss)
        is_fitted = known > 0
        cells = triangle.cells(is_fitted)
        log_density = forecast.lognormal.log_density(known, is_fitted)
        groups["log_likelihood"] = group({"log_loss": _Variable(("cell",), log_density)}, cell=cells)
        groups["observed_data"] = xarray.Dataset({"log_loss": ("cell", np.log(known[is_fitted]))}, {"cell": cells})
    posterior = _parameters(forecast) | {"reserve": _Variable((), reserves.sum(axis=1))}
    groups["posterior"] = group(posterior, origin=origins, age=list(triangle.ages))
    return xarray.DataTree.from_dict(groups)


def _parameters(forecast: Forecast) -> dict[str, _Variable]:
    """The parameters that a model records, with its tail and those of its lognormal fit, if it has them."""
    parameters = {}
    for name, draws in forecast.parameters.items():
        dimensions = tuple(f"{name}_dim_{axis}" for axis in range(draws.ndim - 1))
        parameters[name] = _Variable(dimensions, draws)
    if forecast.tail:
        parameters["tail"] = _Variable(("tail_dim_0",), _tail_factors(forecast, forecast.tail.amounts))
    if lognormal := forecast.lognormal:
        parameters["sigma"] = _Variable(("age",), lognormal.sigma)
        if lognormal.beta.ndim == 2:  # (draw, age)
            parameters["logelr"] = _Variable((), lognormal.level[:, 0])
            parameters["beta"] = _Variable(("age",), lognormal.beta)
            parameters["alpha"] = _Variable(("origin",), lognormal.level - lognormal.level[:, :1])
    return parameters


def _tail_factors(forecast: Forecast, tail_amounts: Array) -> Array:
    """The tail as factors on the amounts at the last age: `(draw, origin)`, or `(draw, 1)` if the origins agree."""
    at_last_age = forecast.latest + forecast.unpaid()
    factors = 1 + np.divide(tail_amounts, at_last_age, out=np.zeros_like(at_last_age), where=at_last_age != 0)
    first_origin = factors[:, :1]
    return first_origin if np.allclose(factors, first_origin) else factors
