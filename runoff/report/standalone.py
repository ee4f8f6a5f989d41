"""The report on one fit of one file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from runoff.booking.book import Book
from runoff.booking.plan import BookSettings
from runoff.booking.rows import booked_rows, booked_tables
from runoff.booking.selections_file import Selections
from runoff.booking.totals import Portfolio
from runoff.capital.margin import risk_margin
from runoff.capital.options import MarginOptions
from runoff.capital.rows import margin_rows, margin_tables
from runoff.core.csv_tables import Rows
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.fitting.settings import FitSettings, ModelKey
from runoff.methods.negative_reserve import require_credible_sign
from runoff.methods.tails.options import TailSettings
from runoff.report.build import concluded, panels, sections, write_report
from runoff.report.document import Results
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


@dataclass(frozen=True)
class _OneFit:
    """The source of a book's fits where the one fit is at hand."""

    finished: Forecast

    def forecast(self, job: Job, loss: str) -> Forecast:
        return self.finished

    def offers(self, job: Job, loss: str) -> bool:
        return True


def write_single(
    forecast: Forecast,
    job: Job,
    settings: FitSettings,
    triangle: Triangle,
    path: Path,
    provenance: Mapping[str, str],
    notes: Sequence[str],
) -> None:
    """The fit's mean is booked. A model of paid losses also gets its margin, on the default basis."""
    require_credible_sign(forecast)
    key = ModelKey(forecast.model, forecast.loss)
    book_settings = BookSettings(
        fit=settings,
        tails=TailSettings(paid=job.tail, incurred=job.tail),
        seed=job.request.run_seed,
        engine=job.request.sampler.engine,
        compared=(),
        headlines=(key,),
    )
    line = Book([triangle], Selections(), book_settings, _OneFit(forecast)).line(triangle)
    options = MarginOptions()
    basis = options.basis()
    margins: Rows = {}
    if forecast.loss == "paid":
        margin = risk_margin(line.reserve(), options, basis)
        margins = margin_rows({**triangle.key, "model": key.model, "horizon": margin.horizon}, forecast.status, margin)
    booked = {name: [triangle.key | row for row in rows] for name, rows in booked_rows(line, basis).items()}
    scores = score_tables(pd.DataFrame([status_row(forecast)]), score_rows(forecast, job, triangle))
    results = Results(
        tables=scores | margin_tables(margins) | booked_tables(booked),
        lines=[Line.of(triangle, line, basis)],
        detailed={triangle.name: [forecast]},
        portfolios=[Portfolio([triangle])],
        lead=key,
        unit="the data's units",
        provenance=provenance,
        basis=options.in_words(),
        notes=notes,
    )
    document, (html, xlsx) = sections(results := concluded(results)), report_paths(path)
    write_report(results, document, list(map(svg, panels(document))), {"html": html, "xlsx": xlsx})
