"""The headline figures of one model or of the booked reserve, and its margins."""

import pandas as pd

from runoff.booking.booked import BOOKED
from runoff.core.csv_tables import amount_format
from runoff.intake.headers import basis_in
from runoff.intake.periods import date_label
from runoff.report.document import TEXT, Answer, Block, Insurer, Results, Section, sums, table, texts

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


def title_of(insurer: Insurer) -> str:
    first, bases = insurer.lines[0], {basis_in(triangle.line) for triangle in insurer.lines} - {""}
    basis = f", {bases.pop()}," if len(bases) == 1 else ""
    return (
        f"{f' of group {first.group}' if first.group else ''}{basis} at "
        f"{date_label(first.valuation, first.origin_months)}"
    )


def headline_margin(results: Results, model: str, rho: str | None, lines: int) -> pd.DataFrame:
    """At the first horizon: that of the one line, or the diversified one."""
    own = results.rows("margins", model=model).head(1)
    combined = results.rows("diversification", model=model, rho=rho, horizon=list(own.get("horizon", [])))
    return combined.rename(columns={"combined": "risk_margin"}) if lines > 1 else own


def headline_correlation(totals: pd.DataFrame) -> str | None:
    """The user's matrix, or else the most prudent of the correlations asked for."""
    usable = totals.dropna(subset="reserve") if len(totals) else totals
    if usable.empty:
        return None
    for label in ("matrix", "synchronised"):
        if (usable["rho"] == label).any():
            return label
    return str(usable["rho"][usable["se"].idxmax()])


def answer(total: pd.DataFrame, margin: pd.DataFrame) -> Block:
    if total.empty or pd.isna(total["reserve"].iloc[0]):
        return "There is no total from this model, as a fit failed or no correlation was set; see below."
    row = total.iloc[0]
    spec = amount_format(row["reserve_p95"])
    figures = [
        ("Reserve", f"{row['reserve']:{spec}}"),
        ("90% range", f"{row['reserve_p5']:{spec}} to {row['reserve_p95']:{spec}}"),
    ]
    if len(margin) and pd.notna(margin["risk_margin"].iloc[0]):
        cost = margin.iloc[0]
        figures += [("Best estimate, discounted", f"{cost['best_estimate']:{spec}}")]
        figures += [(f"Risk margin, {cost['horizon']} horizon", f"{cost['risk_margin']:{spec}}")]
        figures += [("Diversification credit", f"{cost['credit']:.0%}")] if "credit" in cost else []
        figures += (
            [("Risk adjustment", f"{cost['risk_adjustment']:{spec}}")] if pd.notna(cost["risk_adjustment"]) else []
        )
    if row["status"] != "ok":
        why = "The fit did not converge" if row["status"] == "unconverged" else "They move with the seed"
        figures.append(("Do not rely on these", why))
    return Answer(figures)


def margin_section(results: Results, model: str, rho: str | None) -> Section:
    names = [name for name in results.rows("margins").get("model", []) if (name == BOOKED) == (model == BOOKED)]
    margins, flows = results.rows("margins", model=names), results.rows("cash_flows", model=model)
    combined_rows = results.rows("diversification", model=names)
    if margins.empty:
        return Section("")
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
    return Section(
        "Best estimate and risk margin",
        [
            results.basis,
            table("Margins by line", margins, columns | CONFIDENCE | sums(risk_adjustment="Risk adjustment"), note),
            table("Diversification", combined_rows, combined | CONFIDENCE | sums(risk_adjustment="Risk adjustment")),
            table(f"Allocation at correlation {rho}", allocation, texts("line", "method", "horizon") | ALLOCATION),
            table(
                f"Risk adjustment by origin at correlation {rho}",
                adjustment,
                texts("line", "origin") | sums(allocated="Allocated"),
            ),
            table(
                "Expected payments",
                payments,
                {"ending": ("Period ending", TEXT)} | sums(expected="Expected", discounted="Discounted"),
            ),
        ],
    )
