"""A page tells what a book is made of beside its triangles: its components, its segments, and gross to net."""

import pandas as pd

from runoff.report import exhibits
from runoff.report.document import EMPTY_SECTION, Section
from runoff.report.headline import Headline
from runoff.report.results import Results
from runoff.report.tables import Column, Table, amount_columns, build_table, text_columns

KINDS = {"triangle": "Triangle", "set_aside": "Set aside", "load": "Load", "ulae": "Expense", "ceded": "Ceded"}
GROSS_TO_NET = amount_columns(
    triangle="Triangle",
    set_aside="Set aside",
    load="Loads",
    unpaid="Gross unpaid",
    ceded="Ceded",
    net_unpaid="Net unpaid",
    ulae="Expense",
    unearned="Unearned",
)


def company_section(results: Results, headline: Headline) -> Section:
    """The page of one insurer, whom `results` hold alone. It is left out if the book is only its triangles."""
    components = results.converted("components")
    beside_triangles = components[components["kind"] != "triangle"] if len(components) else components
    figures = results.rows("company")
    if beside_triangles.empty and figures.empty and not headline.total.amounts.unearned > 0:
        return EMPTY_SECTION
    blocks = [
        exhibits.currency_in_words(headline),
        _by_kind(results, components, headline),
        *(_provisions(basis, rows) for basis, rows in figures.groupby("basis", sort=False)),
        _reasons(beside_triangles),
    ]
    return Section(exhibits.book_title(headline, "Components"), blocks, summary=True)


def _by_kind(results: Results, components: pd.DataFrame, headline: Headline) -> Table | None:
    """Each line's unpaid amount by the kind of component, from the triangle's to the net."""
    if components.empty:
        return None
    kinds = components.groupby(["line", "kind"])["unpaid"].sum(min_count=1).unstack()
    lines = results.rows("booked_lines")[["line"]].join(kinds, on="line")
    totals = [line.in_company_currency("").amounts for line in headline.lines]
    by_name = pd.DataFrame(map(vars, totals), [line.name for line in headline.lines])
    lines = lines.join(by_name[["unpaid", "net_unpaid", "unearned"]], on="line")
    lines["unearned"] = lines["unearned"].where(lines["unearned"] != 0)
    if "ceded" not in lines:
        lines = lines.drop(columns="net_unpaid")
    total = lines.drop(columns="line").sum(min_count=1)
    if lines["unpaid"].isna().any():  # a total is never a sum of the rest
        total = total * float("nan")
    rows = pd.concat([lines, pd.DataFrame([{**total, "line": "Total"}])])
    note = "Expense stands beside the unpaid losses, and is not ceded. Unearned losses are in no reserve."
    return build_table("From the triangles to net", rows, text_columns("line") | GROSS_TO_NET, note, has_total=True)


def _provisions(basis: str, rows: pd.DataFrame) -> Table | None:
    """The range and the margin of each line, segment and total on one basis, from their rows of company.csv."""
    if basis == "gross":  # the first page has the lines
        rows = rows[rows["level"] != "line"]
    totals = rows["level"].map({"company": "Company", "group": "Group"})
    names = totals.fillna("Segment: " + rows["segment"].fillna("")).where(rows["level"] != "line", rows["line"])
    columns = {"name": Column("Of")} | exhibits.PROVISION | amount_columns(risk_adjustment="Risk adjustment")
    note = "Each has its own range and margin, so those do not add up. The best estimate includes the expense."
    return build_table(f"The {basis} provision", rows.assign(name=names), columns, note)


def _reasons(components: pd.DataFrame) -> Table | None:
    """Every component beside the triangles, with its standard error and its reason."""
    if components.empty:
        return None
    columns = text_columns("line", "name", "kind") | amount_columns(unpaid="Unpaid", se="Standard error")
    rows = components.assign(kind=components["kind"].map(KINDS))
    return build_table("Components", rows, columns | text_columns("why"))
