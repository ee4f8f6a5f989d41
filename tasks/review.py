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
from tasks.execution.bookings import Bookings
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.retained import Retained
from tasks.execution.stage_task import stage_task
from tasks.workspace.folder import Workspace


@stage_task("review")
def run(workspace: Workspace) -> None:
    """Only a user's own triangles are retained, as Schedule P gets no new diagonals."""
    bookings, compared, moved = Bookings(RecordedFits(workspace)), [], []
    fits, basis = bookings.fits, workspace.settings.margin.basis(workspace.root)
    (workspace.root / "retained").mkdir(exist_ok=True)
    for triangle in fits.triangles if workspace.settings.pull.source == "files" else []:
        retained = Retained(workspace.root, triangle)
        units = [
            unit for pair in workspace.settings.fit.wanted() if (unit := fits.unit([triangle], *pair, None, "")).jobs
        ]
        with fits.loaded(units) as batch:
            for unit in units:
                forecast = retained.keep_fit(unit.jobs[0], batch.forecast(unit.jobs[0], unit.loss))
                if earlier := retained.earlier_fit(forecast.model, forecast.loss):
                    key = {**triangle.key, "model": forecast.model, "loss": forecast.loss}
                    compared += [key | row for row in actual_against_expected(earlier, forecast)]
            recipe, jobs = bookings.recipe(triangle, every_model=True)
            moved += [triangle.key | row for row in _movement(recipe.booked(triangle, jobs, batch), retained, basis)]
    workspace.write("results/actual_vs_expected.csv", pd.DataFrame(compared, columns=[*FIT_KEY, *COLUMNS]))
    workspace.write("results/movement.csv", pd.DataFrame(moved, columns=[*KEY, *bridge.COLUMNS]))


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
