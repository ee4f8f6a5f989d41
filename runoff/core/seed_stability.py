"""This module marks a forecast as unstable where another seed would give other figures."""

from dataclasses import replace

import numpy as np

from runoff.core.forecast import Forecast
from runoff.core.notice import Notice

# A standard error's Monte Carlo error is sqrt((kurtosis - 1) / (4 draws)) of it: at this limit, 4% in 10,000 draws.
HIGHEST_KURTOSIS = 60
HIGHEST_QUANTILE_OF_THE_MEAN = 0.75  # a mean above the upper quartile rests on the few largest draws
ROUNDING = 1e-6  # as a share of the mean total; draws are in single precision


def marked_unstable(forecast: Forecast, why: str) -> Forecast:
    """Mark a forecast as unstable, with a notice that starts with the sentence `why`."""
    notice = Notice("unstable_fit", f"{why} Do not rely on these figures.")
    return replace(forecast, unstable=True, notices=(*forecast.notices, notice))


def with_stability_checked(forecast: Forecast) -> Forecast:
    """Mark a forecast as unstable if a few draws make most of its variance. Analytic moments always hold."""
    total = forecast.total()
    mean = total.mean()
    deviation = total.std()
    rounding = ROUNDING * abs(mean)
    if forecast.unstable or forecast.moments or deviation <= rounding:
        return forecast
    is_skewed = mean > np.quantile(total, HIGHEST_QUANTILE_OF_THE_MEAN) + rounding
    kurtosis = np.mean(((total - mean) / deviation) ** 4)
    if is_skewed or kurtosis > HIGHEST_KURTOSIS:
        return marked_unstable(
            forecast, "A few extreme draws drive the mean and standard error, so they move with the seed."
        )
    return forecast
