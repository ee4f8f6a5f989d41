"""Triangles are converted to and from those of the chainladder library here."""

from typing import Any

import numpy as np
import pandas as pd

from runoff.core.extras import import_extra
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.intake.periods import NUMBERED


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
    """Convert a triangle to one of the chainladder library, which the extra `runoff[chainladder]` installs.

    Args:
        triangle: One whose origins are dated, and not merely numbered.

    Returns:
        The known cells as a cumulative `chainladder.Triangle`, with a column for each measure and for premium.

    Example:
        >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
        >>> list(runoff.to_chainladder(triangle).columns)
        ['paid', 'incurred', 'premium']
    """
    chainladder = import_extra("chainladder", "chainladder")
    if triangle.starts[0] < NUMBERED:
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
