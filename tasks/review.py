"""The review stage: compare a new valuation with the one before, and retain the present one."""

from collections import defaultdict
from typing import Any

import pandas as pd

from runoff.booking import bridge
from runoff.booking.line import BookedLine
from runoff.booking.opening import Opening
from runoff.capital.basis import Basis
from runoff.core import notice
from runoff.core.csv_tables import Rows
from runoff.core.notice import Notice, notice_rows
from runoff.errors import InputError
from runoff.intake.tidy import KEY
from runoff.scoring import new_valuation
from runoff.scoring.rows import FIT_KEY
from tasks.execution import workers
from tasks.execution.bookings import RecordedBook
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.retained import Retained
from tasks.workspace.folder import Workspace

COLUMNS = {
    "actual_vs_expected": [*FIT_KEY, *new_valuation.COLUMNS],
    "movement": [*KEY, *bridge.COLUMNS],
    "movement_notices": [*KEY, *notice.COLUMNS],
}


def run(workspace: Workspace) -> None:
    """Only a user's own triangles are retained, as Schedule P gets no new diagonals."""
    (workspace.root / "retained").mkdir(exist_ok=True)
    rows: Rows = defaultdict(list)
    if workspace.settings.pull.source == "files":
        for line_rows in workers.in_shares(_rows_of_lines, workspace, workspace.shares)():
            for name, table in line_rows.items():
                rows[name] += table
    for name, columns in COLUMNS.items():
        workspace.write(f"results/{name}.csv", pd.DataFrame(rows[name], columns=columns))


def _rows_of_lines(workspace: Workspace, share: slice) -> list[Rows]:
    fits = RecordedFits(workspace)
    recorded = RecordedBook(fits)
    basis = workspace.settings.margin.basis(workspace.root)
    lines = []
    for triangle in fits.triangles[share]:
        retained = Retained(workspace.root, triangle)
        rows = {"actual_vs_expected": _keep_and_score_fits(fits, retained)}
        rows |= _keep_and_bridge_booking(recorded.line(triangle, compare=True), retained, basis)
        lines.append({name: [triangle.key | row for row in table] for name, table in rows.items()})
    return lines


def _keep_and_score_fits(fits: RecordedFits, retained: Retained) -> list[dict[str, Any]]:
    """Retain each of today's fits, and score the same model's earlier one against the new data."""
    rows = []
    for key in fits.workspace.settings.fit.wanted():
        job = fits.job(retained.triangle, *key)
        if job is None:
            continue
        forecast = retained.keep_fit(job, fits.here().forecast(job, key.loss))
        fits.share(job)
        if earlier := retained.earlier_fit(key):
            rows += [key._asdict() | row for row in new_valuation.actual_against_expected(earlier, forecast)]
    return rows


def _keep_and_bridge_booking(line: BookedLine, retained: Retained, basis: Basis) -> Rows:
    """The bridge from the last valuation, if there was one. Today's booking is kept for the next."""
    opening = retained.opening() or retained.opening_of_a_fit(line.spread, basis)
    earlier = retained.earlier_fit(opening.spread_key) if opening else None
    if opening and earlier and earlier.triangle.valuation != opening.valuation:
        earlier = None
    try:
        retained.keep_booking(Opening.of(line, basis))
        if opening is None:
            return {}
        movement = bridge.bridge(opening, line, basis, earlier)
    except InputError as error:
        if opening is None:
            return {}
        failure = Notice("no_bridge", f"There is no bridge, as {error}.")
        total = {"origin": new_valuation.TOTAL, "basis": "reserve", "warnings": failure.text}
        return {"movement": [total], "movement_notices": [failure.to_row()]}
    return {"movement": movement.table.to_dict("records"), "movement_notices": notice_rows({}, movement.notices)}
