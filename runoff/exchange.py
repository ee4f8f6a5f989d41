"""Conversion to and from other libraries' objects."""

import importlib
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from runoff import summary
from runoff.errors import InputError
from runoff.forecast import Forecast
from runoff.triangle import Triangle


def chainladder_table(triangle: Any) -> pd.DataFrame:
    """A `chainladder.Triangle` as a long table. That library stores zero as missing, so its zeros arrive as holes."""
    if triangle.is_pattern or triangle.is_ultimate:
        raise InputError("this chainladder.Triangle holds factors or ultimates, not observed amounts")
    by_age = (triangle.val_to_dev() if triangle.is_val_tri else triangle).set_backend("numpy")
    by_age = by_age.incr_to_cum() if by_age.is_cumulative is False else by_age
    index, origin, age = np.indices((by_age.shape[0], *by_age.shape[2:])).reshape(3, -1)
    labels = by_age.index.loc[:, [name for name in by_age.index if name != "Total"]].iloc[index].reset_index(drop=True)
    table = labels.assign(origin=pd.DatetimeIndex(by_age.odims)[origin], age_months=np.asarray(by_age.ddims)[age])
    return table.assign(**{str(name): by_age.values[:, i].ravel() for i, name in enumerate(by_age.columns)})


def to_chainladder(triangle: Triangle) -> Any:
    """The known cells as a cumulative `chainladder.Triangle`, with a column for each measure and for premium."""
    chainladder = _optional("chainladder", "chainladder")
    if triangle.starts[0] < 12_000:
        raise InputError("chainladder needs dated origins, and this triangle's are numbered")
    origin, age = np.nonzero(triangle.calendar <= 0)
    starts = np.array(triangle.starts)[origin] - 12 * 1970
    columns = {measure: values[origin, age] for measure, values in triangle.values.items()}
    if triangle.premium is not None:
        columns["premium"] = triangle.premium[origin]
    names = {role: name for role, name in (("line", triangle.line), ("group", triangle.group)) if name}
    ends = (starts + np.array(triangle.ages)[age]).astype("datetime64[M]") - np.timedelta64(1, "D")
    table = pd.DataFrame(
        {
            "origin": starts.astype("datetime64[M]").astype("datetime64[ns]"),
            "valuation": ends.astype("datetime64[ns]"),
            **columns,
            **names,
        }
    )
    return chainladder.Triangle(table, "origin", "valuation", list(columns), list(names) or None, cumulative=True)


def to_datatree(forecast: Forecast) -> Any:
    """The groups `posterior` and `predictions`, with `log_likelihood` and `observed_data` for lognormal models."""
    xarray = _optional("xarray", "arviz")
    triangle, chains = forecast.triangle, forecast.diagnostics.chains if forecast.diagnostics else 1
    each = forecast.draws // chains
    coords = {"chain": np.arange(chains), "draw": np.arange(each)}

    def group(variables: dict[str, tuple[tuple[str, ...], Any]], **more: Any) -> Any:
        split = {
            name: (("chain", "draw", *axes), values[: chains * each].reshape(chains, each, *values.shape[1:]))
            for name, (axes, values) in variables.items()
        }
        return xarray.Dataset(split, coords | more)

    reserves = summary.ultimates(forecast) - forecast.latest
    posterior = {
        name: (tuple(f"{name}_dim_{i}" for i in range(v.ndim - 1)), v) for name, v in forecast.parameters.items()
    }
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


def _optional(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {module}: install Runoff with its [{extra}] extra") from error
