"""The time to recompute the deterministic methods on 40 by 40 quarters, beside chainladder."""

import timeit
import warnings
from collections.abc import Callable

import chainladder as cl
import numpy as np
import pandas as pd

import runoff
from runoff.booking.estimates import Estimates
from runoff.booking.methods import ultimates_by_method
from runoff.booking.selections_file import read_selections

FACTORS = {"recent": 12, "tail": 1.02}
CHOICES = {"paid": FACTORS, "incurred": FACTORS, "expected_loss_ratio": 0.7, "cape_cod": {"trend": 0.03, "decay": 0.9}}


def book() -> runoff.Triangle:
    rng, rows = np.random.default_rng(1), []
    for w in range(40):
        ages = np.arange(1, 41 - w)
        paid, closed = (
            size * rng.gamma(50, np.diff(1 - np.exp(-np.append(0, ages) / 12)) / 50).cumsum() for size in (7e5, 90)
        )
        incurred, count = (
            paid + 6e5 * np.exp(-ages / 12) * rng.lognormal(0, 0.05, len(ages)),
            closed + 100 * np.exp(-ages / 12),
        )
        rows += [
            (f"{2015 + w // 4}Q{w % 4 + 1}", *cells, 1e6)
            for cells in zip(ages, paid, incurred, count, closed, strict=True)
        ]
    return runoff.read_triangle(
        pd.DataFrame(rows, columns=["origin", "lag", "paid", "incurred", "count", "closed count", "premium"])
    )


def theirs(data: cl.Triangle) -> list[object]:
    """Chain ladder, BF, Benktander, Cape Cod and Munich on paid and incurred, and Berquist-Sherman."""
    premium, development = data["premium"].latest_diagonal, cl.Development(n_periods=12)
    developed = cl.TailConstant(1.02).fit_transform(development.fit_transform(data[["paid", "incurred"]]))
    methods = cl.BornhuetterFerguson(0.7), cl.Benktander(0.7, n_iters=2), cl.CapeCod(0.03, 0.9)
    munich = cl.MunichAdjustment(("paid", "incurred")).fit_transform(
        development.fit_transform(data[["paid", "incurred"]])
    )
    adjusted = cl.BerquistSherman("paid", "incurred", "count", "closed", 0.05).fit_transform(data)[["paid", "incurred"]]
    ladders = [
        cl.Chainladder().fit(each).ultimate_ for each in (developed, munich, development.fit_transform(adjusted))
    ]
    return ladders + [method.fit(developed, sample_weight=premium).ultimate_ for method in methods]


def milliseconds(work: Callable[[], object]) -> float:
    return 1000 * float(np.median(timeit.repeat(work, number=1, repeat=9)))


def main() -> None:
    warnings.simplefilter("ignore")
    triangle = book()
    choices = read_selections({"default": CHOICES | {"berquist_sherman": {"trend": 0.05}}}).of(triangle)
    done = sum(isinstance(each, np.ndarray) for each in ultimates_by_method(Estimates(triangle, choices)).values())
    data = runoff.to_chainladder(triangle)
    own, other = (
        milliseconds(lambda: ultimates_by_method(Estimates(triangle, choices))),
        milliseconds(lambda: theirs(data)),
    )
    print(
        f"{done} methods on 40 by 40: {own:.1f} ms; chainladder, 12 of them: {other:.0f} ms; "
        f"{other / own:.0f} times as fast"
    )


if __name__ == "__main__":
    main()
