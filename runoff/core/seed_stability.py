"""Whether another seed would give the same figures."""

from dataclasses import replace

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.notice import Notice

# A standard error's Monte Carlo error is sqrt((kurtosis - 1) / (4 draws)) of it: at this limit, 4% in 10,000 draws.
HIGHEST_KURTOSIS = 60


def unstable(forecast: Forecast, why: str) -> Forecast:
    notice = Notice("unstable_fit", f"{why} Do not rely on these figures.")
    return replace(forecast, unstable=True, notices=(*forecast.notices, notice))


def checked(forecast: Forecast) -> Forecast:
    """The forecast, marked as unstable if a few draws make most of its variance. Analytic moments always hold."""
    total = forecast.total()
    if forecast.unstable or forecast.moments or total.std() <= 1e-6 * abs(total.mean()):
        return forecast
    skewed = total.mean() > np.quantile(total, 0.75) + 1e-6 * abs(total.mean())
    if skewed or np.mean(((total - total.mean()) / total.std()) ** 4) > HIGHEST_KURTOSIS:
        return unstable(forecast, "A few extreme draws drive the mean and standard error, so they move with the seed.")
    return forecast
