"""The bridge: why the reserve moved from the opening booking to today's, one change at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runoff.booking.component_choices import PRIOR
from runoff.booking.estimates import TailsInForce
from runoff.booking.line import BookedLine
from runoff.booking.movement import STEPS, UNDISCOUNTED, Stream, Valuations, movement, payments_percentile
from runoff.booking.opening import Opening
from runoff.booking.restatement import restated
from runoff.booking.roll_forward import as_meant, components_as_meant, rolled_tails
from runoff.booking.selections import Ultimate
from runoff.capital.basis import Basis
from runoff.core.forecast import Forecast
from runoff.core.notice import Notice, in_one_cell
from runoff.errors import InputError, listed
from runoff.intake.periods import date_label
from runoff.scoring.new_valuation import TOTAL

EXPENSE = "ULAE"  # the row of the best estimate's bridge that holds the claims-handling expense of all origins
EXCHANGE_RATES = ["opening_exchange_rate", "exchange_rate"]
COLUMNS = ["since", "basis", "origin", *STEPS, "payments_percentile", "warnings", *EXCHANGE_RATES]


@dataclass(frozen=True, eq=False)
class Bridge:
    """One line's movement: a row for each origin and a total, for the reserve and the best estimate.

    Any expense, and anything ceded, have a bridge of their own too. All are in the line's currency.
    """

    table: pd.DataFrame
    notices: tuple[Notice, ...]


@dataclass(frozen=True, eq=False)
class _Repeated:
    """Today's data under the opening choices. `lost_origins` are those for which the choices could not be repeated."""

    line: BookedLine
    lost_origins: tuple[str, ...]


def bridge(
    opening: Opening, line: BookedLine, basis: Basis, earlier: Forecast | None = None, of_opening: Sequence[Notice] = ()
) -> Bridge:
    """Explain one line's movement since the last valuation.

    Args:
        opening: What was booked then.
        line: What is booked today.
        basis: The company's discount rates of today.
        earlier: The opening spread's forecast, if it was retained. The payments since are placed in its distribution.
        of_opening: Notices about where the opening comes from, which join the bridge's own.
    """
    triangle = line.triangle
    if opening.origin_months != triangle.origin_months or not set(opening.starts) & set(triangle.starts):
        raise InputError("the earlier valuation has other origins")
    currency = line.currency
    if opening.currency and currency.code and opening.currency != currency.code:
        raise InputError(f"the line was booked in {opening.currency}, and is now in {currency.code}")
    basis = currency.basis(basis)
    basis.require_date_of(triangle)
    tails = rolled_tails(opening, triangle)
    repeated = _under_the_opening_choices(opening, line, tails)
    valuations = Valuations(opening, repeated.line, line.under(line.choices, tails), line)
    opening_basis = Basis(curve=tuple((maturity, rate) for maturity, rate in opening.curve))
    tables = _tables(valuations, opening_basis, basis)
    reserve = tables[0]
    percentile = np.nan if earlier is None else payments_percentile(valuations, earlier)
    notices = [
        *restated(
            _earlier_data(opening, earlier), line.plan.triangle, date_label(opening.valuation, opening.origin_months)
        ),
        *_surprise(reserve.iloc[-1], percentile, opening.spread),
        *_not_repeated(repeated.lost_origins),
        *_unchanged_curve(opening_basis, basis),
        *of_opening,
    ]
    table = pd.concat(tables, ignore_index=True)
    is_of_losses = table["basis"].isin(["reserve", "best_estimate"])
    table["payments_percentile"] = np.where((table["origin"] == TOTAL) & is_of_losses, percentile, np.nan)
    table["opening_exchange_rate"] = opening.exchange_rates.get(currency.of_company, currency.rate)
    table["exchange_rate"] = currency.rate
    is_the_reserves_total = table.index == len(reserve) - 1
    table["warnings"] = np.where(is_the_reserves_total, in_one_cell(notices), "")
    return Bridge(table[COLUMNS], tuple(replace(notice, line=triangle.line) for notice in notices))


def _earlier_data(opening: Opening, earlier: Forecast | None) -> dict[str, pd.DataFrame]:
    """The last valuation's amounts. A booking of format 1 has none, but the fit behind it has those of one loss."""
    if opening.cells or earlier is None:
        return opening.data()
    return {earlier.loss: earlier.triangle.to_frame(earlier.loss).set_axis(list(earlier.triangle.starts))}


def _tables(valuations: Valuations, opening_basis: Basis, closing_basis: Basis) -> list[pd.DataFrame]:
    """The bridge of the reserve, of the best estimate, and of any expense and recoveries, each with its total."""
    opening = valuations.opening
    closing = valuations.closing
    by_basis = {
        "reserve": _steps(valuations, valuations.losses),
        "best_estimate": _steps(valuations, valuations.losses, opening_basis, closing_basis),
    }
    if opening.ulae or closing.choices.ulae:
        by_basis["ulae"] = _steps(valuations, valuations.expense)
        by_basis["best_estimate"].loc[EXPENSE] = _steps(
            valuations, valuations.expense, opening_basis, closing_basis
        ).sum()
    if opening.ceded or closing.whole.cedes:
        by_basis["ceded"] = _steps(valuations, valuations.recoveries)
    since = date_label(opening.valuation, opening.origin_months)
    tables = []
    for basis, table in by_basis.items():
        table.loc[TOTAL] = table.sum()
        tables.append(table.rename_axis("origin").reset_index().assign(since=since, basis=basis))
    return tables


def _steps(
    valuations: Valuations, stream: Stream, opening_basis: Basis = UNDISCOUNTED, closing_basis: Basis = UNDISCOUNTED
) -> pd.DataFrame:
    """The steps of one stream for each row of either valuation, on one pair of discount rates."""
    opening = valuations.opening
    triangle = valuations.closing.triangle
    labels = dict(zip((*opening.starts, *triangle.starts), (*opening.origins, *triangle.origins), strict=True))
    steps = movement(valuations, stream, opening_basis, closing_basis)
    return pd.DataFrame(vars(steps), [labels.get(start, PRIOR) for start in valuations.starts])


def _under_the_opening_choices(opening: Opening, line: BookedLine, tails: TailsInForce) -> _Repeated:
    """Book today's data as last time's was. An origin that then gets no ultimate takes today's."""
    choices = as_meant(opening, line.estimates)
    choices = components_as_meant(choices, line.choices, line.triangle)
    spread = opening.spread_key if opening.spread_key in line.fitted else line.spread
    choices = choices.model_copy(update={"spread": choices.spread.model_copy(update={"model": str(spread)})})
    trial = line.under(choices, tails)
    ultimates = {}
    lost_origins = []
    for position, origin in enumerate(line.triangle.origins):
        try:
            ultimates[origin] = trial.selection_of(position).as_written()
        except InputError:
            ultimates[origin] = Ultimate.model_construct(amount=line.ultimate[position])
            if origin in opening.origins:
                lost_origins.append(origin)
    repeated = trial.under(choices.model_copy(update={"ultimates": ultimates}), tails)
    return _Repeated(repeated, tuple(lost_origins))


def _surprise(total: pd.Series, percentile: float, model: str) -> Iterator[Notice]:
    """Name payments outside the 90% range of what the opening spread expected. `total` is the bridge's last row."""
    if not (percentile < 5 or percentile > 95):
        return
    change = total[["experience", "selections", "tail"]].sum()
    yield Notice(
        "payments_surprise",
        f"Payments since {total['since']} are at percentile {percentile:.1f} of what {model} expected, outside its 90% "
        f"range, and the earlier origins have been {'strengthened' if change > 0 else 'released'} by "
        f"{abs(change):,.0f}. Find out what changed before you book.",
        abs(total["actual_less_expected"]),
    )


def _not_repeated(origins: tuple[str, ...]) -> Iterator[Notice]:
    """Name the origins whose experience cannot be told apart from their change of selections."""
    if origins:
        text = f"The opening selections cannot be repeated for origin {listed(origins)}"
        yield Notice("opening_not_repeated", f"{text}, so its experience includes their change.", origins=origins)


def _unchanged_curve(opening_basis: Basis, basis: Basis) -> Iterator[Notice]:
    """Name a yield curve that states no date and has last time's rates, as it is probably last time's file."""
    if len(basis.curve) > 1 and basis.date is None and basis.curve == opening_basis.curve:
        text = "The yield curve is the same as at the last valuation. Give the curve of this valuation date."
        yield Notice("curve_unchanged", text)
