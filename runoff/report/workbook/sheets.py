"""The workbook: contents, a summary, a sheet for each line, and one for each other kind of table."""

import io
import zipfile
from collections import defaultdict
from collections.abc import Sequence
from math import isclose
from pathlib import Path

import pandas as pd
from xlsxwriter import Workbook

from runoff.core.csv_tables import amount_format
from runoff.report import exhibits
from runoff.report.document import Results, Section, Table, shown, sums, table, texts, walk
from runoff.report.workbook.formulas import Formula, total
from runoff.report.workbook.line_sheet import write_line
from runoff.report.workbook.sheet import KEY, Columns, Sheet

CREATOR = "Runoff report"
SIMULATED = ["reserve_p5", "reserve_p95", "risk_margin"]
Placed = tuple[tuple[str, ...], Table]  # with the titles that lead to it


def render(results: Results, sections: Sequence[Section]) -> bytes:
    output, formats = io.BytesIO(), dict[object, object]()
    with Workbook(output, {"in_memory": True}) as book:
        book.set_properties({"author": CREATOR})
        contents, summary = Sheet(book, "Contents", formats), Sheet(book, "Summary", formats)
        listed, totals = [(summary, "What to book, by line and in total")], {}
        for line in results.lines:
            listed.append(
                (
                    sheet := Sheet(book, line.name, formats),
                    f"{line.name}: from the triangles to the reserve, as formulas",
                )
            )
            totals[tuple(line.triangle.key.values())] = write_line(sheet, line, results.unit)
        summary.cells.set_column(0, 0, 30)
        summary.cells.set_column(1, 20, 15)
        summary.say(f"Amounts are in {results.unit}. {KEY}")
        for own in results.shown_insurers():
            _summary(summary, own.rows("headline"), totals)
        for title, tables in _by_kind(results, sections).items():
            listed.append((sheet := Sheet(book, title, formats), f"{title}: values"))
            _tidy(sheet, title, tables)
        _contents(contents, listed)
    return output.getvalue()


def is_report(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return CREATOR.encode() in archive.read("docProps/core.xml")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


def _contents(sheet: Sheet, listed: list[tuple[Sheet, str]]) -> None:
    sheet.cells.set_column(0, 0, 36)
    sheet.cells.set_column(1, 1, 90)
    sheet.across("Sheet", ["Holds"], "", "heading")
    for other, words in listed:
        sheet.cells.write_url(sheet.row, 0, f"internal:'{other.name}'!A1")
        sheet.put(sheet.row, 0, other.name, look="link")
        sheet.put(sheet.row, 1, words)
        sheet.row += 1


def _summary(sheet: Sheet, rows: pd.DataFrame, totals: dict[tuple[str, ...], dict[str, Formula]]) -> None:
    lines, whole = rows[~rows["total"]], rows.iloc[-1]
    credit, spec = len(lines) > 1 and pd.notna(whole["diversification"]), amount_format(lines["reserve"].abs().max())
    labels = [line or "The triangle" for line in lines["line"]] + [exhibits.CREDIT] * credit
    grid, cells = Columns(sheet, exhibits.title_of(whole), "Line", labels, total=True), dict[str, list[Formula]]()
    live = [totals.get(key, {}) for key in lines[["period", "line", "group"]].itertuples(index=False, name=None)]
    for name, (heading, _) in (exhibits.AMOUNTS | exhibits.PROVISION).items():
        if name == "unpaid" or lines[name].isna().all():
            continue
        contents, simulated = list(lines[name]), name in SIMULATED
        if name == "provision":
            pairs = zip(cells["best_estimate"], cells["risk_margin"], contents, strict=False)
            contents = [a + b if pd.notna(value) else None for a, b, value in pairs] + cells["risk_margin"][
                len(lines) :
            ]
        elif name == "risk_margin":
            contents += [-whole["diversification"]] * credit
        elif not simulated:
            sources = ("unpaid", "ibnr") if name == "reserve" else (name,)
            found = (next((own[source] for source in sources if source in own), None) for own in live)
            contents = [
                cell if cell and isclose(cell.value, value, rel_tol=1e-5) else value
                for cell, value in zip(found, contents, strict=True)
            ]
        cells[name] = grid.add(heading + " (simulated)" * simulated, contents, spec, "value" if simulated else "plain")
        if name.startswith("reserve_p") or pd.isna(whole[name]):
            grid.beneath(whole[name], spec, "value")
        else:
            grid.beneath(total(cells[name]), spec)


def _by_kind(results: Results, sections: Sequence[Section]) -> dict[str, list[Placed]]:
    where = texts("line", "group")
    in_full = [
        table(
            "Decisions",
            results.rows("decisions"),
            texts("book") | where | sums(at_stake="At stake") | texts("decision"),
        ),
        table("Judgements", results.rows("judgements"), where | texts("selection", "value", "why")),
    ]
    kinds: dict[str, list[Placed]] = defaultdict(list)
    for titles, block in [
        *(((), each) for each in in_full),
        *((t, b) for t, section in walk(sections) for b in section.blocks),
    ]:
        if isinstance(block, Table) and block.own_sheet:
            kinds[block.title].append((titles, block))
    return kinds


def _tidy(sheet: Sheet, title: str, tables: list[Placed]) -> None:
    """Tables of one kind, one after another, with columns that say which each is."""
    places = [level for level in zip(*(titles for titles, _ in tables), strict=False) if len(set(level)) > 1]
    formats = dict.fromkeys(["Of", "Under"][: len(places)], "")
    rows = []
    for number, (_, own) in enumerate(tables):
        formats |= dict(zip(own.headings, own.formats, strict=True))
        place = dict(zip(("Of", "Under"), (level[number] for level in places), strict=False))
        rows += [place | dict(zip(own.headings, row, strict=True)) for row in own.rows]
    sheet.say(title, "title")
    sheet.say(f"Values, not formulas. {tables[0][1].note}")
    for column, (heading, spec) in enumerate(formats.items()):
        sheet.put(3, column, heading, spec, "heading")
        values = [row.get(heading) for row in rows]
        for row, value in enumerate(values, 4):
            sheet.put(row, column, value if spec or value is None else str(value), spec)
        longest = max(len(shown(value, spec)) for value in values)
        sheet.cells.set_column(column, column, min(120, max(longest, len(heading)) + 3))
    sheet.cells.freeze_panes(4, 0)
    sheet.cells.autofilter(3, 0, 3 + len(rows), len(formats) - 1)
