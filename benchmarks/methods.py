"""Time the deterministic methods on 40 by 40 quarters, in Runoff and in chainladder."""

import warnings

import chainladder as cl
import numpy as np
import pandas as pd
from timing import median_seconds

import runoff
from runoff.booking.estimates import Estimates
from runoff.booking.methods import ultimates_by_method
from runoff.booking.selections_file import read_selections

QUARTERS = 40
MEAN_DELAY = 12  # quarters, until a claim is paid and closed
REPEATS = 9

# Both packages get these selections. Their values are arbitrary.
RECENT_DIAGONALS = 12
TAIL = 1.02
LOSS_RATIO = 0.7
CAPE_COD = {"trend": 0.03, "decay": 0.9}
CASE_TREND = 0.05
CHOICES = {
    "paid": {"recent": RECENT_DIAGONALS, "tail": TAIL},
    "incurred": {"recent": RECENT_DIAGONALS, "tail": TAIL},
    "expected_loss_ratio": LOSS_RATIO,
    "cape_cod": CAPE_COD,
    "berquist_sherman": {"trend": CASE_TREND},
}


def main() -> None:
    warnings.simplefilter("ignore")
    triangle = triangle_with_counts()
    choices = read_selections({"default": CHOICES}).of(triangle)
    results = ultimates_by_method(Estimates(triangle, choices))
    method_count = sum(isinstance(result, np.ndarray) for result in results.values())
    converted = runoff.to_chainladder(triangle)
    runoff_ms = 1000 * median_seconds(lambda: ultimates_by_method(Estimates(triangle, choices)), REPEATS)
    chainladder_ms = 1000 * median_seconds(lambda: chainladder_ultimates(converted), REPEATS)
    print(
        f"{method_count} methods on {QUARTERS} by {QUARTERS}: {runoff_ms:.1f} ms; "
        f"chainladder, 12 of them: {chainladder_ms:.0f} ms; {chainladder_ms / runoff_ms:.0f} times as fast"
    )


def triangle_with_counts() -> runoff.Triangle:
    """Simulate a quarterly triangle with losses, claim counts and premium, so that every method can run.

    The sizes and the noise are arbitrary, as only the time is measured.
    """
    rng = np.random.default_rng(1)
    rows = []
    for origin in range(QUARTERS):
        label = f"{2015 + origin // 4}Q{origin % 4 + 1}"
        lags = np.arange(1, QUARTERS - origin + 1)
        share_open = np.exp(-lags / MEAN_DELAY)
        share_by_lag = np.diff(1 - share_open, prepend=0)
        paid = 7e5 * rng.gamma(50, share_by_lag / 50).cumsum()
        closed = 90 * rng.gamma(50, share_by_lag / 50).cumsum()
        incurred = paid + 6e5 * share_open * rng.lognormal(0, 0.05, len(lags))
        count = closed + 100 * share_open
        rows += [(label, *cells, 1e6) for cells in zip(lags, paid, incurred, count, closed, strict=True)]
    columns = ["origin", "lag", "paid", "incurred", "count", "closed count", "premium"]
    return runoff.read_triangle(pd.DataFrame(rows, columns=columns))


def chainladder_ultimates(data: cl.Triangle) -> list[object]:
    """Run chainladder's chain ladder, Munich, Berquist-Sherman, BF, Benktander and Cape Cod on paid and incurred."""
    losses = ["paid", "incurred"]
    premium = data["premium"].latest_diagonal
    development = cl.Development(n_periods=RECENT_DIAGONALS)
    with_tail = cl.TailConstant(TAIL).fit_transform(development.fit_transform(data[losses]))
    munich = cl.MunichAdjustment(("paid", "incurred")).fit_transform(development.fit_transform(data[losses]))
    restated = cl.BerquistSherman("paid", "incurred", "count", "closed", CASE_TREND).fit_transform(data)[losses]
    berquist_sherman = development.fit_transform(restated)
    ultimates = [cl.Chainladder().fit(developed).ultimate_ for developed in (with_tail, munich, berquist_sherman)]
    for method in (cl.BornhuetterFerguson(LOSS_RATIO), cl.Benktander(LOSS_RATIO, n_iters=2), cl.CapeCod(**CAPE_COD)):
        ultimates.append(method.fit(with_tail, sample_weight=premium).ultimate_)
    return ultimates


if __name__ == "__main__":
    main()
