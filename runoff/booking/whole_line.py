"""A whole line adds up its components: gross and net, with their payments, draws and what a margin is held for."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.special import ndtri

from runoff.booking.components import GROSS_LOSSES, Component, Kind, TriangleReserve, components_of, row_labels, summed
from runoff.booking.distribution import Distribution
from runoff.booking.payout import aligned
from runoff.booking.plan import LinePlan
from runoff.booking.totals import Amounts
from runoff.capital.reserve import OwnRisk, Reserve
from runoff.core.seeds import derive_seed
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError

PRIOR_START = -1  # stands for the prior years among the origins' first months


class TriangleLine(Protocol):
    """What a whole line needs of the booking of its triangle. `BookedLine` describes each."""

    @property
    def plan(self) -> LinePlan: ...
    @property
    def triangle(self) -> Triangle: ...
    @property
    def ultimate(self) -> Array: ...
    @property
    def paid(self) -> Array: ...
    @property
    def incurred(self) -> Array: ...
    @property
    def base(self) -> Array: ...
    @property
    def premium(self) -> Array: ...
    @property
    def earned(self) -> Array: ...
    @property
    def payments(self) -> Array: ...
    @property
    def distribution(self) -> Distribution: ...
    @property
    def has_range(self) -> bool: ...
    @property
    def triangle_reserve(self) -> float: ...


@dataclass(frozen=True, eq=False)
class WholeLine:
    """Every figure of a line that is posted comes from here. Arrays are by row, as `labels` names them."""

    line: TriangleLine

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """The origins, and then `prior` if a load is for the years before them."""
        return row_labels(self.line.plan)

    @property
    def starts(self) -> tuple[int, ...]:
        """The first month of each row."""
        return (*self.line.triangle.starts, PRIOR_START)[: len(self.labels)]

    @cached_property
    def components(self) -> list[Component]:
        """The triangle's reserve, and then all that the selections add to it or cede."""
        line = self.line
        has_others = line.plan.has_components
        payments = None
        if has_others:  # a triangle alone is timed only when that is asked for
            with suppress(InputError):
                payments = line.payments
        deviation = float(self._triangle_errors.sum(axis=1).std()) if has_others and line.has_range else 0.0
        return components_of(line.plan, TriangleReserve(line.ultimate, line.paid, line.incurred, payments, deviation))

    def of_kind(self, *kinds: Kind) -> Component:
        """Add up the components of these kinds. With none, every amount is zero."""
        chosen = [component for component in self.components if component.kind in kinds]
        if chosen:
            return summed(chosen)
        nothing = np.zeros(len(self.labels))
        loadings = 0 * self.components[0].loadings
        return Component("", kinds[0], (), nothing, nothing, nothing, nothing[:, None], loadings)

    @cached_property
    def gross(self) -> Component:
        """The gross losses: the triangle's, those set aside, and loads."""
        return self.of_kind(*GROSS_LOSSES)

    @property
    def cedes(self) -> bool:
        return any(component.kind == "ceded" for component in self.components)

    def reserve_of(self, component: Component) -> Array:
        """Give a component's unpaid amount by row; or, in a line with no paid losses, its IBNR."""
        return component.ultimate - (component.incurred if np.isnan(self.line.paid).any() else component.paid)

    @property
    def unearned(self) -> Array:
        """The losses that the triangle's ultimates imply on exposure that is not yet over. No reserve includes them."""
        unearned = self.line.ultimate * (1 / self.line.earned - 1)
        return np.pad(unearned, (0, len(self.labels) - len(unearned)))

    @cached_property
    def amounts(self) -> Amounts:
        """The line's totals, in its own currency. A large line's premium is counted with the line below its split."""
        claims = self.line.triangle.listed
        premium = float(self.line.premium.sum())
        gross = self.gross
        unpaid = float((gross.ultimate - gross.paid).sum())
        ceded = float(self.of_kind("ceded").ultimate.sum())
        return Amounts(
            premium=0 * premium if claims and claims.is_large else premium,
            paid=float(gross.paid.sum()),
            case=float((gross.incurred - gross.paid).sum()),
            ultimate=float(gross.ultimate.sum()),
            ibnr=float((gross.ultimate - gross.incurred).sum()),
            unpaid=unpaid,
            reserve=float(self.reserve_of(gross).sum()),
            ulae=float(self.of_kind("ulae").ultimate.sum()),
            ceded_unpaid=ceded,
            net_unpaid=unpaid - ceded,
            unearned=float(self.unearned.sum()),
        )

    def payments_of(self, *kinds: Kind) -> Array:
        """Give the expected payments of these kinds, `(row, period)`. Raises InputError if they cannot be timed."""
        of_triangle = self.line.payments
        if not self.line.plan.has_components:
            return of_triangle if "triangle" in kinds else np.zeros((len(self.labels), 1))
        payments = self.of_kind(*kinds).payments
        assert payments is not None
        return payments

    @property
    def loss_payments(self) -> Array:
        """Those of the gross losses, which add up to `unpaid`."""
        return self.payments_of(*GROSS_LOSSES)

    @property
    def payments(self) -> Array:
        """Those of the gross losses and the expense, which the best estimate discounts."""
        return self.payments_of(*GROSS_LOSSES, "ulae")

    def draws(self, net: bool = False) -> Array:
        """Simulate the unpaid losses, `(draw, row)`, with exactly the booked mean. Net shares gross's draws."""
        return self.draws_of(self._net(self.gross) if net else self.gross)

    def draws_of(self, component: Component) -> Array:
        """Simulate one component's unpaid amount, `(draw, row)`. Raises InputError if the line has no range."""
        errors = self._triangle_errors
        if self.line.plan.has_components:
            errors = np.column_stack([errors, *self._own_errors]) @ component.loadings
        return self.reserve_of(component) + errors

    def reserve(self, net: bool = False) -> Reserve:
        """Give what a margin is held for: the losses and the expense, gross or net of what is recovered."""
        line = self.line
        has_a_model = line.plan.choices.spread.cv is None
        of_triangle = line.distribution.reserve(line.payments) if has_a_model else None
        if of_triangle and not line.plan.has_components:
            return of_triangle
        whole = self.of_kind(*GROSS_LOSSES, "ulae")
        payments = self.payments
        if net and self.cedes:
            whole = self._net(whole)
            payments, recoveries = aligned(payments, self.payments_of("ceded"))
            payments = payments - recoveries
        on_triangle, on_own = np.split(whole.loadings, [len(line.ultimate)])
        own_risks = [OwnRisk(errors, loadings) for errors, loadings in zip(self._own_errors, on_own, strict=True)]
        paid = float(self.gross.paid.sum())
        losses = self.draws(net).sum(axis=1)
        if of_triangle is None:
            own_risks.append(OwnRisk(self._typed_errors, self._shares_of_origins @ on_triangle))
            return Reserve.of_typed_risks(line.triangle, payments, paid, own_risks, losses, self.labels)
        return of_triangle.within(payments, paid, on_triangle, own_risks, losses, self.labels)

    def _net(self, gross: Component) -> Component:
        return summed([gross, self.of_kind("ceded")], [1, -1]) if self.cedes else gross

    @cached_property
    def _triangle_errors(self) -> Array:
        """The triangle's simulated reserves less their means, `(draw, origin)`."""
        if self.line.plan.choices.spread.cv is None:
            return self.line.distribution.errors()
        return np.outer(self._typed_errors, self._shares_of_origins)

    @property
    def _shares_of_origins(self) -> Array:
        """How a typed range falls on the origins: by the sizes of their reserves."""
        sizes = np.abs(self.line.ultimate - self.line.base)
        return sizes / sizes.sum() if sizes.any() else sizes

    @cached_property
    def _typed_errors(self) -> Array:
        """The errors of the triangle's total under a typed coefficient of variation, `(draw,)`."""
        plan = self.line.plan
        reserve = self.line.triangle_reserve
        sd = (plan.choices.spread.cv or 0) * abs(reserve)
        return typed_errors(reserve, sd, plan.settings.fit.draws, derive_seed(plan.settings.seed, "cv"))

    @cached_property
    def _own_errors(self) -> list[Array]:
        """The errors of each component that has an `sd`, `(draw,)`. They are independent of all else."""
        draws = len(self._triangle_errors)
        errors: list[Array] = []
        for component in (component for component in self.components if component.sd):
            seed = derive_seed(self.line.plan.settings.seed, component.kind, component.name, len(errors))
            errors.append(typed_errors(float(self.reserve_of(component).sum()), component.sd or 0, draws, seed))
        return errors


def typed_errors(mean: float, sd: float, draws: int, seed: int) -> Array:
    """Simulate an amount less its mean, with exactly this `sd`: as a lognormal, or a normal if it is not positive.

    The draws are evenly spaced quantiles in random order, so that their own spread has no sampling error.
    """
    if not sd:
        return np.zeros(draws)
    normal = ndtri((np.arange(draws) + 0.5) / draws)
    values = np.exp(np.sqrt(np.log1p((sd / mean) ** 2)) * normal) if mean > 0 else normal
    errors = sd * (values - values.mean()) / values.std(ddof=1)
    return np.random.default_rng(seed).permutation(errors)
