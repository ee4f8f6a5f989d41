"""One insurer's ranges and margins under every model, horizon and correlation."""

import pandas as pd

from runoff.booking.booked import BOOKED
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
CONFIDENCE = {"confidence_level": ("Confidence level", ".0%")}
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
    note = "The confidence level is the chance that discounted payments stay within best estimate plus margin."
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
    warnings = (
        f"{row['line']} {row['model']}, {row['horizon']}: {text}".strip()
        for row in margins.to_dict("records")
        for text in filter(None, [row["cause"], *row["warnings"].split(" | ")])
    )
    return Section(
        "Ranges, margins and diversification",
        [
            totals,
            Notes(list(warnings)),
            table("Margins by line", margins, columns | CONFIDENCE | sums(risk_adjustment="Risk adjustment"), note),
            table(
                "Diversification",
                results.rows("diversification"),
                combined | CONFIDENCE | sums(risk_adjustment="Risk adjustment"),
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


def _gathered(payments: pd.DataFrame) -> pd.DataFrame:
    """With the periods of the last hundredth of the payments as one."""
    if payments.empty:
        return payments
    sizes = payments["expected"].abs()
    late = sizes[::-1].cumsum()[::-1] < 0.01 * sizes.sum()
    rest = pd.DataFrame([{**payments[late][["expected", "discounted"]].sum(), "ending": "Later"}])
    return pd.concat([payments[~late], rest]) if late.sum() > 1 else payments
