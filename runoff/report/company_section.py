"""These exhibits tell what a book is made of beside its triangles: its segments, its components, and gross to net."""

from dataclasses import replace

import pandas as pd

from runoff.booking.currency import in_company_currency
from runoff.report import exhibits
from runoff.report.document import EMPTY_SECTION, Block, Section
from runoff.report.headline import Headline
from runoff.report.results import Results, in_line_order
from runoff.report.tables import Column, Table, amount_columns, build_table, text_columns

KINDS = {"triangle": "Triangle", "set_aside": "Set aside", "load": "Load", "ulae": "Expense", "ceded": "Ceded"}
BY_KIND = amount_columns(
    triangle="Triangle",
    set_aside="Set aside",
    load="Loads",
    unpaid="Gross unpaid",
    ceded="Ceded",
    net_unpaid="Net unpaid",
    ulae="Expense",
    unearned="Unearned",
)
PROVISIONS = {"name": Column("Of")} | exhibits.PROVISION | amount_columns(risk_adjustment="Risk adjustment")
NET_PROVISIONS = {"name": Column("Of")} | amount_columns(gross="Gross", ceded="Ceded") | PROVISIONS
NET_PROVISIONS |= amount_columns(reserve="Net reserve")
OWN_MARGINS = "Each has its own range and margin, so those do not add up. The best estimate includes the expense."


def segments_table(results: Results) -> Table | None:
    """The gross range and margin of each segment and of any group. `results` hold one insurer alone."""
    rows = results.rows("company", basis="gross", level=["segment", "company", "group"])
    if len(rows) < 2:  # the company's own figures are at the top
        return None
    return build_table(
        "The provision by segment", _named(rows), PROVISIONS, OWN_MARGINS, has_total=True, gets_sheet=False
    )


def components_section(results: Results, headline: Headline) -> Section:
    """What one insurer, whom `results` hold alone, books beside its triangles. It is left out if there is nothing."""
    components = results.converted("components")
    beside_triangles = components[components["kind"] != "triangle"] if len(components) else components
    if beside_triangles.empty and not headline.total.amounts.unearned > 0:
        return EMPTY_SECTION
    return Section(
        "What the reserve is made of", [_by_kind(components, headline), _reasons(beside_triangles)], summary=True
    )


def gross_to_net_section(every_book: Results, headline: Headline) -> Section:
    """An insurer's net figures, whether they come from its cessions or from net triangles. `headline` is its gross."""
    results = every_book.of_insurer(headline)
    blocks: list[Block | None] = [_net_of_cessions(results)]
    origins = results.rows("gross_net")
    by_origin = None
    if len(origins):
        names = [name for name in origins if name.endswith(("unpaid", "ultimate"))]
        amounts = amount_columns(**{name: name.replace("_", " ").capitalize() for name in names})
        lines = origins.groupby(["line", "group"], as_index=False, sort=False)[names].sum()
        note = "Ceded is gross less net. Each line is in its own currency."
        blocks.append(build_table("Gross, ceded and net", lines, text_columns("line", "group") | amounts, note))
        by_origin = build_table(
            "Gross, ceded and net by origin", origins, text_columns("line", "group", "origin") | amounts
        )
    for book in every_book.books_beside(headline):
        if book.portfolio.basis == "net":
            blocks += _net_book(every_book.of_insurer(book))
    return Section("Gross to net", blocks, [Section("By origin", [by_origin], folded=True)], summary=True)


def _net_book(results: Results) -> list[Table | None]:
    """The provision of a book of net triangles, by line and by any segment."""
    rows = in_company_currency(results.rows("headline"))
    tables = {
        "The net provision by line": exhibits.provision_table(rows, most_lines=len(rows)),
        "The net provision by segment": segments_table(results),
    }
    return [replace(table, title=title) for title, table in tables.items() if table]


def _net_of_cessions(results: Results) -> Table | None:
    """Each line, segment and total from its gross reserve to its net provision, from company.csv."""
    net = results.rows("company", basis="net")
    if net.empty:
        return None
    key = ["level", "segment", "line"]
    gross = results.rows("company", basis="gross").set_index(key)["reserve"].rename("gross")
    rows = _named(net.join(gross, on=key))
    rows = rows.assign(ceded=rows["gross"] - rows["reserve"])
    return build_table("The net provision", rows, NET_PROVISIONS, OWN_MARGINS, has_total=True, gets_sheet=False)


def _named(rows: pd.DataFrame) -> pd.DataFrame:
    """Give rows of company.csv a `name`, and put the lines first, then the segments, the company and any group."""
    totals = rows["level"].map({"company": "Company", "group": "Group"})
    names = totals.fillna("Segment: " + rows["segment"].fillna("")).where(rows["level"] != "line", rows["line"])
    order = ["line", "segment", "company", "group"]
    return rows.assign(name=names).sort_values("level", key=lambda levels: levels.map(order.index), kind="stable")


def _by_kind(components: pd.DataFrame, headline: Headline) -> Table | None:
    """Each line's unpaid amount by the kind of component, from the triangle's to the net."""
    if components.empty:
        return None
    kinds = components.groupby(["line", "kind"])["unpaid"].sum(min_count=1).unstack()
    totals = [vars(line.in_company_currency("").amounts) | {"line": line.name} for line in headline.lines]
    lines = pd.DataFrame(totals)[["line", "unpaid", "net_unpaid", "unearned"]].join(kinds, on="line")
    lines = in_line_order(lines)
    lines["unearned"] = lines["unearned"].where(lines["unearned"] != 0)
    if "ceded" not in lines:
        lines = lines.drop(columns="net_unpaid")
    total = lines.drop(columns="line").sum(min_count=1)
    if lines["unpaid"].isna().any():  # a total is never a sum of the rest
        total = total * float("nan")
    rows = pd.concat([lines, pd.DataFrame([{**total, "line": "Total"}])])
    note = "Expense stands beside the unpaid losses, and is not ceded. Unearned losses are in no reserve."
    return build_table(
        "From the triangles to net", rows, text_columns("line") | BY_KIND, note, has_total=True, gets_sheet=False
    )


def _reasons(components: pd.DataFrame) -> Table | None:
    """Every component beside the triangles, with its standard error and its reason."""
    if components.empty:
        return None
    columns = text_columns("line", "name", "kind") | amount_columns(unpaid="Unpaid", se="Standard error")
    rows = components.assign(kind=components["kind"].map(KINDS))
    return build_table("Components", rows, columns | text_columns("why"), gets_sheet=False)
