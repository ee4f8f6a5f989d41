"""The report on one fit of one file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from runoff.booking.booked import Booked
from runoff.booking.estimates import Context, Estimates
from runoff.booking.rows import booked_rows, booked_tables
from runoff.booking.selections import Choices
from runoff.capital.margin import method_for, risk_margin
from runoff.capital.options import MarginOptions
from runoff.capital.reserve import Reserve
from runoff.capital.rows import margin_rows, margin_tables
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.methods.tails.options import Tails
from runoff.report.build import concluded, panels, sections, write_report
from runoff.report.document import Insurer, Results
from runoff.report.line import Line
from runoff.report.plots.style import svg
from runoff.report.workbook.sheets import is_report
from runoff.scoring.rows import score_rows, score_tables, status_row


def report_paths(path: Path) -> tuple[Path, Path]:
    """The page, and the workbook beside it."""
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"the report's path must end in .html, and its workbook is written beside it; got {path}")
    book = path.with_suffix(".xlsx")
    if book.exists() and not is_report(book):
        raise InputError(
            f"the report's workbook would overwrite {book}, which Runoff did not write; choose another name"
        )
    return path, book


def write_single(
    forecast: Forecast, job: Job, triangle: Triangle, path: Path, provenance: Mapping[str, str], notes: Sequence[str]
) -> None:
    """A model of paid losses also gets its margin, on the default basis."""
    tables = score_tables(pd.DataFrame([status_row(forecast)]), score_rows(forecast, job, triangle))
    options, rows = MarginOptions(), {}
    if forecast.loss == "paid":
        key = {**triangle.key, "model": forecast.model, "method": method_for(job.model, "exact"), "horizon": "ultimate"}
        rows = margin_rows(key, forecast.status, risk_margin(Reserve.of(forecast, job), options, options.basis()))
    name = f"{forecast.model}:{forecast.loss}"
    context = Context(Tails(paid=job.tail, incurred=job.tail), None if forecast.earned is None else forecast.earned[-1])
    booked = Booked(Estimates(triangle.without_outcomes(), Choices(), context), {name: forecast}, name)
    booking = {kind: [triangle.key | row for row in own] for kind, own in booked_rows(booked, options.basis()).items()}
    results = Results(
        tables=tables | margin_tables(rows) | booked_tables(booking),
        lines=[Line.of(triangle, booked, options.basis())],
        detailed={triangle.name: [forecast]},
        insurers=[Insurer([triangle], {})],
        lead=(forecast.model, forecast.loss),
        unit="the data's units",
        provenance=provenance,
        basis=options.in_words(),
        notes=notes,
    )
    document, (html, xlsx) = sections(results := concluded(results)), report_paths(path)
    write_report(results, document, list(map(svg, panels(document))), {"html": html, "xlsx": xlsx})
