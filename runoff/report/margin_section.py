"""One insurer's ranges and margins under every model, horizon and correlation."""

import pandas as pd

from runoff.booking.line import BOOKED
from runoff.report.document import TEXT, Notes, Results, Section, sums, table, texts

RANGE = sums(
    reserve="Reserve",
    se="Standard error",
    reserve_p5="5%",
    reserve_p25="25%",
    reserve_p50="Median",
    reserve_p75="75%",
    reserve_p95="95%",
) | sums(**{"reserve_p99.5": "99.5%"})
CREDIT = {"credit": ("Credit", ".1%")}
LEVELS = {
    "confidence_level": ("Margin's level", ".0%"),
    **sums(risk_adjustment="Risk adjustment"),
    "risk_adjustment_level": ("Risk adjustment's level", ".0%"),
}
CORRELATION = {"rho": ("Correlation", TEXT)}
ALLOCATION = (
    sums(best_estimate="Best estimate", marginal="Marginal", allocated="Allocated", standalone="Standalone") | CREDIT
)


def margin_section(results: Results) -> Section:
    model, rho = results.rows("headline").iloc[-1][["model", "margin_rho"]]
    margins, flows = results.rows("margins"), results.rows("cash_flows", model=model)
    totals = table("The total reserve", results.rows("totals"), texts("model") | CORRELATION | RANGE)
    if margins.empty:
        return Section("Ranges", [totals])
    columns = texts("line", "model", "method", "horizon") | sums(
        undiscounted="Unpaid",
        discount="Discount",
        best_estimate="Best estimate",
        initial_capital="Initial capital",
        risk_margin="Risk margin",
        risk_margin_mc_se="Monte Carlo error",
    )
    note = (
        "Each confidence level is the chance that discounted payments stay within the best estimate plus the margin, "
        "or plus the risk adjustment."
    )
    if model != BOOKED and results.rows("fits", loss="paid").dropna(subset="estimate")["tail_factor"].isna().any():
        note += " With no tail, a model of both paid and incurred also pays out the case reserves left at the last age."
    combined = (
        texts("model", "method", "horizon")
        | CORRELATION
        | sums(standalone="Sum of margins", combined="Diversified")
        | CREDIT
    )
    allocation = results.rows("allocation", model=model, rho=rho)
    adjustment = results.rows("risk_adjustment_allocation", model=model, rho=rho)
    payments = (
        flows.groupby(["time", "ending"], as_index=False)[["expected", "discounted"]]
        .sum()
        .sort_values("ending", kind="stable")
        if len(flows)
        else flows
    )
    return Section(
        "Ranges, margins and diversification",
        [
            totals,
            Notes(_warnings(results)),
            table("Margins by line", margins, columns | LEVELS, note),
            table(
                "Diversification",
                results.rows("diversification"),
                combined | LEVELS,
            ),
            table("Allocation", allocation, texts("line", "method", "horizon") | CORRELATION | ALLOCATION),
            table(
                "Risk adjustment by origin",
                adjustment,
                texts("line", "origin") | CORRELATION | sums(allocated="Allocated"),
            ),
            table(
                "Expected payments",
                _gathered(payments),
                {"ending": ("Period ending", TEXT)} | sums(expected="Expected", discounted="Discounted"),
            ),
        ],
    )


def _warnings(results: Results) -> list[str]:
    """Why a margin is missing, and then the notices of those that there are."""
    said = [(row, row["cause"]) for row in results.rows("margins").to_dict("records") if row["cause"]]
    said += [(row, row["notice"]) for row in results.rows("margin_notices").to_dict("records")]
    return [f"{row['line']} {row['model']}, {row['horizon']}: {text}".strip() for row, text in said]


def _gathered(payments: pd.DataFrame) -> pd.DataFrame:
    """With the periods of the last hundredth of the payments as one."""
    if payments.empty:
        return payments
    sizes = payments["expected"].abs()
    late = sizes[::-1].cumsum()[::-1] < 0.01 * sizes.sum()
    rest = pd.DataFrame([{**payments[late][["expected", "discounted"]].sum(), "ending": "Later"}])
    return pd.concat([payments[~late], rest]) if late.sum() > 1 else payments
