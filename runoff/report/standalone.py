"""This module writes the report on a single fit, with no workspace. It makes the tables that the stages would."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from runoff.booking.book import Book
from runoff.booking.line import BookedLine
from runoff.booking.plan import BookSettings
from runoff.booking.rows import booked_rows, booked_tables
from runoff.booking.selections_file import Selections
from runoff.booking.totals import Portfolio
from runoff.capital.basis import Basis
from runoff.capital.margin import risk_margin
from runoff.capital.options import MarginOptions
from runoff.capital.rows import margin_rows, margin_tables
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.fitting.settings import FitSettings, ModelKey
from runoff.methods.negative_reserve import require_credible_sign
from runoff.methods.tails.options import TailSettings
from runoff.report.basis_name import basis_name
from runoff.report.build import concluded, panels, sections, write_report
from runoff.report.exhibits import unit_in_words
from runoff.report.line import Line
from runoff.report.plots.style import svg
from runoff.report.results import Results
from runoff.report.workbook.sheets import is_report
from runoff.scoring.rows import score_rows, score_tables, status_row


def write_fit_report(
    forecast: Forecast,
    job: Job,
    settings: FitSettings,
    triangle: Triangle,
    path: Path,
    provenance: Mapping[str, str],
    notes: Sequence[str],
) -> None:
    """Write the web page and the workbook of one fit.

    The fit's mean is booked. A model of paid losses also gets its margin, on the default basis.

    Args:
        forecast: The finished fit, which `job` made under `settings`.
        triangle: What was fitted, with any outcomes.
        path: Of the page; see `report_paths`.
        provenance: What the report was made from, by item.
        notes: What the reading of the input file had to say.
    """
    require_credible_sign(forecast)
    line = _booked_at_its_mean(forecast, job, settings, triangle)
    options = MarginOptions()
    basis = options.basis()
    margins = _margin_tables(forecast, line, triangle, options, basis)
    booked = {
        name: [triangle.key | row for row in rows] for name, rows in booked_rows(line, basis, lambda _: "").items()
    }
    scores = score_tables(pd.DataFrame([status_row(forecast)]), score_rows(forecast, job, triangle))
    results = Results(
        tables=scores | margins | booked_tables(booked),
        lines=[Line.of(triangle, line, basis)],
        detailed={triangle.name: [forecast]},
        portfolios=[Portfolio([triangle])],
        lead=ModelKey(forecast.model, forecast.loss),
        unit=unit_in_words(line.currency.code),
        provenance=provenance,
        basis=options.in_words(),
        basis_name=basis_name(options),
        notes=notes,
    )
    results = concluded(results)
    document = sections(results)
    page, workbook = report_paths(path)
    drawn = [svg(panel) for panel in panels(document)]
    write_report(results, document, drawn, {"html": page, "xlsx": workbook})


def report_paths(path: Path) -> tuple[Path, Path]:
    """The paths of the page and of the workbook beside it. A workbook that is not Runoff's is never overwritten."""
    if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
        raise InputError(f"the report's path must end in .html, and its workbook is written beside it; got {path}")
    workbook = path.with_suffix(".xlsx")
    if workbook.exists() and not is_report(workbook):
        raise InputError(
            f"the report's workbook would overwrite {workbook}, which Runoff did not write; choose another name"
        )
    return path, workbook


@dataclass(frozen=True)
class _OneFit:
    """Stands in for a book's source of fits, and answers every request with the one forecast at hand."""

    finished: Forecast

    def forecast(self, job: Job, loss: str) -> Forecast:
        return self.finished

    def offers(self, job: Job, loss: str) -> bool:
        return True


def _booked_at_its_mean(forecast: Forecast, job: Job, settings: FitSettings, triangle: Triangle) -> BookedLine:
    """Book a triangle with no selections and this fit as its only model, so that nothing is fitted again."""
    book_settings = BookSettings(
        fit=settings,
        tails=TailSettings(paid=job.tail, incurred=job.tail),
        seed=job.request.run_seed,
        engine=job.request.sampler.engine,
        compared=(),
        headlines=(ModelKey(forecast.model, forecast.loss),),
    )
    return Book([triangle], Selections(), book_settings, _OneFit(forecast)).line(triangle)


def _margin_tables(
    forecast: Forecast, line: BookedLine, triangle: Triangle, options: MarginOptions, basis: Basis
) -> dict[str, pd.DataFrame]:
    """The margin stage's tables for one fit. They are empty unless it is of paid losses."""
    if forecast.loss != "paid":
        return margin_tables({})
    margin = risk_margin(line.whole.reserve(), options, basis)
    key = {**triangle.key, "model": forecast.model, "horizon": margin.horizon}
    return margin_tables(margin_rows(key, forecast.status, margin))
