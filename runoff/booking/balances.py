"""A booked line is tabulated here for the accounts: each component's balance in each origin, and each year end's data.

A close keeps both tables, and later valuations read them. All amounts are in the line's currency.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking.component_choices import PRIOR
from runoff.booking.components import Component
from runoff.booking.line import BookedLine
from runoff.booking.whole_line import PRIOR_START, WholeLine
from runoff.capital.basis import Basis
from runoff.capital.reserve import present_value_by_origin
from runoff.core import liability
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError

YEAR = 12  # months
PLACE = ["origin", "origin_start", "year", "year_start"]
COLUMNS = [
    *(
        *PLACE,
        "name",
        "kind",
        "paid",
        "case",
        "incurred",
        "unpaid",
        "ultimate",
        "best_estimate",
        "count",
        "quota_share",
    ),
    *("earned", "followed", "currency", "exchange_rate", "origin_months", "valuation_months"),
]
YEAR_END_COLUMNS = [*PLACE, "valuation_months", "kind", "paid", "case"]


@dataclass(frozen=True, eq=False)
class _Amounts:
    """Paid losses and case reserves, in arrays of one shape."""

    paid: Array
    case: Array


def balance_rows(line: BookedLine, basis: Basis) -> list[dict[str, Any]]:
    """Give the rows of balances.csv. A cession's are positive, and its `paid` is the reinsurer's share to date."""
    whole = line.whole
    triangle = line.triangle
    extra_rows = (0, len(whole.labels) - len(triangle.origins))
    ages = triangle.valuation - np.array(triangle.starts)
    of_origins = _places(triangle)[: len(whole.labels)].assign(
        earned=np.pad(line.earned, extra_rows, constant_values=1),
        followed=np.pad(ages <= triangle.ages[-1], extra_rows),
        currency=line.currency.code,
        exchange_rate=line.currency.rate,
        origin_months=triangle.origin_months,
        valuation_months=triangle.valuation,
    )
    counts = np.pad(liability.latest_of(line.plan.triangle, "count"), extra_rows)
    rows: list[dict[str, Any]] = []
    for component in whole.components:
        amounts = _to_date(line, whole, component)
        balances = of_origins.assign(
            name=component.name,
            kind=component.kind,
            paid=amounts.paid,
            case=amounts.case,
            incurred=amounts.paid + amounts.case if component.kind == "ceded" else component.incurred,
            unpaid=component.ultimate - component.paid,
            ultimate=component.ultimate + (amounts.paid if component.kind == "ceded" else 0),
            best_estimate=_best_estimates(line, component, basis),
            count=counts if component.kind == "triangle" else np.nan,
            quota_share=np.nan if component.quota_share is None else component.quota_share,
        )
        is_held = (balances[["paid", "ultimate"]].fillna(0) != 0).any(axis=1)
        is_of_the_triangle = (balances["origin"] != PRIOR) & (component.kind == "triangle")
        rows += balances[is_held | is_of_the_triangle].to_dict("records")
    return rows


def year_end_rows(line: BookedLine) -> list[dict[str, Any]]:
    """Give the rows of year_ends.csv: what the triangle shows at the year ends before today, gross and ceded."""
    triangle = line.plan.triangle
    places = _places(triangle)[:-1]
    dates = np.add.outer(triangle.starts, triangle.ages)
    is_year_end = ((dates - places["year_start"].to_numpy()[:, None]) % YEAR == 0) & (dates < triangle.valuation)
    gross = _cells(triangle, triangle)
    by_kind = [("triangle", gross)]
    for cession in (component for component in line.whole.components if component.kind == "ceded"):
        if cession.quota_share is not None:
            shares = cession.quota_share[: len(places), None]
            ceded = _Amounts(shares * gross.paid, shares * gross.case)
        else:
            assert line.plan.surroundings.ceded is not None
            ceded = _cells(line.plan.surroundings.ceded.triangle, triangle)
        by_kind.append(("ceded", _Amounts(ceded.paid, cession.recovered * ceded.case)))
    cells = places.iloc[np.nonzero(is_year_end)[0]].assign(valuation_months=dates[is_year_end])
    tables = [cells.assign(kind=kind, paid=of.paid[is_year_end], case=of.case[is_year_end]) for kind, of in by_kind]
    return list(pd.concat(tables).to_dict("records"))


def _places(triangle: Triangle) -> pd.DataFrame:
    """Give each origin, and then the prior years, its financial year: its own, or else the calendar year it lies in."""
    starts = np.array(triangle.starts)
    is_annual = triangle.origin_months == YEAR
    year_starts = starts if is_annual else starts - starts % YEAR
    years = triangle.origins if is_annual else [str(start // YEAR) for start in year_starts]
    columns = [(*triangle.origins, PRIOR), (*starts, PRIOR_START), (*years, PRIOR), (*year_starts, PRIOR_START)]
    return pd.DataFrame(dict(zip(PLACE, columns, strict=True)))


def _to_date(line: BookedLine, whole: WholeLine, component: Component) -> _Amounts:
    """Give a component's latest amounts by row."""
    if component.kind != "ceded":
        return _Amounts(component.paid, component.incurred - component.paid)
    if component.quota_share is not None:
        paid = component.quota_share * whole.gross.paid
        incurred = component.quota_share * whole.gross.incurred
    else:
        assert line.plan.surroundings.ceded is not None
        ceded = line.plan.surroundings.ceded.triangle
        latest = pd.DataFrame({loss: liability.latest_of(ceded, loss) for loss in ("paid", "incurred")}, ceded.origins)
        paid, incurred = latest.reindex(whole.labels, fill_value=0).to_numpy().T
    return _Amounts(paid, component.recovered * (incurred - paid))


def _cells(triangle: Triangle, like: Triangle) -> _Amounts:
    """Give a triangle's known cells at the origins and ages of another. It is nil for an origin that it lacks."""

    def of(loss: str) -> Array:
        if loss not in triangle.values:
            return np.full(like.shape, np.nan)
        at_ages = triangle.to_frame(loss).reindex(columns=like.ages)
        return np.asarray(at_ages.reindex(like.origins, fill_value=0))

    return _Amounts(of("paid"), of("incurred") - of("paid"))


def _best_estimates(line: BookedLine, component: Component, basis: Basis) -> Array | float:
    """Discount a component's payments by row. It is NaN if they cannot be timed."""
    with suppress(InputError):
        payments = line.payments if component.payments is None else component.payments
        return present_value_by_origin(line.triangle, payments, line.currency.basis(basis))
    return np.nan
