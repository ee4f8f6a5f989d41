"""A line is a sum of components: its triangle's reserve, losses set aside, loads, expense and cessions.

This module alone knows the kinds. It builds them in the order of the arithmetic: losses set aside; loads, on the unpaid
losses before any load; then expense and cessions, on the gross losses. Arrays are by *row*: each origin, and then the
prior years if a load is for those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from runoff.booking import set_aside
from runoff.booking.component_choices import PRIOR, Cession, Load, SetAside
from runoff.booking.expense import expense_rate
from runoff.booking.payout import aligned, as_shares
from runoff.booking.plan import LinePlan
from runoff.core.triangle import LOSSES, Array
from runoff.errors import ChoiceError
from runoff.methods.factors import no_origin_message

Kind = Literal["triangle", "set_aside", "load", "ulae", "ceded"]
GROSS_LOSSES: tuple[Kind, ...] = ("triangle", "set_aside", "load")
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Component:
    """One part of a line's reserve. A cession's amounts are what is recovered, and so are positive.

    Attributes:
        name: What the user calls it.
        kind: One of `Kind`.
        path: The keys of its entry in the selections.
        ultimate: By row. That of expense or of a cession is only what is still to come.
        paid: By row. `incurred` is alike. It is NaN if the triangle lacks that measure.
        payments: Expected, `(row, period)`. None if the line has no cash flows.
        loadings: What a unit of each source's error adds to each row, `(source, row)`. The sources are the triangle's
            origins, and then the components that have an `sd`.
        sd: That of the source of error that is its own, if it has one.
        rate: What it is a share of, if it is: a load's or the expense's rate, or the share that is recovered.
        quota_share: Of each row's gross losses, if it is a quota share.
        recovered: The share of a cession that is not expected to be lost to default.
    """

    name: str
    kind: Kind
    path: tuple[str, ...]
    ultimate: Array
    paid: Array
    incurred: Array
    payments: Array | None
    loadings: Array
    sd: float | None = None
    rate: float | None = None
    quota_share: Array | None = None
    recovered: float = 1.0


@dataclass(frozen=True, eq=False)
class TriangleReserve:
    """What is booked from the triangle alone, by origin. `deviation` is that of its total, or zero if it has none."""

    ultimate: Array
    paid: Array
    incurred: Array
    payments: Array | None
    deviation: float


def row_labels(plan: LinePlan) -> tuple[str, ...]:
    has_prior = any(load.origin == PRIOR for load in plan.choices.loads)
    return (*plan.triangle.origins, PRIOR) if has_prior else plan.triangle.origins


def components_of(plan: LinePlan, reserve: TriangleReserve) -> list[Component]:
    """Build a line's components, the triangle's first. An entry that cannot hold is refused."""
    builder = _Builder(plan, reserve)
    before_loads = [builder.triangle, *builder.set_aside()]
    gross = [*before_loads, *builder.loads(summed(before_loads))]
    gross_losses = summed(gross)
    return [*gross, *builder.expense(gross_losses), *builder.cessions(gross_losses)]


def summed(components: Sequence[Component], signs: Sequence[int] | None = None) -> Component:
    """Add up some components, each with its sign. The sum keeps the first one's name."""
    signs = signs or [1] * len(components)

    def total(arrays: Sequence[Array]) -> Array:
        return np.sum([sign * array for sign, array in zip(signs, arrays, strict=True)], axis=0)

    flows = [component.payments for component in components if component.payments is not None]
    return replace(
        components[0],
        ultimate=total([component.ultimate for component in components]),
        paid=total([component.paid for component in components]),
        incurred=total([component.incurred for component in components]),
        payments=total(aligned(*flows)) if len(flows) == len(components) else None,
        loadings=total([component.loadings for component in components]),
    )


class _Builder:
    """Makes each kind of component for one line."""

    def __init__(self, plan: LinePlan, reserve: TriangleReserve) -> None:
        self._plan = plan
        self._choices = plan.choices
        self._labels = row_labels(plan)
        self._deviation = reserve.deviation
        self._has_paid = not np.isnan(reserve.paid).any()
        origins = len(reserve.ultimate)
        typed: list[SetAside | Load] = [*self._choices.set_aside, *self._choices.loads]
        own_sources = sum(bool(entry.sd) for entry in typed)
        self._next_source = origins
        extra_rows = (0, len(self._labels) - origins)
        self.triangle = Component(
            name="Triangle",
            kind="triangle",
            path=("ultimates",),
            ultimate=np.pad(reserve.ultimate, extra_rows),
            paid=np.pad(reserve.paid, extra_rows),
            incurred=np.pad(reserve.incurred, extra_rows),
            payments=None if reserve.payments is None else np.pad(reserve.payments, (extra_rows, (0, 0))),
            loadings=np.pad(np.eye(origins), ((0, own_sources), extra_rows)),
        )
        self._timing = None if self.triangle.payments is None else timing_of(self.triangle.payments)

    def set_aside(self) -> Iterator[Component]:
        extra_rows = (0, len(self._labels) - len(self._plan.triangle.origins))
        for position, entry in enumerate(self._choices.set_aside):
            path = ("set_aside", str(position))
            latest = {loss: set_aside.latest_of(entry, position, self._plan.triangle, loss) for loss in LOSSES}
            if entry.ultimate < (1 - ROUNDING) * latest["paid"].sum():
                message = f"{entry.name} has paid {latest['paid'].sum():,.2f}, which is more than its ultimate"
                raise ChoiceError(message, *path, "ultimate")
            ultimate = entry.ultimate * self._only(entry.origin, path)
            paid = np.pad(latest["paid"], extra_rows)
            incurred = np.pad(latest["incurred"], extra_rows)
            yield self._typed(self._component(entry.name, "set_aside", path, ultimate, paid, incurred), entry.sd)

    def loads(self, before_loads: Component) -> Iterator[Component]:
        for position, load in enumerate(self._choices.loads):
            path = ("loads", str(position))
            amounts = self._amounts_of_load(load, path, self._reserve(before_loads))
            component = replace(self._component(load.name, "load", path, amounts), rate=load.rate)
            if load.rate is None or load.sd is not None:
                yield self._typed(component, load.sd)
            else:
                rates = max(load.rate, 0) * (self._only(load.origin, path) if load.origin else 1)
                yield replace(component, loadings=rates * before_loads.loadings)

    def expense(self, gross: Component) -> Iterator[Component]:
        """The unpaid expense is `rate * (IBNR + on_case * case)` (Conger and Nolibos 2003)."""
        expense = self._choices.ulae
        if expense is None:
            return
        rate = expense_rate(expense, self._plan.triangle)
        spent_on_case = 0 if expense.on_case == 1 else (1 - expense.on_case) * (gross.incurred - gross.paid)
        amounts = rate * (gross.ultimate - gross.paid - spent_on_case)
        if np.isnan(amounts).any():
            needs = "incurred losses, to tell case reserves from IBNR; or set on_case: 1"
            needs = needs if self._has_paid else "paid losses"
            raise ChoiceError(f"the expense of {self._plan.triangle.name} needs {needs}", "ulae")
        component = self._component("Claims-handling expense", "ulae", ("ulae",), amounts)
        yield replace(component, loadings=rate * gross.loadings, rate=rate)

    def cessions(self, gross: Component) -> Iterator[Component]:
        ceded_so_far = np.zeros(len(self._labels))
        for position, cession in enumerate(self._choices.ceded):
            path = ("ceded", str(position))
            if not self._has_paid:
                raise ChoiceError(f"a cession is of unpaid losses, and {self._plan.triangle.name} has no paid", *path)
            if cession.quota_share is None:
                continue
            origins = dict.fromkeys(cession.origins or self._labels)
            shares = cession.quota_share * np.sum([self._only(origin, path) for origin in origins], axis=0)
            ceded_so_far += shares
            if ceded_so_far.max() > 1 + ROUNDING:
                origin = self._labels[ceded_so_far.argmax()]
                raise ChoiceError(f"the quota shares of origin {origin} add up to {ceded_so_far.max():.1%}", *path)
            recovered = shares * (1 - cession.unrecoverable)
            name = cession.name or f"Quota share of {100 * cession.quota_share:g}%"
            component = self._component(name, "ceded", path, recovered * self._reserve(gross))
            payments = None if gross.payments is None else recovered[:, None] * gross.payments
            yield replace(
                component,
                payments=payments,
                loadings=recovered * gross.loadings,
                rate=recovered.max(),
                quota_share=shares,
                recovered=1 - cession.unrecoverable,
            )
        yield from self._ceded_on_file(gross, 1 - ceded_so_far)

    def _ceded_on_file(self, gross: Component, retained: Array) -> Iterator[Component]:
        """Book the ceded triangle's own reserve. Each row recovers the same share of any error as of its mean."""
        entries = {str(n): entry for n, entry in enumerate(self._choices.ceded) if entry.quota_share is None}
        on_file = self._plan.surroundings.ceded
        if on_file is None:
            for position in entries:
                raise ChoiceError("give a quota_share, as there is no ceded triangle on file", "ceded", position)
            return
        position, entry = next(iter(entries.items()), ("", Cession()))
        payments = np.zeros((len(self._labels), on_file.payments.shape[1]))
        payments[[self._labels.index(origin) for origin in on_file.origins]] = on_file.payments
        reserve = self._reserve(gross)
        if on_file.is_layer:
            payments = _held_to(payments, reserve.clip(0))
        shares = np.divide(payments.sum(axis=1), reserve, out=np.zeros(len(reserve)), where=reserve > 0)
        recovered = 1 - entry.unrecoverable
        component = self._component(
            entry.name or on_file.triangle.line, "ceded", ("ceded", position), recovered * payments.sum(1)
        )
        loadings = recovered * shares.clip(0, retained) * gross.loadings
        yield replace(component, payments=recovered * payments, loadings=loadings, recovered=recovered)

    def _component(
        self,
        name: str,
        kind: Kind,
        path: tuple[str, ...],
        ultimate: Array,
        paid: Array | None = None,
        incurred: Array | None = None,
    ) -> Component:
        """Make a component that has no risk yet, and is paid as the triangle's reserve is in each row."""
        nothing = np.zeros(len(self._labels))
        paid = nothing if paid is None else paid
        incurred = nothing if incurred is None else incurred
        if "paid" not in self._plan.triangle.values:
            paid = nothing * np.nan
        if "incurred" not in self._plan.triangle.values:
            incurred = nothing * np.nan
        payments = None if self._timing is None else (ultimate - paid)[:, None] * self._timing
        return Component(name, kind, path, ultimate, paid, incurred, payments, np.zeros(self.triangle.loadings.shape))

    def _typed(self, component: Component, sd: float | None) -> Component:
        """Give a typed amount a source of error of its own; or with no `sd`, the relative error of its line."""
        reserve = self._reserve(component)
        loadings = component.loadings.copy()
        if sd:
            sizes = np.abs(reserve) if reserve.any() else np.abs(component.ultimate)
            loadings[self._next_source] = sizes / sizes.sum() if sizes.any() else 1 / len(sizes)
            self._next_source += 1
        elif sd is None:
            # The deviation keeps a triangle whose reserve is near zero from magnifying its errors.
            size_of_line = max(np.abs(self._reserve(self.triangle)).sum(), self._deviation)
            loadings[: len(self._plan.triangle.origins)] = reserve.clip(0) / size_of_line if size_of_line else 0
        return replace(component, loadings=loadings, sd=sd)

    def _amounts_of_load(self, load: Load, path: tuple[str, ...], before_loads: Array) -> Array:
        if load.rate is not None:
            return load.rate * before_loads * (self._only(load.origin, path) if load.origin else 1)
        if load.origin:
            return (load.amount or 0) * self._only(load.origin, path)
        sizes = before_loads.clip(0)
        if not sizes.any():
            raise ChoiceError(f"nothing is unpaid to share {load.name} by; give it an origin", *path)
        return (load.amount or 0) * sizes / sizes.sum()

    def _only(self, origin: str, path: tuple[str, ...]) -> Array:
        """Give 1 in this origin's row, and 0 in the others."""
        if origin not in self._labels:
            raise ChoiceError(no_origin_message(self._plan.triangle, origin), *path)
        return np.eye(len(self._labels))[self._labels.index(origin)]

    def _reserve(self, component: Component) -> Array:
        """Give what is unpaid by row; or, in a line with no paid losses, the IBNR."""
        return component.ultimate - (component.paid if self._has_paid else component.incurred)


def _held_to(payments: Array, most: Array) -> Array:
    """Scale down each row of `payments` that adds up to more than its `most`."""
    totals = payments.sum(axis=1)
    return payments * np.divide(most, totals, out=np.ones(len(most)), where=totals > most)[:, None]


def timing_of(payments: Array) -> Array:
    """Give each row's shares of its `payments`. A row that has none takes those of the oldest origin that has."""
    sizes = np.abs(payments)
    open_rows = np.flatnonzero(sizes.sum(axis=1) > ROUNDING * sizes.sum())
    return as_shares(payments, sizes[open_rows[0]] if len(open_rows) else np.ones(1))
