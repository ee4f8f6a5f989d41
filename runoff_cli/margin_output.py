"""What `runoff margin` prints, as tables or as JSON. Throughout, `spec` is the format of amounts."""

import math
from typing import Any

from runoff.booking.booking_result import Booking, margin_in_words
from runoff.capital.margin import Margin
from runoff.capital.options import MarginOptions
from runoff.core.csv_tables import amount_format
from runoff.result import Result
from runoff_cli.file_output import fitted_tail_hint
from runoff_cli.terminal import Column, console, named_columns, print_table


def margin_json(reserve: Result | Booking, margin: Margin, options: MarginOptions) -> dict[str, Any]:
    """The JSON of the margin that `options` give on one model's fit, or on a booked line."""
    source: dict[str, Any]
    if isinstance(reserve, Booking):
        sensitivities = reserve.sensitivities(**dict(options))
        source = {"model": "booked", "spread": reserve.spread, "sensitivities": sensitivities.to_dict("records")}
    else:
        source = {"model": reserve.model}
    return {
        **reserve.triangle.key,
        **source,
        "status": reserve.status,
        "method": margin.method,
        "horizon": margin.horizon,
        **margin.figures(),
        "by_origin": margin.by_origin.to_dict("records"),
        "cash_flows": margin.cash_flows.to_dict("records"),
        "capital": margin.capital.to_dict("records"),
        "notices": [notice.to_dict() for notice in (*reserve.notices, *margin.notices)],
    }


def show_margin(reserve: Result | Booking, margin: Margin, options: MarginOptions) -> None:
    """Print the margin that `options` give on one model's fit, or on a booked line: its tables, and then its totals."""
    spec = amount_format(margin.best_estimate)
    _show_payments_and_capital(margin, spec)
    if isinstance(reserve, Booking):
        _show_sensitivities(reserve, options, spec)
        title = f"Booked, with the spread of {reserve.spread} ({reserve.status})"
        _show_totals(title, margin_in_words(reserve, options), margin, options, spec)
    else:
        _show_totals(f"{reserve.model} ({reserve.status})", options.in_words(), margin, options, spec)
        console.print(_extent_of_payments(reserve, margin) + fitted_tail_hint(reserve.to_dict(), "reserve", spec))


def _show_payments_and_capital(margin: Margin, spec: str) -> None:
    payment_columns = [Column("ending", "period ending"), *named_columns(["expected", "discounted"], spec)]
    print_table("Payments", margin.cash_flows.to_dict("records"), payment_columns)
    capital_columns = [
        Column("years", "years", "g"),
        Column("capital", "mean capital", spec),
        Column("ess", "ESS of weights", ",.0f"),
    ]
    print_table("Capital", margin.capital.to_dict("records"), capital_columns)


def _show_sensitivities(booking: Booking, options: MarginOptions, spec: str) -> None:
    """Print how far each changed assumption moves the unpaid and the best estimate."""
    changes = booking.sensitivities(**dict(options))[1:]  # the first row is as booked
    columns = [
        Column("assumption", ""),
        Column("change", ""),
        Column("unpaid_change", "unpaid", f"+{spec}"),
        Column("best_estimate_change", "best estimate", f"+{spec}"),
    ]
    print_table("Sensitivities", changes.to_dict("records"), columns)


def _show_totals(title: str, basis: str, margin: Margin, options: MarginOptions, spec: str) -> None:
    """Print the steps from the unpaid to the risk margin, and any risk adjustment. `title` says whose they are."""
    console.print(
        f"\n{title}, {margin.method} method, {margin.horizon} horizon. {basis}\n"
        f"Unpaid           {margin.undiscounted:{spec}}\n"
        f"Less discount    {margin.discount:{spec}}\n"
        f"Best estimate    {margin.best_estimate:{spec}}\n"
        f"Initial capital  {margin.initial_capital:{spec}}\n"
        f"Risk margin      {margin.risk_margin:{spec}} (Monte Carlo error {margin.risk_margin_mc_se:{spec}})\n"
        f"Its confidence   {margin.confidence_level:.1%}"
    )
    if math.isfinite(margin.risk_adjustment):
        kind = "percentile" if options.risk_adjustment_measure == "var" else "tail expectation"
        console.print(f"Risk adjustment  {margin.risk_adjustment:{spec}} ({kind}, at {options.risk_adjustment:.1%})")
        console.print(f"Its confidence   {margin.risk_adjustment_level:.1%} (the level that IFRS 17 asks for)")


def _extent_of_payments(result: Result, margin: Margin) -> str:
    """A sentence on how far the payments run. Without a tail, any past the last age are case reserves."""
    runs_past_last_age = margin.cash_flows["time"].max() > result.triangle.calendar.max()
    if runs_past_last_age and "no tail" in result.ultimate_means:
        return "Payments include the case reserves expected at the last age."
    return f'"Ultimate" means {result.ultimate_means}.'
