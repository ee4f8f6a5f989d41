"""The plots of the Python API."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from runoff.core.csv_tables import read_csv
from runoff.errors import InputError, listed
from runoff.report.plots import capital, study
from runoff.report.plots.style import Panel, figure

if TYPE_CHECKING:
    from runoff.capital.margin import Margin


def plot_margin(margin: "Margin", unit: str = "currency units") -> Figure:
    """Paths of the estimate, of required capital and of released capital, and the cost by scenario."""
    return figure(capital.paths(margin.capital, margin.samples, unit), columns=2)


def plot_study(
    results: str | PathLike[str], kind: str, model: str | None = None, loss: str = "paid", period: str | None = None
) -> Figure:
    """Plot a `results` folder: `pp` or `one-year` for a model, or `parameters`, `se`, `dependency` or `margins`."""

    def one_model(column: str) -> Callable[[pd.DataFrame], list[Panel]]:
        return lambda fits: study.pp_panels(fits[(fits["model"] == model) & (fits["loss"] == loss)], column)

    kinds = {
        "pp": ("fits", one_model("percentile")),
        "one-year": ("fits", one_model("one_year_percentile")),
        "parameters": ("fits", study.parameter_means),
        "se": ("fits", study.se_ratios),
        "dependency": ("dependency", study.dependency_summaries),
        "margins": ("margins", lambda rows: study.margins_against_best_estimates(rows, "currency units")),
    }
    if kind not in kinds:
        raise InputError(f"unknown plot {kind!r}; choose from {', '.join(kinds)}")
    name, draw = kinds[kind]
    path = Path(results) / f"{name}.csv"
    if not path.is_file():
        raise InputError(f"{path} does not exist")
    table = read_csv(path)
    if period is None and table["period"].nunique() > 1:
        raise InputError(f"choose a period: {listed(list(table['period'].unique()))}")
    if not (panels := draw(table if period is None else table[table["period"] == period])):
        raise InputError(f"{path} has nothing to show for this {kind} plot; check the model, loss and period")
    return figure(panels)
