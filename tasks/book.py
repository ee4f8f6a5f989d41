"""The book stage: the user's selections, applied to each triangle and its fits."""

from collections import defaultdict

import pandas as pd

from runoff.booking.rows import booked_rows, booked_tables
from runoff.core.csv_tables import Rows
from runoff.errors import InputError
from runoff.intake import tidy
from tasks.execution import workers
from tasks.execution.bookings import RecordedBook, headline_order
from tasks.execution.recorded_fits import RecordedFits
from tasks.workspace import source_data
from tasks.workspace.folder import FIT_INDEX, Workspace


def run(workspace: Workspace) -> None:
    selections = workspace.selections()
    if selections.lines:
        pulled = tidy.read_table(workspace.existing("data/triangles.parquet"))
        selections.require_lines(source_data.line_names(workspace, pulled))
    rows: Rows = defaultdict(list)
    for line_rows in workers.in_shares(_rows_of_lines, workspace, workspace.shares)():
        for name, table in line_rows.items():
            rows[name] += table
    tables = booked_tables(rows)
    _require_a_headline(workspace, tables["booked_lines"])
    for name, table in tables.items():
        workspace.write(f"results/{name}.csv", table)


def _rows_of_lines(workspace: Workspace, share: slice) -> list[Rows]:
    recorded = RecordedBook(RecordedFits(workspace))
    basis = workspace.settings.margin.basis(workspace.root)
    in_full = workspace.settings.pull.source == "files"
    lines = []
    for triangle in recorded.book.triangles[share]:
        rows = booked_rows(recorded.line(triangle, compare=in_full), basis, in_full)
        rows["judgements"] = recorded.book.selections.judgements(triangle)
        lines.append({name: [triangle.key | row for row in table] for name, table in rows.items()})
    return lines


def _require_a_headline(workspace: Workspace, lines: pd.DataFrame) -> None:
    """Refuse a run in which nothing is booked, or in which the model that report.model names serves no line."""
    first = headline_order(workspace.settings)[0]
    index = workspace.read(FIT_INDEX)
    fits = index[(index["model"] == first.model) & (index["loss"] == first.loss)]
    serves_none = (fits["status"] == "failed").all() and not (lines["spread"] == str(first)).any()
    if lines["ultimate"].isna().all():
        raise InputError(f"there is no headline figure, as no line could be booked. {lines['warnings'].iloc[0]}")
    if workspace.settings.report.model and serves_none:
        raise InputError(
            f"there is no headline figure, as {first.model} failed on every triangle ({fits['cause'].iloc[0]}); "
            "name another model in report.model"
        )
