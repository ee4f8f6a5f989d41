"""The book stage: the user's selections, applied to each triangle and its fits."""

from collections import defaultdict

import pandas as pd

from runoff.booking.rows import booked_rows, booked_tables
from runoff.core.csv_tables import Rows
from runoff.errors import InputError
from runoff.intake import tidy
from tasks.execution import workers
from tasks.execution.bookings import Bookings
from tasks.execution.recorded_fits import RecordedFits
from tasks.workspace import source_data
from tasks.workspace.folder import Workspace


def run(workspace: Workspace) -> None:
    bookings = Bookings(RecordedFits(workspace))
    rows: Rows = defaultdict(list)
    if bookings.selections.lines:
        pulled = tidy.read_table(workspace.existing("data/triangles.parquet"))
        bookings.selections.require_lines(source_data.line_names(workspace, pulled))
    for own in workers.in_shares(_booked, workspace, workspace.shares)():
        for name, table in own.items():
            rows[name] += table
    tables = booked_tables(rows)
    _require_a_headline(bookings.fits, tables["booked"])
    for name, table in tables.items():
        workspace.write(f"results/{name}.csv", table)


def _booked(workspace: Workspace, share: slice) -> list[Rows]:
    bookings, lines = Bookings(RecordedFits(workspace)), []
    basis, in_full = workspace.settings.margin.basis(workspace.root), workspace.settings.pull.source == "files"
    for triangle in bookings.fits.triangles[share]:
        with bookings.selections.located(triangle):
            own = booked_rows(bookings.booked(triangle, in_full), basis, bookings.choices(triangle)[1], in_full)
        own |= {"judgements": bookings.selections.judgements(triangle)}
        lines.append({name: [triangle.key | row for row in table] for name, table in own.items()})
    return lines


def _require_a_headline(fits: RecordedFits, booked: pd.DataFrame) -> None:
    model, loss = fits.lead()
    own = fits.index[(fits.index["model"] == model) & (fits.index["loss"] == loss)]
    if (own["status"] == "failed").all() and (booked.empty or fits.workspace.settings.report.model):
        raise InputError(
            f"there is no headline figure, as {model} failed on every triangle ({own['cause'].iloc[0]}); "
            "name another model in report.model"
        )
