"""The diversify stage: each insurer's reserve and margin over all its lines, and the margin's allocation."""

from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking.book import Book
from runoff.booking.line import BOOKED
from runoff.booking.totals import Portfolio
from runoff.capital.all_lines import COLUMNS, Plan, Posted, combined_rows
from runoff.capital.copula import Copula, nearest_correlation, uniform_correlation
from runoff.capital.options import MarginOptions
from runoff.capital.outlook import Held
from runoff.capital.rows import MARGIN_KEY
from runoff.core.csv_tables import Rows
from runoff.core.forecast import worst
from runoff.core.triangle import Triangle
from tasks.execution.batches import Batch, Done, Unit, code_of
from tasks.execution.bookings import RecordedBook, reserves
from tasks.execution.recorded_fits import RecordedFits
from tasks.margin import HELD, variants
from tasks.workspace.folder import Workspace


def batches(workspace: Workspace) -> list[list[Unit]]:
    fits, settings = RecordedFits(workspace), workspace.settings
    book, basis = RecordedBook(fits), settings.margin.basis(workspace.root)
    code = code_of(__file__, combined_rows.__module__, Book.__module__)
    margins = workspace.read("results/margins.csv").drop(columns="warnings")
    margins = margins.merge(
        pd.read_parquet(workspace.existing(HELD)).astype(margins.dtypes[MARGIN_KEY]), "left", MARGIN_KEY
    )
    posted_by = dict(iter(margins.groupby([name for name in MARGIN_KEY if name != "method"])))
    rhos = (
        workspace.read("results/dependency.csv").set_index(["period", "group", "lines", "model"])["mean_rho"].to_dict()
    )
    paid = [name for name, loss in settings.fit.wanted() if loss == "paid"] + [BOOKED] * book.has_own_margins
    wanted = list(product(variants(book), settings.margin.horizons))

    def posted(lines: list[Triangle], model: str, options: MarginOptions, horizon: str) -> Posted:
        own = pd.DataFrame(_by_method(posted_by[*t.key.values(), model, horizon], options.method) for t in lines)
        row = {"method": " ".join(dict.fromkeys(own["method"])), "horizon": horizon, "status": worst(own["status"])}
        fewer = options.model_copy(update={"scenarios": min(options.scenarios, settings.diversify.scenarios)})
        held = (None if pd.isna(each["times"]) else Held.of(each, fewer.scenarios) for each in own.to_dict("records"))
        return Posted(row, fewer, tuple(own[["best_estimate", "risk_margin"]].itertuples(False, None)), tuple(held))

    def unit(portfolio: Portfolio, model: str) -> Unit:
        lines = list(portfolio.lines)
        row = {
            "period": portfolio.period,
            "group": lines[0].group,
            "model": model,
            "lines": " ".join(t.line for t in lines),
        }
        copulas, seed = _copulas(workspace, portfolio, model, rhos), fits.seed("copula", *row.values())
        status = "ok" if model == BOOKED else worst(fits.status(triangle, model, "paid") for triangle in lines)
        own = tuple(posted(lines, model, options, horizon) for (name, options), horizon in wanted if name == model)
        return book.unit(lines, model, Plan(row | {"status": status}, copulas, seed, basis, own), code)

    return [[unit(portfolio, model) for model in paid] for portfolio in fits.insurers()]


def run(batch: Batch) -> Done:
    return batch.each(_combine)


def write(workspace: Workspace, rows: Rows) -> None:
    for name, columns in COLUMNS.items():
        workspace.write(f"results/{name}.csv", pd.DataFrame(rows[name], columns=columns))


def _by_method(rows: pd.DataFrame, method: str) -> pd.Series:
    """The row of that method, or the only one if the model has a method of its own."""
    return rows.iloc[int((rows["method"] == method).to_numpy().argmax())]


def _copulas(workspace: Workspace, portfolio: Portfolio, model: str, rhos: dict[Any, float]) -> dict[str, Copula]:
    """By the label in the `rho` column. There is no fitted one unless every pair has a fitted rho."""
    settings = workspace.settings.diversify
    lines = portfolio.lines
    matrices = {f"{rho:g}": uniform_correlation(len(lines), rho) for rho in settings.rhos}
    fitted = np.eye(len(lines))
    for (i, first), (j, second) in combinations(enumerate(lines), 2):
        fitted[i, j] = fitted[j, i] = rhos.get(
            (portfolio.period, first.group, f"{first.line} {second.line}", model), np.nan
        )
    if settings.fitted and not np.isnan(fitted).any():
        matrices["fitted"] = nearest_correlation(fitted)
    if settings.matrix:
        matrices["matrix"] = settings.matrix.of([triangle.line for triangle in lines])
    return {label: settings.with_correlation(matrix) for label, matrix in matrices.items()}


def _combine(unit: Unit, batch: Batch) -> Rows:
    return combined_rows(unit.settings, reserves(unit, batch))
