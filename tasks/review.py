"""The review stage compares a new valuation with the last close, and retains the present one for the next."""

from typing import Any

import pandas as pd

from runoff.booking import bridge
from runoff.booking.company_bridge import company_movement, with_changed_lines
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
from tasks.execution.earlier import EarlierValuations
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.retained import Retained
from tasks.execution.rows import merge_rows, with_key
from tasks.workspace.folder import Workspace

COLUMNS = {
    "actual_vs_expected": [*FIT_KEY, *new_valuation.COLUMNS],
    "movement": [*KEY, *bridge.COLUMNS],
    "movement_notices": [*KEY, *notice.COLUMNS],
}


def run(workspace: Workspace) -> None:
    """Review and retain a user's own lines. A study's tables are left empty, as Schedule P gets no new diagonals."""
    (workspace.root / "retained").mkdir(exist_ok=True)
    by_line = []
    if workspace.settings.reads_own_files:
        wait_for_lines = workers.start_in_shares(_review_lines, workspace, workspace.shares)
        by_line = wait_for_lines()
    rows = merge_rows(by_line)
    tables = {name: pd.DataFrame(rows[name], columns=columns) for name, columns in COLUMNS.items()}
    tables["company_movement"] = _with_lines_that_came_or_went(company_movement(tables["movement"]), workspace)
    for name, table in tables.items():
        workspace.write_result(name, table)


def _review_lines(workspace: Workspace, share: slice) -> list[Rows]:
    """Review and retain one worker's `share` of the triangles, and return the rows of each."""
    fits = RecordedFits(workspace)
    recorded = RecordedBook(fits)
    basis = workspace.margin_basis()
    by_line = []
    for triangle in fits.triangles[share]:
        retained = Retained(workspace.root, triangle)
        rows = {"actual_vs_expected": _keep_and_score_fits(fits, retained)}
        line = recorded.line(triangle, compare=True)
        rows |= _keep_and_bridge_booking(line, retained, recorded.earlier, basis)
        by_line.append(with_key(triangle.key, rows))
    return by_line


def _keep_and_score_fits(fits: RecordedFits, retained: Retained) -> list[dict[str, Any]]:
    """Retain each of a line's present fits, and score the same model's earlier one against the new data."""
    rows = []
    for key in fits.workspace.settings.fit.wanted():
        job = fits.job(retained.triangle, key.model, key.loss)
        if job is None:
            continue
        before_tail = fits.loader().forecast(job, key.loss)
        forecast = retained.keep_fit(job, before_tail)
        fits.link_retained(job)
        if earlier := retained.earlier_fit(key):
            rows += [key._asdict() | row for row in new_valuation.actual_against_expected(earlier, forecast)]
    return rows


def _keep_and_bridge_booking(line: BookedLine, retained: Retained, earlier: EarlierValuations, basis: Basis) -> Rows:
    """Retain a line's present booking, and return the bridge to it from the opening one, if there is one."""
    triangle = retained.triangle
    opening = earlier.opening_or_fit(triangle, line.spread, line.currency.basis(basis))
    opening_fit = earlier.fit_behind(triangle, opening) if opening else None
    try:
        retained.keep_booking(Opening.of(line, basis))
        if opening is None:
            return {}
        movement = bridge.bridge(opening, line, basis, opening_fit, earlier.notices(triangle, opening))
    except InputError as error:
        return {} if opening is None else _no_bridge_rows(error)
    return {"movement": movement.table.to_dict("records"), "movement_notices": notice_rows({}, movement.notices)}


def _with_lines_that_came_or_went(bridges: pd.DataFrame, workspace: Workspace) -> pd.DataFrame:
    """Complete the company's bridge, so that it leads from the whole of the last close to the whole of today."""
    balances = workspace.read_result("balances")
    if balances.empty:
        return bridges
    closes = EarlierValuations(workspace.root).closes_before(balances["valuation_months"].min())
    if not closes:
        return bridges
    close = closes[-1].in_currency_of(workspace.selections().company)
    return with_changed_lines(bridges, close.table("balances"), balances, close.record.valuation)


def _no_bridge_rows(error: InputError) -> Rows:
    """Return a total row with no figures, and a notice, that say why the bridge could not be made."""
    failure = Notice("no_bridge", f"There is no bridge, as {error}.")
    total = {"origin": new_valuation.TOTAL, "basis": "reserve", "warnings": failure.text}
    return {"movement": [total], "movement_notices": [failure.to_row()]}
