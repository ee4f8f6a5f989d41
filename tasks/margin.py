"""The margin stage: each triangle's best estimate and risk margin."""

from collections.abc import Iterator

from runoff.booking.booked import BOOKED, Booked
from runoff.capital import margin
from runoff.capital.margin_against_estimate import margin_regression
from runoff.capital.options import MarginOptions
from runoff.capital.rows import margin_rows, margin_tables
from runoff.core.csv_tables import Rows
from runoff.errors import InputError
from runoff.intake import tidy
from tasks.execution.batches import Batch, Done, Unit, code_of
from tasks.execution.bookings import Bookings, reserves
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.stage_task import stage_task
from tasks.workspace.folder import Workspace

SCENARIOS = "data/scenarios.parquet"


def variants(bookings: Bookings) -> Iterator[tuple[str, MarginOptions]]:
    """Each model with each method and horizon. One that allows a single method gets it once."""
    settings = bookings.fits.workspace.settings
    options = settings.margin.variants()
    if bookings.are_selected:
        yield from ((BOOKED, each) for each in options if each.method == options[0].method)
    for name in bookings.fits.paid_models(settings.margin.models):
        model = settings.fit.resolve(name)[0]
        methods = [each.model_copy(update={"method": margin.method_for(model, each.method)}) for each in options]
        yield from ((name, each) for each in dict.fromkeys(methods))


def batches(workspace: Workspace) -> list[list[Unit]]:
    bookings, code = Bookings(RecordedFits(workspace)), code_of(__file__, margin_rows.__module__, Booked.__module__)
    basis, wanted = workspace.settings.margin.basis(workspace.root), list(variants(bookings))
    return [
        [bookings.unit([triangle], model, (model, options, basis), code) for model, options in wanted]
        for triangle in bookings.fits.triangles
    ]


@stage_task("margin")
def run(batch: Batch) -> Done:
    return batch.each(_margin)


def write(workspace: Workspace, rows: Rows) -> None:
    tables = margin_tables(rows)
    tidy.write_table(tables.pop("scenarios"), workspace.root / SCENARIOS)
    for name, table in (tables | {"margin_regression": margin_regression(tables["margins"])}).items():
        workspace.write(f"results/{name}.csv", table)


def _margin(unit: Unit, batch: Batch) -> Rows:
    model, options, basis = unit.settings
    key = {**unit.triangles[0].key, "model": model, "method": options.method, "horizon": options.horizon}
    try:
        (reserve,) = reserves(unit, batch)
        result = margin.risk_margin(reserve, options, basis)
    except InputError as error:
        return {"margins": [key | {"status": "failed", "cause": str(error)}]}
    return margin_rows(key, reserve.forecast.status, result)
