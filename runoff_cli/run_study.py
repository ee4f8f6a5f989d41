"""The end of a study's run: its scores beside each model's record, what they can and cannot show, and what to type."""

import os
import sys
import textwrap
from pathlib import Path

import pandas as pd

from runoff.models.registry import MODELS
from runoff.report.backtest_record import read_record
from runoff.scoring.study import ALL, UNIFORM_MEAN, ks_critical
from runoff_cli.terminal import Column, console, named_columns, print_table
from tasks.execution.progress import printable

TEXT_WIDTH = 80  # the narrowest usual terminal
EXAMPLE = "examples/three-lines.xlsx"  # a checkout has it
MODEL_KEY = ["period", "model", "loss"]
COLUMNS = [
    *named_columns(["model", "loss"]),
    Column("crps_relative", "CRPS", ".1%"),
    Column("elpd_next", "elpd next", ".1f"),
    Column("coverage_90", "in 90%", ".0%"),
    Column("ks", "KS", ".1f"),
    Column("coverage_90_record", "study: in 90%", ".0%"),
    Column("ks_record", "study: KS", ".1f"),
]
LEGEND = """
CRPS       the forecast's error, as a share of the outcome; lower is better
elpd next  how well it foresaw the next year's cells; higher is better
in 90%     outcomes inside its 90% range; a sound model holds about 90%
KS         how unevenly outcomes fell in its forecasts; lower is better"""


def show_study(scores: pd.DataFrame, fits: pd.DataFrame) -> None:
    """Print each period's scores beside the full study's, and say what a reader may conclude from them.

    Args:
        scores: The rows of validation.csv that rest on outcomes, over all lines. There is at least one.
        fits: The rows of fits.csv.
    """
    record = read_record()
    with_record = scores.merge(record, how="left", on=MODEL_KEY, suffixes=("", "_record"))
    ranked = with_record.sort_values(["loss", "crps_relative"], ascending=[False, True])
    for period, of_period in ranked.groupby("period"):
        title = f"Back-test, {period}: {_counted(of_period['n_triangles'].max(), 'triangle')}"
        print_table(title, of_period.to_dict("records"), COLUMNS)
    console.print(LEGEND)
    for period, of_period in ranked.dropna(subset="ks_record").groupby("period"):
        size = int(of_period["n_triangles_record"].max())
        limit = ks_critical(size)
        console.print(f"study      its record on all {size} triangles of {period}; a KS up to {limit:.1f} passes")
    _print_paragraph(_what_it_shows(ranked))
    _print_paragraph(_what_it_cannot_show(fits) + _through_the_cycle(record, scores))


def show_next_commands(root: Path) -> None:
    """Print what to type after a study in the workspace `root`."""
    console.print("\nNext:")
    if _needs_activating(root):
        console.print(r"  .venv\Scripts\activate" if os.name == "nt" else "  . .venv/bin/activate")
    data = EXAMPLE if (root / EXAMPLE).exists() else "YOUR_FILE.xlsx"
    commands = {"runoff ui": "compare in MLflow", f"runoff init ../reserves --data {data}": "reserve a book"}
    width = max(len(command) for command in commands)
    for command, purpose in commands.items():
        console.print(f"  {command:{width}}  # {purpose}")


def _what_it_shows(ranked: pd.DataFrame) -> str:
    """Name the model with the least CRPS for each loss and period, from rows that are in that order."""
    has_several_periods = ranked["period"].nunique() > 1
    findings = []
    for (period, loss), models in ranked.groupby(["period", "loss"], sort=False):
        nearest = models.iloc[0]
        subject = f"{loss} losses of {period}" if has_several_periods else f"{loss} losses"
        claim = "came nearest, and its" if len(models) > 1 else "ran alone, and its"
        findings.append(f"On {subject}, {nearest['model']} {claim} range held {nearest['coverage_90']:.0%}.")
    for model in _tuned_models(ranked):
        findings.append(f"Schedule P was used to tune {model}, which flatters it.")
    return f"This run shows how the models compare on these triangles. {' '.join(findings)}"


def _what_it_cannot_show(fits: pd.DataFrame) -> str:
    """Say why the run's triangles are weaker evidence than their number suggests."""
    insurers = _counted(fits["group"].nunique(), "insurer")
    dates = _counted(fits["period"].nunique(), "date")
    share_below_median = (fits["percentile"].dropna() < UNIFORM_MEAN).mean()
    return (
        f"It cannot show that a model is sound or unsound. It has {insurers} at {dates}, so the triangles are not "
        f"independent. Here {share_below_median:.0%} of outcomes fell below the middle of their forecasts, and KS "
        "cannot tell a model's bias from a surprise that the triangles share."
    )


def _through_the_cycle(record: pd.DataFrame, scores: pd.DataFrame) -> str:
    """A sentence, after a space, on the record over many dates of the models in `scores`; empty if none has one."""
    cycle = record[record["period"] == ALL].merge(scores[["model", "loss"]].drop_duplicates())
    if cycle.empty:
        return ""
    held = " and ".join(f"{row.coverage_90:.0%} for {row.model}" for row in cycle.itertuples())
    return f" On {cycle['n_triangles'].max():,} paid triangles through a market cycle, the 90% range held {held}."


def _tuned_models(scores: pd.DataFrame) -> list[str]:
    return [name for name in scores["model"].unique() if name in MODELS and MODELS[name].tuned]


def _needs_activating(root: Path) -> bool:
    """Whether Runoff runs from the workspace's own `.venv` while the user's shell is outside it, as under make."""
    return Path(sys.prefix).resolve() == (root / ".venv").resolve() and "VIRTUAL_ENV" not in os.environ


def _counted(count: int, noun: str) -> str:
    return f"one {noun}" if count == 1 else f"{count} {noun}s"


def _print_paragraph(text: str) -> None:
    console.print(f"\n{textwrap.fill(printable(text), TEXT_WIDTH)}")
