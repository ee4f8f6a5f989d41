"""The review stage: compare a new valuation with the one before, and retain the present one."""

from typing import Any

import pandas as pd

from runoff.booking import bridge
from runoff.booking.booked import Booked
from runoff.booking.opening import Opening
from runoff.capital.basis import Basis
from runoff.errors import InputError
from runoff.intake.tidy import KEY
from runoff.scoring.new_valuation import COLUMNS, TOTAL, actual_against_expected
from runoff.scoring.rows import FIT_KEY
from tasks.execution import workers
from tasks.execution.bookings import Bookings
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.retained import Retained
from tasks.workspace.folder import Workspace


def run(workspace: Workspace) -> None:
    """Only a user's own triangles are retained, as Schedule P gets no new diagonals."""
    (workspace.root / "retained").mkdir(exist_ok=True)
    own = workspace.settings.pull.source == "files"
    lines = workers.in_shares(_reviewed, workspace, workspace.shares)() if own else []
    compared, moved = ([row for line in lines for row in line[part]] for part in (0, 1))
    workspace.write("results/actual_vs_expected.csv", pd.DataFrame(compared, columns=[*FIT_KEY, *COLUMNS]))
    workspace.write("results/movement.csv", pd.DataFrame(moved, columns=[*KEY, *bridge.COLUMNS]))


def _reviewed(workspace: Workspace, share: slice) -> list[tuple[list[dict[str, Any]], list[dict[str, Any]]]]:
    bookings, lines = Bookings(fits := RecordedFits(workspace)), []
    for triangle in fits.triangles[share]:
        retained, compared = Retained(workspace.root, triangle), []
        jobs = {pair: job for pair in workspace.settings.fit.wanted() if (job := fits.job(triangle, *pair))}
        for (model, loss), job in jobs.items():
            forecast = retained.keep_fit(job, fits.here().forecast(job, loss))
            fits.share(job)
            if earlier := retained.earlier_fit(model, loss):
                key = {**triangle.key, "model": model, "loss": loss}
                compared += [key | row for row in actual_against_expected(earlier, forecast)]
        moved = _movement(bookings.booked(triangle, True), retained, workspace.settings.margin.basis(workspace.root))
        lines.append((compared, [triangle.key | row for row in moved]))
    return lines


def _movement(booked: Booked, retained: Retained, basis: Basis) -> list[dict[str, Any]]:
    """The bridge from the last valuation, if there was one. Today's booking is kept for the next."""
    opening = retained.opening() or retained.opening_of_a_fit(booked.headline, basis)
    spread = opening and retained.earlier_fit(*opening.spread.split(":"))
    try:
        retained.keep_booking(Opening.of(booked, basis))
        if opening is None:
            return []
        same_date = spread if spread and spread.triangle.valuation == opening.valuation else None
        return list(bridge.bridge(opening, booked, basis, same_date).to_dict("records"))
    except InputError as error:
        return (
            [{"origin": TOTAL, "basis": "reserve", "warnings": f"There is no bridge, as {error}."}] if opening else []
        )
