"""The part of a report about what is booked, why, and how it moved."""

import pandas as pd

from runoff.booking import gross_net
from runoff.booking.bridge import STEPS
from runoff.booking.estimates import METHODS
from runoff.core.triangle import Triangle
from runoff.report.document import Insurer, Notes, Results, Section, Table, sums, table, texts
from runoff.report.margin_section import (
    BOOKED,
    RANGE,
    answer,
    headline_correlation,
    headline_margin,
    margin_section,
    title_of,
)
from runoff.scoring.new_valuation import TOTAL

AMOUNTS = sums(premium="Premium", paid="Paid", case="Case", ibnr="IBNR", ultimate="Ultimate", unpaid="Unpaid")
EXHIBIT = AMOUNTS | {"loss_ratio": ("Loss ratio", ".1%")}
MOST_AGES = 20  # more are left to factors.csv


def is_booked(results: Results) -> bool:
    """Whether any selection bears on the reserve. Otherwise the models' own section is the answer."""
    return len(results.rows("booked_lines", selected=True)) > 0


def booked_section(results: Results, insurer: Insurer) -> Section:
    if not is_booked(results):
        return Section("")
    lines, totals = results.rows("booked_lines"), results.rows("totals", model=BOOKED)
    rho, own = headline_correlation(totals), lines.assign(reserve=lines["unpaid"].fillna(lines["ibnr"]), status="ok")
    total = own.dropna(subset="se") if len(lines) == 1 else totals[totals["rho"] == rho]
    ranges = pd.concat([own, totals.assign(line=[f"Total, correlation {label}" for label in totals["rho"]])])
    against = texts("line", "model", "loss") | sums(booked="Booked", mean="Its mean", p5="5%", p95="95%")
    changes = sums(
        unpaid="Unpaid", unpaid_change="Change", best_estimate="Best estimate", best_estimate_change="Its change"
    )
    cases = results.rows("sensitivities")
    return Section(
        f"Booked reserve{title_of(insurer)}",
        [
            answer(total, headline_margin(results, BOOKED, rho, len(lines))),
            f"These are the selected ultimates, in {results.unit}. The range is that of a model, moved to them."
            + (f" The total takes the correlation between lines as {rho}." if rho else ""),
            Notes([*surprises(results), *_by_line(lines, "warnings")]),
            table("Booked, by line", _with_total(lines, "line"), texts("line") | EXHIBIT),
            table("Booked reserve and range", ranges, texts("line", "spread") | RANGE),
            table(
                "The booked reserve in each model's own distribution",
                results.rows("booked_against_models"),
                against | {"percentile": ("Percentile", ".0f")},
            ),
        ],
        [
            bridge_section(results),
            margin_section(results, BOOKED, rho),
            Section(
                "Sensitivities", [table("Sensitivities", _changes(cases), texts("assumption", "change") | changes)]
            ),
            *(_line_section(results, line) for line in lines["line"]),
        ],
    )


def surprises(results: Results) -> list[str]:
    return _by_line(results.rows("movement"), "warnings")


def bridge_section(results: Results) -> Section:
    rows = results.rows("movement", origin=TOTAL)
    rows = rows.dropna(subset="closing") if len(rows) else rows
    tables = []
    for basis, own in rows.groupby("basis", sort=False) if len(rows) else ():
        steps = own.set_index(own["line"].replace("", "Amount"))[STEPS].T
        steps = steps.assign(**{"All lines": steps.sum(axis=1)}) if len(own) > 1 else steps
        shown = steps[(steps.abs() > 1e-9 * steps.abs().max().max()).any(axis=1)].add_prefix("of ")
        shown = shown.assign(step=shown.index.str.replace("_", " ").str.capitalize())
        columns = texts("step") | sums(**{name: name.removeprefix("of ") for name in shown if name != "step"})
        tables.append(table(f"The {basis.replace('_', ' ')} since {own['since'].iloc[0]}", shown, columns))
    return Section("The bridge from the last valuation", tables)


def gross_net_section(results: Results) -> Section:
    rows = results.rows("gross_net")
    if rows.empty:
        return Section("")
    columns = sums(
        **{name: name.replace("_", " ").capitalize() for name in rows if name.endswith(("unpaid", "ultimate"))}
    )
    lines = rows.groupby(["line", "group"], as_index=False, sort=False)[list(columns)].sum()
    return Section(
        "Gross and net",
        [
            Notes(gross_net.cautions(rows)),
            table("Gross, ceded and net", lines, texts("line", "group") | columns, "Ceded is gross less net."),
            table("Gross, ceded and net by origin", rows, texts("line", "group", "origin") | columns),
        ],
    )


def factor_section(results: Results, triangle: Triangle) -> Section:
    rows, tables = results.rows("factors", **triangle.key), list[Table | None]()
    for measure, own in rows.groupby("measure", sort=False) if len(rows) and len(triangle.ages) <= MOST_AGES else ():
        wide = own.pivot(index="label", columns="age", values="factor").loc[own["label"].unique()].rename(columns=str)
        columns = {"label": ("From months", "")} | {age: (age, ".3f") for age in wide}
        tables.append(table(f"Link ratios, {measure}", wide.reset_index(), columns, "The last column is the tail."))
    lines = results.rows("booked_lines", **triangle.key)
    return Section(f"Factors: {triangle.name}", [Notes(_by_line(lines.assign(line=""), "findings")), *tables])


def _line_section(results: Results, line: str) -> Section:
    rows = _with_total(results.rows("booked", line=line), "origin")
    methods = sums(**{name: name.replace("_", " ").capitalize().replace(" bf", " BF") for name in METHODS})
    return Section(
        f"Booked: {line or 'by origin'}",
        [
            table("Booked, by origin", rows, texts("origin") | EXHIBIT | {"selected_as": ("Selected", "")}),
            table("Ultimates by method", rows, texts("origin") | sums(ultimate="Booked") | methods),
            table("Judgements", results.rows("judgements", line=line), texts("selection", "value", "why")),
        ],
    )


def _with_total(rows: pd.DataFrame, label: str) -> pd.DataFrame:
    total = rows[[name for name in (*AMOUNTS, *METHODS) if name in rows]].sum(skipna=False)
    last = pd.DataFrame([{**total, label: TOTAL, "loss_ratio": total["ultimate"] / total["premium"]}])
    return pd.concat([rows, last]) if len(rows) > 1 else rows


def _changes(rows: pd.DataFrame) -> pd.DataFrame:
    """Over all the lines. One that an assumption does not touch stays as booked."""
    cases = rows.fillna({"change": ""}).groupby(["assumption", "change"], sort=False, as_index=False)
    moved, base = cases[["unpaid_change", "best_estimate_change"]].sum(), rows[rows["assumption"] == "as booked"]
    return moved.assign(**{name: base[name].sum() + moved[f"{name}_change"] for name in ("unpaid", "best_estimate")})


def _by_line(rows: pd.DataFrame, column: str) -> list[str]:
    pairs = ((row["line"], text) for row in rows.to_dict("records") for text in row[column].split(" | ") if text)
    return [f"{line}: {text}" if line else text for line, text in pairs]
