"""The diversify stage combines each insurer's lines into one reserve and one margin, and allocates that margin.

Its `Unit.settings` is a `runoff.capital.all_lines.CombinationPlan`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from runoff.booking.book import Book
from runoff.booking.line import AS_BOOKED, BOOKED, BOOKED_NET
from runoff.booking.totals import Portfolio
from runoff.capital.all_lines import COLUMNS, Certain, CombinationPlan, LineCurrency, StandaloneMargins, combined_rows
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
    """List the work: a batch for each insurer, with a unit for each model of paid losses and for the booked reserve.

    Each segment, and any group of insurers, has a batch for the booked reserve alone.
    """
    fits = RecordedFits(workspace)
    book = RecordedBook(fits)
    planner = _Planner(book)
    models = [model for model, loss in workspace.settings.fit.wanted() if loss == "paid"]
    subtotals = [portfolio for portfolio in book.book.subtotals() if len(portfolio.lines) > 1]
    by_portfolio = []
    for portfolio in fits.insurers() + subtotals:
        wanted = [] if portfolio.segment or portfolio.is_group else list(models)
        if book.has_own_margins:
            wanted.append(BOOKED)
        if any(book.record(triangle).cedes for triangle in portfolio.lines):
            wanted.append(BOOKED_NET)
        by_portfolio.append([planner.unit(portfolio, model) for model in wanted])
    return by_portfolio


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
    return combined_rows(plan, reserves(unit, batch, plan.row["model"]))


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
        """Plan one portfolio's total under one model, or as booked, and any combined margins."""
        fits = self._book.fits
        is_booked = model in AS_BOOKED
        key = {
            "period": portfolio.period,
            "group": portfolio.group,
            "model": BOOKED if is_booked else model,
            "lines": " ".join(triangle.line for triangle in portfolio.lines),
        }
        seed = fits.seed("copula", *key.values())  # the same for net as for gross
        certain = self._without_risk(portfolio) if is_booked else []
        lines = [triangle for triangle in portfolio.lines if triangle not in certain]
        status = "ok" if is_booked else worst(fits.status(triangle, model, "paid") for triangle in lines)
        currencies = tuple(self._book.line_currency(triangle, self._basis) for triangle in lines)
        margins = tuple(
            self._line_margins(lines, currencies, variant, horizon)
            for variant in self._variants
            if variant.model == model
            for horizon in self._settings.margin.horizons
        )
        is_an_insurer = not portfolio.segment and not portfolio.is_group
        plan = CombinationPlan(
            row=key | {"model": model, "segment": portfolio.segment, "status": status},
            copulas=self._copulas(replace(portfolio, lines=lines), key["model"]),
            seed=seed,
            basis=self._basis,
            margins=margins,
            currencies=currencies,
            certain=self._added_up(certain, net=model == BOOKED_NET),
            keeps_histogram=is_an_insurer and self._settings.reads_own_files,  # a study has thousands of totals
        )
        return self._book.unit(lines, model, plan, self._code)

    def _without_risk(self, portfolio: Portfolio) -> list[Triangle]:
        """Return the lines that are booked with no distribution, if there are others whose risk can be combined."""
        records = [self._book.record(triangle) for triangle in portfolio.lines]
        if not any(record.has_risk for record in records):
            return []
        return [triangle for triangle, record in zip(portfolio.lines, records, strict=True) if record.is_certain]

    def _added_up(self, lines: Sequence[Triangle], net: bool) -> Certain:
        """Add up these lines' booked figures in the company's currency."""
        reserve = 0.0
        best_estimate = 0.0
        for record in map(self._book.record, lines):
            reserve += record.rate * (record.amounts.net_unpaid if net else record.amounts.unpaid)
            best_estimate += record.rate * (record.net_best_estimate if net else record.best_estimate)
        return Certain(reserve, best_estimate)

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
            pair_key = (portfolio.period, portfolio.group, f"{first.line} {second.line}", model)
            matrix[i, j] = matrix[j, i] = self._fitted_rhos.get(pair_key, np.nan)
        return matrix

    def _line_margins(
        self, lines: Sequence[Triangle], currencies: Sequence[LineCurrency], variant: Variant, horizon: str
    ) -> StandaloneMargins:
        """Collect what the margin stage found for each of these lines, by one model, method and horizon."""
        margins = pd.DataFrame([self._margin_row(triangle, variant, horizon) for triangle in lines])
        methods = " ".join(dict.fromkeys(margins["method"]))
        row = {"method": methods, "horizon": horizon, "status": worst(margins["status"])}
        scenarios = min(variant.options.scenarios, self._settings.diversify.scenarios)
        options = variant.options.model_copy(update={"scenarios": scenarios})
        converted = margins[["best_estimate", "risk_margin"]].mul([currency.rate for currency in currencies], axis=0)
        figures = tuple(converted.itertuples(index=False, name=None))
        capital = tuple(_stored_capital(margin, scenarios) for margin in margins.to_dict("records"))
        return StandaloneMargins(row, options, figures, capital)

    def _margin_row(self, triangle: Triangle, variant: Variant, horizon: str) -> pd.Series:
        """Return the line's margin by the variant's method, or its only one if the model has a method of its own."""
        is_as_gross = variant.model == BOOKED_NET and not self._book.record(triangle).cedes
        rows = self._margins[*triangle.key.values(), BOOKED if is_as_gross else variant.model, horizon]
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
