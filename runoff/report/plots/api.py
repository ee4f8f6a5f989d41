"""These are the plots of the Python API."""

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

STUDY_FILES = {  # by the kind of plot
    "pp": "fits.csv",
    "one-year": "fits.csv",
    "parameters": "fits.csv",
    "se": "fits.csv",
    "dependency": "dependency.csv",
    "margins": "margins.csv",
}


def plot_margin(margin: "Margin", unit: str = "currency units") -> Figure:
    """Plot the scenarios behind a risk margin.

    Args:
        margin: From `Result.margin`.
        unit: What the amounts are in, for the labels of the axes.

    Returns:
        A Matplotlib figure of four plots: the paths over time of the estimated ultimate, of required capital and of
        released capital, and a histogram of the cost of capital by scenario. Its `savefig` writes it to a file.

    Example:
        >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
        >>> margin = runoff.fit(triangle, "mack", draws=1000).margin(scenarios=20)
        >>> figure = runoff.plot_margin(margin, unit="USD 000")
        >>> figure.axes[1].get_title(loc="left")
        'Required capital'
    """
    return figure(capital.paths(margin.capital, margin.samples, unit), columns=2)


def plot_study(
    results: str | PathLike[str], kind: str, model: str | None = None, loss: str = "paid", period: str | None = None
) -> Figure:
    """Plot the results of a study, which fits models to many triangles with known outcomes.

    Args:
        results: The `results` folder of a finished run.
        kind: What to plot. `pp`: one model's outcome percentiles against the uniform ones of a sound model.
            `one-year`: the same for its one-year change. `parameters`: posterior means across triangles.
            `se`: ratios of related models' standard errors. `dependency`: the correlations between lines.
            `margins`: risk margins against best estimates.
        model: The model to plot. `pp` and `one-year` need it, and the other kinds ignore it.
        loss: What that model was fitted to: `paid` or `incurred`.
        period: A span of origins, such as `"1988-1997"`. It is needed only if the study has several.

    Returns:
        A Matplotlib figure of one plot or more. Its `savefig` writes it to a file.

    Raises:
        InputError: If the kind is unknown, its file is missing, a period must be chosen, or there is nothing to show.

    Example:
        >>> figure = runoff.plot_study(results_folder, "pp", model="csr")
        >>> figure.axes[0].get_ylabel()
        "Outcome's percentile"
    """
    if kind not in STUDY_FILES:
        raise InputError(f"unknown plot {kind!r}; choose from {', '.join(STUDY_FILES)}")
    path = Path(results) / STUDY_FILES[kind]
    panels = _study_panels(kind, _read_period(path, period), model, loss)
    if not panels:
        raise InputError(f"{path} has nothing to show for this {kind} plot; check the model, loss and period")
    return figure(panels)


def _read_period(path: Path, period: str | None) -> pd.DataFrame:
    """One period's rows of a result file. The period may be None if the file has only one."""
    if not path.is_file():
        raise InputError(f"{path} does not exist")
    table = read_csv(path)
    if period is not None:
        return table[table["period"] == period]
    if table["period"].nunique() > 1:
        raise InputError(f"choose a period: {listed(list(table['period'].unique()))}")
    return table


def _study_panels(kind: str, rows: pd.DataFrame, model: str | None, loss: str) -> list[Panel]:
    """The panels of one kind of plot, from rows of its file in `STUDY_FILES`."""
    if kind == "parameters":
        return study.parameter_means(rows)
    if kind == "se":
        return study.se_ratios(rows)
    if kind == "dependency":
        return study.dependency_summaries(rows)
    if kind == "margins":
        return study.margins_against_best_estimates(rows, "currency units")
    of_model = rows[(rows["model"] == model) & (rows["loss"] == loss)]
    return study.pp_panels(of_model, "percentile" if kind == "pp" else "one_year_percentile")
