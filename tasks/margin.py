"""The margin stage: each triangle's best estimate and risk margin."""

from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from runoff.booking.book import Book
from runoff.booking.line import BOOKED
from runoff.capital import margin
from runoff.capital.margin_against_estimate import margin_regression
from runoff.capital.options import MarginOptions
from runoff.capital.outlook import Held
from runoff.capital.rows import MARGIN_KEY, margin_rows, margin_tables
from runoff.core.csv_tables import Rows
from runoff.errors import InputError
from runoff.intake import tidy
from tasks.execution.batches import Batch, Done, Unit, code_of
from tasks.execution.bookings import RecordedBook, reserves
from tasks.execution.recorded_fits import RecordedFits
from tasks.workspace.folder import Workspace

SCENARIOS = "data/scenarios.parquet"
HELD = "data/capital.parquet"  # what diversification needs of each margin


def variants(book: RecordedBook) -> Iterator[tuple[str, MarginOptions]]:
    """Each model with each method. One that allows a single method gets it once."""
    settings = book.fits.workspace.settings
    options = settings.margin.variants()
    if book.has_own_margins:
        yield BOOKED, options[0]
    for name in book.fits.paid_models(settings.margin.models):
        model = settings.fit.resolve(name)[0]
        methods = [each.model_copy(update={"method": margin.method_for(model, each.method)}) for each in options]
        yield from ((name, each) for each in dict.fromkeys(methods))


def batches(workspace: Workspace) -> list[list[Unit]]:
    book, code = RecordedBook(RecordedFits(workspace)), code_of(__file__, margin_rows.__module__, Book.__module__)
    basis, wanted = workspace.settings.margin.basis(workspace.root), list(variants(book))
    horizons = workspace.settings.margin.horizons
    return [
        [book.unit([triangle], model, (model, options, horizons, basis), code) for model, options in wanted]
        for triangle in book.fits.triangles
    ]


def run(batch: Batch) -> Done:
    return batch.each(_margin)


def write(workspace: Workspace, rows: Rows) -> None:
    tables = margin_tables(rows)
    tidy.write_table(pd.DataFrame(rows["held"], columns=[*MARGIN_KEY, *Held.COLUMNS]), workspace.root / HELD)
    tidy.write_table(tables.pop("scenarios"), workspace.root / SCENARIOS)
    for name, table in (tables | {"margin_regression": margin_regression(tables["margins"])}).items():
        workspace.write(f"results/{name}.csv", table)


def _margin(unit: Unit, batch: Batch) -> Rows:
    model, options, horizons, basis = unit.settings
    key = {**unit.triangles[0].key, "model": model, "method": options.method}
    rows: Rows = defaultdict(list)
    try:
        (reserve,) = reserves(unit, batch)
        results = margin.risk_margins(reserve, options, horizons, basis)
    except InputError as error:
        return {"margins": [key | {"horizon": each, "status": "failed", "cause": str(error)} for each in horizons]}
    for result, held in results:
        own = key | {"horizon": result.horizon, "method": result.method}
        for name, table in margin_rows(own, reserve.forecast.status, result).items():
            rows[name] += table
        if held.shapes.shape[1] == 1:  # a shape for every scenario is too much to store
            rows["held"].append(own | held.row())
    return dict(rows)
