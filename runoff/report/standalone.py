"""The report on one fit of one file."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from runoff.capital.margin import method_for, risk_margin
from runoff.capital.options import MarginOptions
from runoff.capital.reserve import Reserve
from runoff.capital.rows import margin_rows, margin_tables
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.report.build import write_report
from runoff.report.document import Insurer, Results
from runoff.report.workbook import is_report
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
    results = Results(
        tables=tables | margin_tables(rows),
        detailed=[(triangle, [forecast])],
        insurers=[Insurer([triangle], {})],
        lead=(forecast.model, forecast.loss),
        unit="currency units",
        provenance=provenance,
        basis=options.in_words(),
        notes=notes,
    )
    write_report(results, *report_paths(path))
