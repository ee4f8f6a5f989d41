"""What `runoff models`, `runoff check` and `runoff fit` print."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from runoff.core.csv_tables import amount_format
from runoff.core.triangle import Triangle
from runoff.intake.describe import describe
from runoff.intake.reader import Intake
from runoff_cli.terminal import FACTOR_FORMAT, Column, console, named_columns, print_table
from tasks.execution.progress import MOST_LINES, printable, say_reading

if TYPE_CHECKING:
    from runoff.result import Result

MOST_FACTORS = 20  # more are left to --json
WHOLE_UNITS_FROM = 1e9  # cells are shown to ten digits, which not far above this would need an exponent


def show_models() -> None:
    """List each model, with what it needs and its back-test record, and then the deterministic methods."""
    from runoff.booking.methods import METHODS
    from runoff.models.registry import MODELS
    from runoff.report.backtest_record import read_record, record_in_words

    shipped_record = read_record()
    for name, model in MODELS.items():
        needs = list(model.needs)
        if not model.joint:
            needs.append(" or ".join(model.losses) + " losses")
        needs_in_words = "what its parts need" if model.parts else ", ".join(dict.fromkeys(needs))
        console.print(f"{name:<14}{model.title}. Needs {needs_in_words}.")
        for loss in model.losses:
            track_record = record_in_words(shipped_record, name, loss)
            if track_record:
                console.print(f"{'':<16}{loss}, {track_record}")
    console.print("\nThe record is on Schedule P, with default settings. Each model's options are in docs/models.md.")
    console.print("\nA weight in selections.yaml may also name one of these methods:")
    for method in METHODS.values():
        console.print(f"{method.name:<27}{method.help}. Needs {', '.join(method.needs)}.")


def show_triangles(reading: Intake) -> None:
    """Describe each triangle that was read, with its cells if there are few triangles, and then the reader's notes."""
    triangle_count = len(reading.triangles)
    for triangle in reading.triangles:
        console.print(printable(describe(triangle)))
        if triangle_count <= MOST_LINES:
            for measure in triangle.values:
                _show_cells(triangle, measure)
        console.print()
    further_descriptions = reading.descriptions[triangle_count:]  # the first are of the triangles, as printed above
    say_reading(further_descriptions, reading.notes, most=None)


def show_fit(result: "Result") -> None:
    """Print one fit: its reserves by origin, its factors, its quantiles and scores, and what its ultimate means."""
    spec = amount_format(result.estimate)
    figures = result.to_dict()
    reserve_name = "reserve" if result.loss == "paid" else "IBNR"
    rows = result.summary().reset_index().to_dict("records")
    columns = _fit_columns(figures, result.loss, reserve_name, spec)
    print_table(f"{result.model} on {result.loss} losses ({result.status})", rows, columns)
    _show_factors(result)
    quantiles = ", ".join(f"{level:.1%} {value:{spec}}" for level, value in result.quantiles().items())
    console.print(f"\nQuantiles of the {reserve_name}: {quantiles}")
    if "percentile" in figures:
        console.print(f"The outcome lies at percentile {figures['percentile']:.1f}.")
    if "elpd_loo" in figures:
        console.print(f"elpd_loo {figures['elpd_loo']:.1f}, p_loo {figures['p_loo']:.1f}.")
    console.print(f'"Ultimate" means {result.ultimate_means}.{fitted_tail_hint(figures, reserve_name, spec)}')


def fitted_tail_hint(figures: Mapping[str, Any], reserve_name: str, spec: str) -> str:
    """A sentence, after a space, on what `--tail auto` would add to a fit; empty if the fit does not say.

    Args:
        figures: The fit's `to_dict()`.
        reserve_name: What its reserve is called: "reserve" or "IBNR".
        spec: The format of amounts.
    """
    if "auto_tail_factor" not in figures:
        return ""
    hint = f" A fitted tail (--tail auto) would be {figures['auto_tail_factor']:.4f}"
    added = figures.get("auto_tail_amount")
    if added is None:
        return f"{hint}."
    reserve_with_tail = figures["reserve"] + added
    return f"{hint}: it would add {added:{spec}}, and make the {reserve_name} {reserve_with_tail:{spec}}."


def _show_cells(triangle: Triangle, measure: str) -> None:
    """Print one measure's cumulative cells, with the premium beside them."""
    by_age = triangle.to_frame(measure).rename(columns=str)
    cells = by_age.reset_index().assign(premium=triangle.premium)
    largest = np.nanmax(np.abs(triangle.values[measure]))
    spec = ",.10g" if largest < WHOLE_UNITS_FROM else ",.0f"
    columns = [Column("origin", "origin"), *named_columns(cells.columns[1:], spec)]
    print_table(f"Cumulative {measure}, by age in months", cells.to_dict("records"), columns)


def _fit_columns(figures: Mapping[str, Any], loss: str, reserve_name: str, spec: str) -> list[Column]:
    """The columns of a fit's table by origin.

    Args:
        figures: The fit's `to_dict()`, which tells which of the optional columns it has.
        loss: What was fitted: paid or incurred.
        reserve_name: What its reserve is called: "reserve" or "IBNR".
        spec: The format of amounts.
    """
    columns = [
        Column("origin", "origin"),
        *named_columns(["premium", "paid", "case"], spec),
        Column("ibnr", "IBNR", spec),
        Column("estimate", "ultimate", spec),
    ]
    if not math.isfinite(figures["paid"]):
        columns.append(Column("latest", loss, spec))
    if "tail_factor" in figures:
        columns.append(Column("to_last_age", "to last age", spec))
        columns.append(Column("in_tail", "tail", spec))
    columns.append(Column("unpaid", "reserve" if loss == "paid" else "unpaid", spec))
    columns.append(Column("se", "se", spec))
    columns.append(Column("reserve_cv", f"CV of {reserve_name}", ".0%"))
    extras = [name for name in ("unearned", "outcome") if figures.get(name)]
    return columns + named_columns(extras, spec)


def _show_factors(result: "Result") -> None:
    """Print the fit's factors beside the chain ladder's, with the ages across, unless there are too many."""
    factors = result.factors().rename(index=str)
    if len(factors) > MOST_FACTORS:
        return
    ages_across = factors.T.rename(index={"chain_ladder": "chain ladder"})
    columns = [Column("index", ""), *named_columns(factors.index, FACTOR_FORMAT)]
    print_table("Factors, from each age", ages_across.reset_index().to_dict("records"), columns)
