"""This section shows one insurer's ranges and margins under every model, horizon and correlation."""

import pandas as pd

from runoff.booking.line import BOOKED
from runoff.report.document import Block, Section, Warnings
from runoff.report.headline import BookedFigures
from runoff.report.results import Results
from runoff.report.tables import AMOUNT, Column, Table, amount_columns, build_table, text_columns

LATE_SHARE = 0.01  # of the payments; the last periods, which hold less than this together, are shown as one

CORRELATION = {"rho": Column("Correlation")}
CREDIT = {"credit": Column("Credit", ".1%")}
LEVELS = {
    "confidence_level": Column("Margin's level", ".0%"),
    "risk_adjustment": Column("Risk adjustment", AMOUNT),
    "risk_adjustment_level": Column("Risk adjustment's level", ".0%"),
}
RANGES = {
    **text_columns("model"),
    **CORRELATION,
    **amount_columns(reserve="Reserve", se="Standard error"),
    **amount_columns(reserve_p5="5%", reserve_p25="25%", reserve_p50="Median", reserve_p75="75%", reserve_p95="95%"),
    "reserve_p99.5": Column("99.5%", AMOUNT),
}
MARGINS = {
    **text_columns("line", "model", "method", "horizon"),
    **amount_columns(undiscounted="Unpaid", discount="Discount", best_estimate="Best estimate"),
    **amount_columns(initial_capital="Initial capital", risk_margin="Risk margin"),
    **amount_columns(risk_margin_mc_se="Monte Carlo error"),
    **LEVELS,
}
DIVERSIFICATION = {
    **text_columns("model", "method", "horizon"),
    **CORRELATION,
    **amount_columns(standalone="Sum of margins", combined="Diversified"),
    **CREDIT,
    **LEVELS,
}
ALLOCATION = {
    **text_columns("line", "method", "horizon"),
    **CORRELATION,
    **amount_columns(best_estimate="Best estimate", marginal="Marginal"),
    **amount_columns(allocated="Allocated", standalone="Standalone"),
    **CREDIT,
}
RISK_ADJUSTMENT = text_columns("line", "origin") | CORRELATION | amount_columns(allocated="Allocated")
PAYMENTS = {"ending": Column("Period ending")} | amount_columns(expected="Expected", discounted="Discounted")


def margin_section(results: Results, total: BookedFigures) -> Section:
    """The ranges of an insurer's total and, if it has margins, how they are made up, joined and allocated.

    Args:
        results: Of this insurer alone.
        total: Its headline total, whose model and correlation are those of the allocations and the payments.
    """
    ranges = build_table("The total reserve", results.rows("totals"), RANGES)
    margins = results.rows("margins")
    if margins.empty:
        return Section("Ranges", [ranges])
    allocation = results.rows("allocation", model=total.model, rho=total.margin.rho)
    risk_adjustment = results.rows("risk_adjustment_allocation", model=total.model, rho=total.margin.rho)
    blocks: list[Block | None] = [
        ranges,
        _warnings(results),
        build_table("Margins by line", margins, MARGINS, _margins_note(results, total.model)),
        build_table("Diversification", results.rows("diversification"), DIVERSIFICATION),
        build_table("Allocation", allocation, ALLOCATION),
        build_table("Risk adjustment by origin", risk_adjustment, RISK_ADJUSTMENT),
        _expected_payments(results.converted("cash_flows", model=total.model)),
    ]
    return Section("Ranges, margins and diversification", blocks)


def _warnings(results: Results) -> Warnings:
    """Why any margin is missing, and then the notices of the other margins."""
    causes = [(row, row["cause"]) for row in results.rows("margins").to_dict("records") if row["cause"]]
    notices = [(row, row["notice"]) for row in results.rows("margin_notices").to_dict("records")]
    warnings = [f"{row['line']} {row['model']}, {row['horizon']}: {text}".strip() for row, text in causes + notices]
    return Warnings(warnings)


def _margins_note(results: Results, headline_model: str) -> str:
    """The note beneath the margins. Where a model's own figures are booked, it warns of fits that have no tail."""
    note = (
        "Each confidence level is the chance that discounted payments stay within the best estimate plus the margin, "
        "or plus the risk adjustment."
    )
    if headline_model == BOOKED:
        return note
    paid_fits = results.rows("fits", loss="paid").dropna(subset="estimate")
    if paid_fits["tail_factor"].isna().any():
        note += " With no tail, a model of both paid and incurred also pays out the case reserves left at the last age."
    return note


def _expected_payments(cash_flows: pd.DataFrame) -> Table | None:
    """Add up rows of cash_flows.csv over the lines, by period. The small payments at the end share a row."""
    if cash_flows.empty:
        return None
    amounts = ["expected", "discounted"]
    payments = cash_flows.groupby(["time", "ending"], as_index=False)[amounts].sum()
    payments = payments.sort_values("ending", kind="stable")
    sizes = payments["expected"].abs()
    still_to_pay = sizes[::-1].cumsum()[::-1]
    is_late = still_to_pay < LATE_SHARE * sizes.sum()
    if is_late.sum() > 1:
        later = pd.DataFrame([{**payments[is_late][amounts].sum(), "ending": "Later"}])
        payments = pd.concat([payments[~is_late], later])
    return build_table("Expected payments", payments, PAYMENTS)
