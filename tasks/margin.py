"""The margin stage works out each triangle's best estimate and risk margin."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from runoff.booking.book import Book
from runoff.booking.line import BOOKED, BOOKED_NET
from runoff.capital import margin
from runoff.capital.basis import Basis
from runoff.capital.line_capital import LineCapital
from runoff.capital.margin_against_estimate import margin_regression
from runoff.capital.options import Horizon, MarginOptions
from runoff.capital.rows import MARGIN_KEY, margin_rows, margin_tables
from runoff.core.csv_tables import Rows
from runoff.errors import InputError
from runoff.intake import tidy
from tasks.execution.batches import Batch, BatchResult, Unit, code_of
from tasks.execution.bookings import RecordedBook, reserves
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.rows import merge_rows
from tasks.workspace.folder import Workspace

SCENARIOS_FILE = "data/scenarios.parquet"
CAPITAL_FILE = "data/capital.parquet"  # what diversification needs of each margin


class Variant(NamedTuple):
    """One way to work out a line's margin: a model's name, or `booked`, and the options of one method."""

    model: str
    options: MarginOptions


@dataclass(frozen=True)
class MarginWork:
    """The `Unit.settings` of this stage: what a line's margins need besides its fits.

    Attributes:
        variant: The model and the method.
        horizons: Each gets a margin of its own.
        basis: The rates that discount the payments and charge for the capital.
    """

    variant: Variant
    horizons: tuple[Horizon, ...]
    basis: Basis


def batches(workspace: Workspace) -> list[list[Unit]]:
    """List the work: a batch for each triangle, with a unit for each model and method."""
    book = RecordedBook(RecordedFits(workspace))
    code = code_of(__file__, margin_rows.__module__, Book.__module__)
    basis = workspace.margin_basis()
    horizons = workspace.settings.margin.horizons
    all_variants = variants(book)
    by_triangle = []
    for triangle in book.fits.triangles:
        line_basis = book.line_currency(triangle, basis).basis
        wanted = [variant for variant in all_variants if variant.model != BOOKED_NET or book.record(triangle).cedes]
        works = [MarginWork(variant, horizons, line_basis) for variant in wanted]
        by_triangle.append([book.unit([triangle], work.variant.model, work, code) for work in works])
    return by_triangle


def run(batch: Batch) -> BatchResult:
    """Work out the margins of the batch's units."""
    return batch.run_each(_margins)


def write(workspace: Workspace, rows: Rows) -> None:
    """Write the margins' result tables, and under data/ what the later stages need."""
    tables = margin_tables(rows)
    capital = pd.DataFrame(rows["held"], columns=[*MARGIN_KEY, *LineCapital.COLUMNS])
    tidy.write_table(capital, workspace.root / CAPITAL_FILE)
    tidy.write_table(tables.pop("scenarios"), workspace.root / SCENARIOS_FILE)
    tables["margin_regression"] = margin_regression(tables["margins"])
    for name, table in tables.items():
        workspace.write_result(name, table)


def variants(book: RecordedBook) -> list[Variant]:
    """Pair each model of `margin.models` with each method. A model that allows a single method gets it once.

    If the booked reserve has margins of its own, it comes first, with the first method only; and so does
    its net reserve, if any line cedes.
    """
    settings = book.fits.workspace.settings
    by_method = settings.margin.variants()
    wanted = []
    if book.has_own_margins:
        wanted.append(Variant(BOOKED, by_method[0]))
        if any(book.record(triangle).cedes for triangle in book.fits.triangles):
            wanted.append(Variant(BOOKED_NET, by_method[0]))
    for name in book.fits.paid_models(settings.margin.models):
        model = settings.fit.resolve(name)[0]
        allowed = [
            options.model_copy(update={"method": margin.method_for(model, options.method)}) for options in by_method
        ]
        wanted += [Variant(name, options) for options in dict.fromkeys(allowed)]
    return wanted


def _margins(unit: Unit, batch: Batch) -> Rows:
    """Return the rows of one line's margin at each horizon. A refusal becomes a failed row for each."""
    work: MarginWork = unit.settings
    model, options = work.variant
    (triangle,) = unit.triangles
    key = {**triangle.key, "model": model, "method": options.method}
    try:
        (reserve,) = reserves(unit, batch, model)
        results = margin.risk_margins(reserve, options, work.horizons, work.basis)
    except InputError as error:
        failure = {"status": "failed", "cause": str(error)}
        return {"margins": [key | {"horizon": horizon} | failure for horizon in work.horizons]}
    parts: list[Rows] = []
    for result, capital in results:
        result_key = key | {"horizon": result.horizon, "method": result.method}
        parts.append(margin_rows(result_key, reserve.status, result))
        scenarios_share_a_shape = capital.shapes.shape[1] == 1
        if scenarios_share_a_shape:  # a shape for every scenario is too much to store
            parts.append({"held": [result_key | capital.to_row()]})
    return dict(merge_rows(parts))
