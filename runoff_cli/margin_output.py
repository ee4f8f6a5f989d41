"""What `runoff margin` prints."""

import math
from typing import Any

from runoff.booking.booking_result import Booking
from runoff.capital.margin import Margin
from runoff.capital.options import MarginOptions
from runoff.core.csv_tables import amount_format
from runoff.result import Result
from runoff_cli.file_output import with_auto
from runoff_cli.terminal import console, table


def margin_json(result: Result | Booking, margin: Margin, options: MarginOptions) -> dict[str, Any]:
    if isinstance(result, Booking):
        of = {
            "model": "booked",
            "spread": result.spread,
            "sensitivities": result.sensitivities(**dict(options)).to_dict("records"),
        }
    else:
        of = {"model": result.model}
    return {
        **result.triangle.key,
        **of,
        "status": result.status,
        "method": margin.method,
        "horizon": margin.horizon,
        **margin.figures(),
        "by_origin": margin.by_origin.to_dict("records"),
        "cash_flows": margin.cash_flows.to_dict("records"),
        "capital": margin.capital.to_dict("records"),
        "notices": [notice.to_dict() for notice in (*result.notices, *margin.notices)],
    }


def show_margin(result: Result | Booking, margin: Margin, options: MarginOptions) -> None:
    spec = amount_format(margin.best_estimate)
    columns = {"ending": ("period ending", ""), "expected": ("expected", spec), "discounted": ("discounted", spec)}
    table("Payments", margin.cash_flows.to_dict("records"), columns)
    columns = {"years": ("years", "g"), "capital": ("mean capital", spec), "ess": ("ESS of weights", ",.0f")}
    table("Capital", margin.capital.to_dict("records"), columns)
    if isinstance(result, Booking):
        columns = {"assumption": ("", ""), "change": ("", ""), "unpaid_change": ("unpaid", f"+{spec}")}
        rows = result.sensitivities(**dict(options))[1:].to_dict("records")
        table("Sensitivities", rows, columns | {"best_estimate_change": ("best estimate", f"+{spec}")})
    name = f"Booked, with the spread of {result.spread}" if isinstance(result, Booking) else result.model
    console.print(
        f"\n{name} ({result.status}), {margin.method} method, {margin.horizon} horizon. {options.in_words()}\n"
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
    if isinstance(result, Result):
        last = margin.cash_flows["time"].max() > result.triangle.calendar.max() and "no tail" in result.ultimate_means
        means = f'"Ultimate" means {result.ultimate_means}.'
        basis = "Payments include the case reserves expected at the last age." if last else means
        console.print(basis + with_auto(result.to_dict(), "reserve", spec))
