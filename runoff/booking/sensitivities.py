"""How far the booked reserve moves with the assumptions that a committee asks about."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from runoff.booking.booked import Booked
from runoff.capital.basis import Basis
from runoff.capital.cash_flows import discounts
from runoff.core.triangle import Array
from runoff.methods.inflation import future_levels

POINT, TAIL, LOSS_RATIO = 0.01, 0.25, 0.05
COLUMNS = ["assumption", "change", "unpaid", "best_estimate", "unpaid_change", "best_estimate_change"]


def sensitivities(booked: Booked, basis: Basis) -> pd.DataFrame:
    rows = []
    for assumption, change, payments, own in _cases(booked, basis):
        discounted = payments.sum(axis=0) @ discounts(booked.triangle, own, np.arange(1, payments.shape[1] + 1))
        rows.append((assumption, change, payments.sum(), discounted))
    table = pd.DataFrame(rows, columns=COLUMNS[:4])
    return table.assign(**{f"{name}_change": table[name] - table[name][0] for name in COLUMNS[2:4]})


def _cases(booked: Booked, basis: Basis) -> Iterator[tuple[str, str, Array, Basis]]:
    payments, choices = booked.payments, booked.estimates.choices
    yield "as booked", "", payments, basis
    signs = {1: "up", -1: "down"}
    for sign, way in signs.items():
        levels = future_levels([sign * POINT], payments.shape[1], booked.triangle.step)
        yield "future inflation", f"{way} 1 point a year", payments * levels, basis
    for sign, way in signs.items():
        curve = tuple((maturity, rate + sign * POINT) for maturity, rate in basis.curve)
        yield "discount rate", f"{way} 1 point", payments, replace(basis, curve=curve)
    for sign, way in signs.items():
        tails = {name: (growth * (1 + sign * TAIL), pattern) for name, (growth, pattern) in booked.tails().items()}
        yield "tail", f"{way} {TAIL:.0%} of its amount", booked.under(choices, tails).payments, basis
    for sign, way in signs.items() if choices.expected_loss_ratio else ():
        ratios = {origin: max(ratio + sign * LOSS_RATIO, 0) for origin, ratio in choices.expected_loss_ratio.items()}
        changed = booked.under(choices.model_copy(update={"expected_loss_ratio": ratios}), {})
        yield "expected loss ratio", f"{way} 5 points", changed.payments, basis
