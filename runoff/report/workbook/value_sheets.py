"""The report's other tables are copied to the workbook as values. Those that share a title share a sheet."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from runoff.report.decisions_section import DECISIONS
from runoff.report.document import Section, walk
from runoff.report.results import Results, in_line_order
from runoff.report.tables import TEXT, Table, amount_columns, build_table, formatted, text_columns
from runoff.report.workbook.sheet import Sheet

HEADING_ROW = 3  # after the title, the note and an empty row
PLACE_HEADINGS = ("Of", "Under")  # of the columns that say which section a row is from
WIDEST_COLUMN = 90  # characters; a longer text wraps
COLUMN_PADDING = 3

JUDGEMENTS = "Judgements"
DECISION_COLUMNS = (
    text_columns("book", "line", "group")
    | amount_columns(at_stake="At stake")
    | text_columns("decision", "status", "answer")
)
JUDGEMENT_COLUMNS = text_columns("line", "group", "selection", "value", "why")


@dataclass(frozen=True)
class PlacedTable:
    """A table, with the titles of the sections that hold it, outermost first."""

    table: Table
    section_titles: tuple[str, ...] = ()


def tables_by_title(results: Results, sections: Sequence[Section]) -> dict[str, list[PlacedTable]]:
    """The tables that get a sheet. First come the decisions and judgements in full, which the pages cut short."""
    in_full = [
        build_table(DECISIONS, results.rows("decisions"), DECISION_COLUMNS),
        build_table(JUDGEMENTS, in_line_order(results.rows("judgements")), JUDGEMENT_COLUMNS),
    ]
    by_title: dict[str, list[PlacedTable]] = defaultdict(list)
    for table in in_full:
        if table is not None:
            by_title[table.title].append(PlacedTable(table))
    for section_titles, block in walk(sections):
        if isinstance(block, Table) and block.gets_sheet:
            by_title[block.title].append(PlacedTable(block, section_titles))
    return by_title


def write_values(sheet: Sheet, title: str, tables: list[PlacedTable]) -> None:
    """Write tables as one that can be filtered, with columns that say which section each row is from."""
    places = _places(tables)
    specs = dict.fromkeys(places, TEXT)  # by heading, of every column that any table has
    rows = []
    for number, placed in enumerate(tables):
        table = placed.table
        specs.update(zip(table.headings, table.formats, strict=True))
        place = {heading: titles[number] for heading, titles in places.items()}
        rows += [place | dict(zip(table.headings, row, strict=True)) for row in table.rows]

    sheet.write_title(title)
    sheet.write_note(f"Values, not formulas. {tables[0].table.note}")
    widths = [_width(heading, [row.get(heading) for row in rows], spec) for heading, spec in specs.items()]
    for column, width in enumerate(widths):
        sheet.worksheet.set_column(column, column, width)
    formats = list(specs.values())
    sheet.row = HEADING_ROW
    sheet.write_table_row(list(specs), formats, widths, "heading")
    for row in rows:
        sheet.write_table_row([row.get(heading) for heading in specs], formats, widths)
    sheet.worksheet.freeze_panes(HEADING_ROW + 1, 0)
    sheet.worksheet.autofilter(HEADING_ROW, 0, HEADING_ROW + len(rows), len(specs) - 1)


def _places(tables: list[PlacedTable]) -> dict[str, tuple[str, ...]]:
    """By heading, each table's section title, at the first depths of section where the tables differ."""
    titles_by_depth = zip(*(placed.section_titles for placed in tables), strict=False)
    differing = [titles for titles in titles_by_depth if len(set(titles)) > 1]
    return dict(zip(PLACE_HEADINGS, differing, strict=False))


def _width(heading: str, values: list[Any], spec: str) -> int:
    """The characters that a column needs for its heading, and for its values in the Python format `spec`."""
    longest = max(len(formatted(value, spec)) for value in values)
    return min(WIDEST_COLUMN, max(longest, len(heading)) + COLUMN_PADDING)
