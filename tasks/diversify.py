"""The diversify stage combines each insurer's lines into one reserve and one margin, and allocates that margin.

Its `Unit.settings` is a `runoff.capital.all_lines.CombinationPlan`.
"""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking.book import Book
from runoff.booking.line import BOOKED
from runoff.booking.totals import Portfolio
from runoff.capital.all_lines import COLUMNS, CombinationPlan, StandaloneMargins, combined_rows
from runoff.capital.copula import Copula, nearest_correlation, uniform_correlation
from runoff.capital.line_capital import LineCapital
from runoff.capital.rows import MARGIN_KEY
from runoff.core.csv_tables import Rows
from runoff.core.forecast import worst
from runoff.core.triangle import Triangle
from tasks.execution.batches import Batch, BatchResult, Unit, code_of
from tasks.execution.bookings import RecordedBook, reserves
from tasks.execution.recorded_fits import RecordedFits
from tasks.margin import CAPITAL_FILE, Variant, variants
from tasks.workspace.folder import Workspace


def batches(workspace: Workspace) -> list[list[Unit]]:
    """List the work: a batch for each insurer, with a unit for each model of paid losses and for the booked reserve."""
    fits = RecordedFits(workspace)
    book = RecordedBook(fits)
    planner = _Planner(book)
    models = [model for model, loss in workspace.settings.fit.wanted() if loss == "paid"]
    if book.has_own_margins:
        models.append(BOOKED)
    return [[planner.unit(portfolio, model) for model in models] for portfolio in fits.insurers()]


def run(batch: Batch) -> BatchResult:
    """Combine the lines of each of the batch's units."""
    return batch.run_each(_combine)


def write(workspace: Workspace, rows: Rows) -> None:
    """Write the totals, the diversified margins and their allocations."""
    for name, columns in COLUMNS.items():
        workspace.write_result(name, pd.DataFrame(rows[name], columns=columns))


def _combine(unit: Unit, batch: Batch) -> Rows:
    """Return the rows of one insurer's total reserve and combined margins, under one model."""
    plan: CombinationPlan = unit.settings
    return combined_rows(plan, reserves(unit, batch))


class _Planner:
    """Plans this stage's units from the results of the margin and dependency stages, which it reads once."""

    def __init__(self, book: RecordedBook) -> None:
        workspace = book.fits.workspace
        self._book = book
        self._settings = workspace.settings
        self._basis = workspace.margin_basis()
        self._code = code_of(__file__, combined_rows.__module__, Book.__module__)
        self._margins = _read_margins(workspace)
        self._fitted_rhos = _read_fitted_rhos(workspace)
        self._variants = variants(book)

    def unit(self, portfolio: Portfolio, model: str) -> Unit:
        """Plan one insurer's total under one model, or `booked`, and its combined margins if the model has margins."""
        fits = self._book.fits
        lines = list(portfolio.lines)
        key = {
            "period": portfolio.period,
            "group": lines[0].group,
            "model": model,
            "lines": " ".join(triangle.line for triangle in lines),
        }
        copulas = self._copulas(portfolio, model)
        seed = fits.seed("copula", *key.values())
        status = "ok" if model == BOOKED else worst(fits.status(triangle, model, "paid") for triangle in lines)
        margins = tuple(
            self._line_margins(lines, variant, horizon)
            for variant in self._variants
            if variant.model == model
            for horizon in self._settings.margin.horizons
        )
        plan = CombinationPlan(key | {"status": status}, copulas, seed, self._basis, margins)
        return self._book.unit(lines, model, plan, self._code)

    def _copulas(self, portfolio: Portfolio, model: str) -> dict[str, Copula]:
        """Return each copula that the settings ask for, by its label in the `rho` column.

        There is no fitted one unless every pair of lines has a fitted rho.
        """
        settings = self._settings.diversify
        matrices = {f"{rho:g}": uniform_correlation(len(portfolio.lines), rho) for rho in settings.rhos}
        fitted = self._fitted_correlations(portfolio, model)
        if settings.fitted and not np.isnan(fitted).any():
            matrices["fitted"] = nearest_correlation(fitted)
        if settings.matrix:
            matrices["matrix"] = settings.matrix.for_lines([triangle.line for triangle in portfolio.lines])
        return {label: settings.copula_for(matrix) for label, matrix in matrices.items()}

    def _fitted_correlations(self, portfolio: Portfolio, model: str) -> np.ndarray:
        """Return the posterior mean rhos as a (line, line) matrix, with NaN for a pair that has none."""
        matrix = np.eye(len(portfolio.lines))
        for (i, first), (j, second) in combinations(enumerate(portfolio.lines), 2):
            pair_key = (portfolio.period, first.group, f"{first.line} {second.line}", model)
            matrix[i, j] = matrix[j, i] = self._fitted_rhos.get(pair_key, np.nan)
        return matrix

    def _line_margins(self, lines: Sequence[Triangle], variant: Variant, horizon: str) -> StandaloneMargins:
        """Collect what the margin stage found for each of these lines, by one model, method and horizon."""
        margins = pd.DataFrame([self._margin_row(triangle, variant, horizon) for triangle in lines])
        methods = " ".join(dict.fromkeys(margins["method"]))
        row = {"method": methods, "horizon": horizon, "status": worst(margins["status"])}
        scenarios = min(variant.options.scenarios, self._settings.diversify.scenarios)
        options = variant.options.model_copy(update={"scenarios": scenarios})
        figures = tuple(margins[["best_estimate", "risk_margin"]].itertuples(index=False, name=None))
        capital = tuple(_stored_capital(margin, scenarios) for margin in margins.to_dict("records"))
        return StandaloneMargins(row, options, figures, capital)

    def _margin_row(self, triangle: Triangle, variant: Variant, horizon: str) -> pd.Series:
        """Return the line's margin by the variant's method, or its only one if the model has a method of its own."""
        rows = self._margins[*triangle.key.values(), variant.model, horizon]
        by_that_method = rows[rows["method"] == variant.options.method]
        return rows.iloc[0] if by_that_method.empty else by_that_method.iloc[0]


def _read_margins(workspace: Workspace) -> dict[tuple[str, ...], pd.DataFrame]:
    """Read the margins with their stored capital, by period, line, group, model and horizon: a row for each method."""
    margins = workspace.read_result("margins").drop(columns="warnings")
    capital = pd.read_parquet(workspace.existing(CAPITAL_FILE)).astype(margins.dtypes[MARGIN_KEY])
    with_capital = margins.merge(capital, how="left", on=MARGIN_KEY)
    key_without_method = [column for column in MARGIN_KEY if column != "method"]
    return dict(iter(with_capital.groupby(key_without_method)))


def _read_fitted_rhos(workspace: Workspace) -> dict[tuple[str, ...], float]:
    """Read the posterior mean rhos, by period, group, pair of lines and model."""
    pairs = workspace.read_result("dependency").set_index(["period", "group", "lines", "model"])
    return pairs["mean_rho"].to_dict()


def _stored_capital(margin: Mapping[str, Any], scenarios: int) -> LineCapital | None:
    """Return the capital in a margin's row, with at most so many scenarios; None if the margin stage stored none."""
    return None if pd.isna(margin["times"]) else LineCapital.from_row(margin, scenarios)
