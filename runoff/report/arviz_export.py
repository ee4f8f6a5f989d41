"""A forecast in ArviZ's schema."""

from typing import Any

import numpy as np

from runoff.core import liability
from runoff.core.extras import import_extra
from runoff.core.forecast import Forecast


def to_datatree(forecast: Forecast) -> Any:
    """The groups `posterior` and `predictions`, with `log_likelihood` and `observed_data` for lognormal models."""
    xarray = import_extra("xarray", "arviz")
    triangle, chains = forecast.triangle, forecast.diagnostics.chains if forecast.diagnostics else 1
    each = forecast.draws // chains
    coords = {"chain": np.arange(chains), "draw": np.arange(each)}

    def group(variables: dict[str, tuple[tuple[str, ...], Any]], **more: Any) -> Any:
        split = {
            name: (("chain", "draw", *axes), values[: chains * each].reshape(chains, each, *values.shape[1:]))
            for name, (axes, values) in variables.items()
        }
        return xarray.Dataset(split, coords | more)

    reserves = liability.ultimates(forecast) - forecast.latest
    posterior = {
        name: (tuple(f"{name}_dim_{i}" for i in range(v.ndim - 1)), v) for name, v in forecast.parameters.items()
    }
    if forecast.tail:
        last = forecast.latest + forecast.unpaid()
        factors = 1 + np.divide(forecast.tail.amounts, last, out=np.zeros_like(last), where=last != 0)
        posterior["tail"] = (("tail_dim_0",), factors[:, :1] if np.allclose(factors, factors[:, :1]) else factors)
    groups = {"predictions": group({"reserve": (("origin",), reserves)}, origin=list(triangle.origins))}
    if fitted := forecast.lognormal:
        known = triangle.known(forecast.loss)
        cells = triangle.cells(known > 0)
        posterior["sigma"] = (("age",), fitted.sigma)
        if fitted.beta.ndim == 2:
            posterior |= {"logelr": ((), fitted.level[:, 0]), "beta": (("age",), fitted.beta)}
            posterior["alpha"] = (("origin",), fitted.level - fitted.level[:, :1])
        groups["log_likelihood"] = group({"log_loss": (("cell",), fitted.log_density(known, known > 0))}, cell=cells)
        groups["observed_data"] = xarray.Dataset({"log_loss": ("cell", np.log(known[known > 0]))}, {"cell": cells})
    posterior["reserve"] = ((), reserves.sum(axis=1))
    groups["posterior"] = group(posterior, origin=list(triangle.origins), age=list(triangle.ages))
    return xarray.DataTree.from_dict(groups)
