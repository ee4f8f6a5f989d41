"""A line's components are tabulated here, and what the user should know of them is said."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from runoff.booking.components import Component
from runoff.booking.line import ROUNDING, BookedLine
from runoff.booking.whole_line import WholeLine
from runoff.capital.basis import Basis
from runoff.capital.reserve import present_value_by_origin
from runoff.core.notice import Notice
from runoff.errors import InputError

COLUMNS = [
    "name",
    "kind",
    "currency",
    "rate",
    "paid",
    "case",
    "ibnr",
    "ultimate",
    "unpaid",
    "best_estimate",
    "se",
    "why",
]
Reason = Callable[[tuple[str, ...]], str]  # gives the `why` of the entry with these keys


def component_rows(line: BookedLine, reason: Reason, basis: Basis | None = None) -> list[dict[str, Any]]:
    """Give a row of components.csv for each component. With the company's `basis`, it has the best estimate too."""
    whole = line.whole
    rows = []
    for component in whole.components:
        row: dict[str, Any] = {"name": component.name, "kind": component.kind, "currency": line.currency.code}
        row |= _amounts(component) | {"why": reason(component.path) if component.kind != "triangle" else ""}
        if line.has_range:
            row["se"] = float(whole.draws_of(component).sum(axis=1).std(ddof=1))
        with suppress(InputError):  # there are no cash flows without paid losses
            payments = line.payments if component.payments is None else component.payments
            if basis:
                values = present_value_by_origin(line.triangle, payments, line.currency.basis(basis))
                row["best_estimate"] = float(values.sum())
        rows.append(row)
    return rows


def component_notices(line: BookedLine) -> Iterator[Notice]:
    """Name what a line's components take for granted, or leave without a range."""
    whole = line.whole
    reserve = abs(line.amounts.reserve)
    yield from _of_typed_amounts(line, whole)
    if line.amounts.net_unpaid < -ROUNDING * reserve < 0 < line.amounts.unpaid:
        yield Notice(
            "ceded_above_gross", "More is ceded than is unpaid gross. Align the two.", -line.amounts.net_unpaid
        )
    if line.amounts.ulae < 0:
        text = "The handling expense is negative, as the IBNR is. Review the ultimates, or raise `on_case`."
        yield Notice("expense_negative", text, -line.amounts.ulae)
    if line.has_assumed_timing and line.amounts.unpaid:
        text = "There are no paid factors and tail to time the payments, so half of what is left is paid each year."
        yield Notice("timing_assumed", f"{text} For another pace, give a `benchmark` or a `tail` under `paid`.")
    yield from _layer_held_to_gross(line, whole)
    if line.currency.is_foreign and line.currency.curve is None:
        text = f"{line.currency.code} is discounted at the company's rate. Give its own under company.curves."
        yield Notice("curve_of_another_currency", text)
    if line.triangle.by_underwriting and not line.choices.earned and line.estimates.context.earned is None:
        text = (
            "The origins are underwriting periods, and are booked whole, with the losses on exposure that is still to "
            "come. Give the share of each that is `earned`, even if that is 1."
        )
        youngest = float((line.ultimate - line.base)[-1])
        yield Notice("underwriting_unearned", text, abs(youngest), line.triangle.origins[-1:])
    if line.triangle.prior and len(whole.labels) == len(line.triangle.origins):
        yield _prior_not_booked(line)
    if line.triangle.listed and any(line.triangle.listed.above_cap.values()):
        yield _above_cap(line.triangle.listed.above_cap)


def _of_typed_amounts(line: BookedLine, whole: WholeLine) -> Iterator[Notice]:
    """Name each set-aside loss whose amounts disagree, and each typed amount that is left with no risk."""
    for component in whole.components[1:]:
        unpaid = float(whole.reserve_of(component).sum())
        ibnr = float((component.ultimate - component.incurred).sum())
        if component.kind == "set_aside" and ibnr < -ROUNDING * component.ultimate.sum():
            yield Notice("set_aside_below_incurred", f"The ultimate of {component.name} is below its incurred.", -ibnr)
        case = float((component.incurred - component.paid).sum())
        if component.kind == "set_aside" and case < -ROUNDING * component.ultimate.sum():
            text = f"{component.name} has paid more than its incurred. Give both amounts at its latest age."
            yield Notice("set_aside_paid_above_incurred", text, -case)
        is_typed = component.kind in ("set_aside", "load") and component.sd is None
        if is_typed and unpaid > 0 and line.has_range and not np.ptp(whole.draws_of(component), axis=0).any():
            text = f"{component.name} moves with its line, which has no risk, so it has none. Give it an `sd`."
            yield Notice("component_without_risk", text, unpaid)


def _layer_held_to_gross(line: BookedLine, whole: WholeLine) -> Iterator[Notice]:
    """Name the origins in which a layer's own line books more than is unpaid gross, and so more than is recovered."""
    ceded = line.plan.surroundings.ceded
    if ceded is None or not ceded.is_layer:
        return
    rows = [whole.labels.index(origin) for origin in ceded.origins]
    excess = ceded.payments.sum(axis=1) - whole.reserve_of(whole.gross)[rows].clip(0)
    is_above = excess > ROUNDING * abs(line.amounts.reserve)
    if is_above.any():
        origins = tuple(origin for origin, above in zip(ceded.origins, is_above, strict=True) if above)
        amount = float(excess[is_above].sum())
        text = (
            f"{ceded.triangle.line} books {amount:,.0f} more than is unpaid gross in origin {', '.join(origins)}. "
            "That is not counted as recovered; align the two lines' selections."
        )
        yield Notice("layer_above_gross", text, amount, origins)


def _above_cap(left_out: Mapping[str, float]) -> Notice:
    amounts = " and ".join(f"{amount:,.0f} of {loss}" for loss, amount in left_out.items())
    text = f"The cap leaves {amounts} out of every figure. --split-at would keep that as a line of its own."
    case = left_out.get("incurred", np.nan) - left_out.get("paid", np.nan)
    return Notice("above_cap", text, case if case > 0 else None)


def _prior_not_booked(line: BookedLine) -> Notice:
    latest = {measure: list(by_date.values())[-1] for measure, by_date in line.triangle.prior.items() if by_date}
    case = latest.get("case", latest.get("incurred", np.nan) - latest.get("paid", np.nan))
    held = f", which hold case reserves of {case:,.0f}" if case > 0 else ""
    text = f"No reserve is booked for the prior years on file{held}. Give it as a load with `origin: prior`."
    return Notice("prior_not_booked", text, case if case > 0 else None)


def _amounts(component: Component) -> dict[str, Any]:
    """Give a component's totals. Expense and cessions have only an unpaid amount."""
    amounts = {"rate": component.rate, "unpaid": float((component.ultimate - component.paid).sum())}
    if component.kind in ("ulae", "ceded"):
        return amounts
    return amounts | {
        "paid": float(component.paid.sum()),
        "case": float((component.incurred - component.paid).sum()),
        "ibnr": float((component.ultimate - component.incurred).sum()),
        "ultimate": float(component.ultimate.sum()),
    }
