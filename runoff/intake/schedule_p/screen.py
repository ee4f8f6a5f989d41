"""The mechanical screen that gives the monograph's 200 triangles."""

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from runoff.core.settings_base import Options
from runoff.intake.schedule_p.sources import YEARS


class ScreenOptions(Options):
    """The settings under select.screen. Their defaults give the monograph's triangles."""

    exclude_groups: tuple[str, ...] = ("38997",)
    premium_above: float = 20
    incurred_above: float = 4
    net_to_direct_cv_below: dict[str, PositiveFloat] = {"CA": 0.125, "PA": 0.125, "WC": 0.3, "OL": 0.15}
    skip: NonNegativeInt = 0
    per_line: PositiveInt = 50


def incomplete(cells: pd.DataFrame) -> str:
    return "" if len(cells) == YEARS**2 else f"incomplete square: {len(cells)} of {YEARS**2} cells"


def rejection(cells: pd.DataFrame, options: ScreenOptions) -> str:
    """Why one triangle's rows fail the screen, or an empty string."""
    if reason := incomplete(cells):
        return reason
    if cells["group"].iloc[0] in options.exclude_groups:
        return "group is excluded"
    first = cells["age_months"].to_numpy() == 12
    premium, direct, incurred = (cells[name].to_numpy()[first] for name in ("premium", "direct_premium", "incurred"))
    if premium.min() <= options.premium_above:
        return f"lowest premium {premium.min():g} is not above {options.premium_above:g}"
    if incurred.min() <= options.incurred_above:
        return f"lowest incurred at lag 1 {incurred.min():g} is not above {options.incurred_above:g}"
    limit = options.net_to_direct_cv_below.get(cells["line"].iloc[0])
    if limit is None:
        return ""
    if direct.min() <= 0:
        return "direct premium is not positive in every year"
    ratio = premium / direct
    cv = np.std(ratio, ddof=1) / ratio.mean()
    return "" if cv < limit else f"CV of net to direct premium {cv:.3f} is not below {limit:g}"
