"""What a report needs of one booked line. It keeps no fit, so a book of many lines stays small."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from runoff.booking.booked import Booked
from runoff.booking.cautions import cautions
from runoff.booking.estimates import Estimates
from runoff.booking.selections import Ultimate
from runoff.capital.basis import Basis
from runoff.capital.cash_flows import discounts, expected_payments
from runoff.core import liability
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError


@dataclass(frozen=True, eq=False)
class Line:
    triangle: Triangle  # with any outcomes
    estimates: Estimates
    basis: Basis
    selected: Sequence[Ultimate]  # by origin
    stakes: Mapping[str, float]  # of its warnings
    draws: Array | None  # of the booked reserve
    own_draws: Array | None  # of the model's, before it was moved
    best_estimate: Array | None  # (origin,)
    model_best_estimates: Mapping[str, Array]  # of each paid model that has a weight

    @classmethod
    def of(cls, triangle: Triangle, booked: Booked, basis: Basis) -> "Line":
        def discounted(payments: Array) -> Array:
            return payments @ discounts(triangle, basis, np.arange(1, payments.shape[1] + 1))

        best, spread = None, booked.forecasts.get(booked.spread)
        with suppress(InputError):
            best = discounted(booked.payments)
        weighted = {name for each in booked.selected for name in each.weights}
        paid = {name: each for name, each in booked.forecasts.items() if name in weighted and each.loss == "paid"}
        return cls(
            triangle=triangle,
            estimates=booked.estimates,
            basis=basis,
            selected=booked.selected,
            stakes=cautions(booked),
            draws=booked.reserve_draws().sum(axis=1) if spread else None,
            own_draws=(liability.ultimates(spread) - booked.base).sum(axis=1) if spread else None,
            best_estimate=best,
            model_best_estimates={n: discounted(expected_payments(replace(f, beyond=None))) for n, f in paid.items()},
        )

    @property
    def name(self) -> str:
        return " ".join(filter(None, [self.triangle.line, self.triangle.group])) or "The triangle"
