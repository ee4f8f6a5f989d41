"""The book stage applies the user's selections to each triangle and its fits, which gives the booked reserves."""

from functools import partial

import pandas as pd

from runoff.booking.rows import booked_rows, booked_tables
from runoff.core.csv_tables import Rows
from runoff.errors import InputError
from tasks.execution import workers
from tasks.execution.bookings import RecordedBook, headline_order
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.rows import merge_rows, with_key
from tasks.workspace import source_data
from tasks.workspace.folder import FIT_INDEX, Workspace


def run(workspace: Workspace) -> None:
    """Book every line, sharing the lines among the workers, and write the booked tables."""
    selections = workspace.selections()
    if selections.lines or selections.company.segments or selections.answers:
        selections.require_lines(source_data.line_names(workspace, workspace.pulled_table()))
    wait_for_lines = workers.start_in_shares(_book_lines, workspace, workspace.shares)
    tables = booked_tables(merge_rows(wait_for_lines()))
    _require_a_headline(workspace, tables["booked_lines"])
    for name, table in tables.items():
        workspace.write_result(name, table)


def _book_lines(workspace: Workspace, share: slice) -> list[Rows]:
    """Book one worker's `share` of the triangles, and return the rows of each.

    Only a user's own lines are set beside the models and given their full tables.
    """
    recorded = RecordedBook(RecordedFits(workspace))
    basis = workspace.margin_basis()
    in_full = workspace.settings.reads_own_files
    recorded.book.require_rates()
    by_line = []
    for triangle in recorded.book.triangles[share]:
        line = recorded.line(triangle, compare=in_full)
        rows = booked_rows(line, basis, partial(recorded.book.selections.reason, triangle), in_full)
        rows["judgements"] = recorded.book.selections.judgements(triangle)
        by_line.append(with_key(triangle.key, rows))
    return by_line


def _require_a_headline(workspace: Workspace, booked_lines: pd.DataFrame) -> None:
    """Refuse a run in which nothing is booked, or in which the model that report.model names serves no line."""
    headline = headline_order(workspace.settings)[0]
    index = workspace.read(FIT_INDEX)
    fits = index[(index["model"] == headline.model) & (index["loss"] == headline.loss)]
    always_failed = (fits["status"] == "failed").all()
    gives_a_spread = (booked_lines["spread"] == str(headline)).any()
    if booked_lines["ultimate"].isna().all():
        cause = booked_lines["warnings"].iloc[0]
        raise InputError(f"there is no headline figure, as no line could be booked. {cause}")
    if workspace.settings.report.model and always_failed and not gives_a_spread:
        raise InputError(
            f"there is no headline figure, as {headline.model} failed on every triangle ({fits['cause'].iloc[0]}); "
            "name another model in report.model"
        )
