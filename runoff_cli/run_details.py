"""The tables of reserves that `runoff run --verbose` adds. Throughout, `spec` is the format of amounts."""

import pandas as pd

from runoff.booking.bridge import STEPS
from runoff.booking.rows import WARNING
from runoff.core.csv_tables import amount_format
from runoff.methods.tails.options import TailSettings
from runoff.scoring.new_valuation import TOTAL
from runoff_cli.booking_output import show_exhibit
from runoff_cli.terminal import Column, console, named_columns, print_table
from tasks.execution.progress import say_reading
from tasks.workspace.folder import Workspace

MOST_TRIANGLES = 12  # with more, a row for every fit is left to the result files
NEGLIGIBLE_AMOUNT = 1e-6  # a step of the movement that is no larger is only rounding


def show_model_reserves(workspace: Workspace, fits: pd.DataFrame) -> None:
    """Print each model's reserves, margins and diversification, and their notices. `fits` is results/fits.csv."""
    triangle_count = len(fits.drop_duplicates(["line", "group"]))
    if triangle_count > MOST_TRIANGLES:
        return
    spec = amount_format(fits["reserve"].abs().max())
    margins = workspace.read("results/margins.csv")
    diversification = workspace.read("results/diversification.csv")
    _show_reserves(fits, spec)
    if not margins.empty:
        _show_margins(margins, spec)
    if not diversification.empty:
        _show_diversification(diversification, spec)
    notices = pd.concat([workspace.read("results/fit_notices.csv"), workspace.read("results/margin_notices.csv")])
    warnings = [f"{row.line} {row.model}: {row.notice}".strip() for row in notices.itertuples()]
    say_reading([], list(dict.fromkeys(warnings)))
    if workspace.settings.tail == TailSettings():
        console.print(
            '\nNo tail is set, so "ultimate" means each triangle\'s last age. To fit one: runoff run --set tail=auto'
        )


def show_booked(workspace: Workspace) -> None:
    """Print the booked lines if any has selections, their movement since the last valuation, and their warnings."""
    lines = workspace.read("results/booked_lines.csv")
    movement = workspace.read("results/movement.csv")
    if lines["selected"].any():
        show_exhibit("Booked", lines.to_dict("records"), "line")
    _show_movement(movement)
    booked_notices = workspace.read("results/booked_notices.csv")
    booked_warnings = booked_notices[booked_notices["kind"] == WARNING]
    notices = pd.concat([workspace.read("results/movement_notices.csv"), booked_warnings])
    warnings = [f"{row.line}: {row.notice}".lstrip(": ") for row in notices.itertuples()]
    say_reading([], warnings, most=None)


def _show_reserves(fits: pd.DataFrame, spec: str) -> None:
    """Print the rows of fits.csv, with the tail and the unearned part only if some fit has them."""
    columns = [
        *named_columns(["group", "line", "model", "loss", "status"]),
        *named_columns(["paid", "case"], spec),
        Column("ibnr", "IBNR", spec),
        Column("estimate", "ultimate", spec),
        Column("unpaid", "unpaid", spec),
    ]
    if fits["tail_factor"].notna().any():
        columns.append(Column("in_tail", "of it, tail", spec))
    if fits["unearned"].any():
        columns.append(Column("unearned", "unearned", spec))
    columns.append(Column("se", "se", spec))
    columns.append(Column("auto_tail_amount", "a fitted tail would add", spec))
    print_table("Reserves", fits.to_dict("records"), columns)


def _show_margins(margins: pd.DataFrame, spec: str) -> None:
    """Print the rows of margins.csv."""
    columns = [
        *named_columns(["group", "line", "model", "method", "horizon"]),
        Column("undiscounted", "unpaid", spec),
        Column("discount", "discount", spec),
        Column("best_estimate", "best estimate", spec),
        Column("risk_margin", "risk margin", spec),
        Column("risk_adjustment", "risk adjustment", spec),
    ]
    print_table("Risk margins", margins.to_dict("records"), columns)


def _show_diversification(diversification: pd.DataFrame, spec: str) -> None:
    """Print the rows of diversification.csv. They name their lines only if an insurer has several sets of lines."""
    columns = named_columns(["group", "model", "horizon", "rho"])
    sets_of_lines = diversification.groupby("group")["lines"].nunique()
    if sets_of_lines.max() > 1:
        columns.append(Column("lines", "lines"))
    columns += [
        Column("best_estimate", "best estimate", spec),
        Column("standalone", "margins", spec),
        Column("combined", "diversified", spec),
        Column("risk_adjustment", "risk adjustment", spec),
        Column("credit", "credit", ".0%"),
    ]
    print_table("All lines together", diversification.to_dict("records"), columns)


def _show_movement(movement: pd.DataFrame) -> None:
    """Print each line's steps from its last reserve to this one, from movement.csv. Empty steps are left out."""
    is_total_reserve = (movement["origin"] == TOTAL) & (movement["basis"] == "reserve")
    totals = movement[is_total_reserve].dropna(subset="closing")
    if totals.empty:
        return
    spec = amount_format(totals["opening"].abs().max())
    steps = [step for step in STEPS if totals[step].abs().max() > NEGLIGIBLE_AMOUNT]
    columns = named_columns(["line", "since"])
    columns += [Column(step, step.replace("_", " "), spec) for step in steps]
    print_table("The reserve since the last valuation", totals.to_dict("records"), columns)
