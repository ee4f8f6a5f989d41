"""What a pipeline run ends with."""

import pandas as pd

from runoff.booking.bridge import STEPS
from runoff.booking.rows import WARNING
from runoff.core.csv_tables import amount_format
from runoff.core.forecast import STATUSES
from runoff.methods.tails.options import TailSettings
from runoff.report import exhibits
from runoff.scoring.new_valuation import TOTAL
from runoff.scoring.study import ALL, OUTCOMES
from runoff_cli.booking_output import show_exhibit
from runoff_cli.file_output import show_backtest
from runoff_cli.terminal import console, table
from tasks.execution.progress import printable, say_reading
from tasks.workspace.folder import Workspace

LEADERBOARD = {
    "model": ("model", ""),
    "loss": ("loss", ""),
    "n": ("n", "d"),
    "ks": ("KS", ".1f"),
    "verdict": ("at 5%", ""),
    "coverage_90": ("in 90%", ".0%"),
    "crps_relative": ("CRPS", ".2%"),
    "log_score": ("log score", ".2f"),
    "elpd_loo": ("elpd LOO", ".1f"),
    "elpd_test": ("elpd test", ".1f"),
}
CYCLE = {name: (name, "") for name in ("model", "loss", "period", "line")} | {
    "n": ("n", "d"),
    "n_failed": ("refused", "d"),
    "ks": ("KS", ".1f"),
    "coverage_90": ("in 90%", ".0%"),
    "above_99.5": ("above 99.5%", ".1%"),
    "mean_percentile": ("mean percentile", ".0f"),
    "crps_geometric": ("CRPS, geometric", ".2%"),
    "log_score": ("log score", ".2f"),
}
MOST_CAUSES, MOST_LINES, MOST_BOOKS, MOST_DECISIONS = 2, 5, 3, 3
MOST_TRIANGLES = 12


def show_results(workspace: Workspace, verbose: bool) -> None:
    """About fifteen lines; `verbose` puts every table before them."""
    fits, own = workspace.read("results/fits.csv"), workspace.settings.pull.source == "files"
    if verbose or not own:
        _show_leaderboards(workspace.read("results/validation.csv"), verbose)
    if verbose and (hindsight := workspace.read("results/hindsight.csv"))["percentile"].notna().any():
        show_backtest(hindsight, each=False)
    if own and verbose:
        _show_reserves(workspace, fits)
        _show_booked(workspace)
    if own:
        _show_headline(workspace)
    counts = fits["status"].value_counts()
    console.print(
        f"\n{len(fits)} fits: "
        + ", ".join(f"{counts.get(s, 0)} {s}" for s in STATUSES if s in counts or s != "unstable")
    )
    for row in fits[fits["status"] == "failed"].head(len(fits) if verbose else MOST_CAUSES).itertuples():
        console.print(printable(f"  {row.model} {row.loss}, {row.line} {row.group}: {row.cause}"))
    console.print(f"Results: {workspace.root / 'results'} (summary.pdf, report.html, report.xlsx)")
    console.print("Every table: runoff run --verbose. Compare runs in MLflow: runoff ui")


def _show_headline(workspace: Workspace) -> None:
    books = [rows for _, rows in workspace.read("results/headline.csv").groupby("insurer")]
    unit = f", in {workspace.settings.report.unit}" if workspace.settings.report.unit else ""
    for rows in books[:MOST_BOOKS]:
        if exhibit := exhibits.provision(rows, MOST_LINES if len(books) == 1 else 2):
            records = [dict(zip(exhibit.headings, row, strict=True)) for row in exhibit.rows]
            columns = {name: (name, spec) for name, spec in zip(exhibit.headings, exhibit.formats, strict=True)}
            table(exhibits.title_of(rows.iloc[-1]) + unit, records, columns)
    if len(books) > MOST_BOOKS:
        console.print(f"and {len(books) - MOST_BOOKS} more totals, in headline.csv")
    decisions = workspace.read("results/decisions.csv").drop_duplicates(["line", "group", "decision"])
    if len(decisions):
        shown = f"the first {MOST_DECISIONS} of {len(decisions)} " if len(decisions) > MOST_DECISIONS else ""
        console.print(f"\nTo decide, {shown}by money at stake:")
    for row in decisions.head(MOST_DECISIONS).itertuples():
        console.print(printable(f"- {row.line}{': ' * bool(row.line)}{row.decision}"))


def _show_leaderboards(validation: pd.DataFrame, verbose: bool) -> None:
    scored = validation[validation["evidence"] == OUTCOMES]
    if (scored["period"] == ALL).any():
        overall = scored[["period", "line"]] == ALL
        rows = scored[overall.any(axis=1) if verbose else overall.all(axis=1)].sort_values("model", kind="stable")
        table("Through the cycle", rows.to_dict("records"), CYCLE)
        return
    for period, rows in scored[scored["line"] == ALL].groupby("period"):
        rows = rows.assign(verdict=(rows["ks"] <= rows["ks_critical"]).map({True: "pass", False: "fail"}))
        ranked = rows.sort_values(["loss", "ks"], ascending=[False, True])
        table(f"Back-test, {period}", ranked.to_dict("records"), LEADERBOARD)


def _show_reserves(workspace: Workspace, fits: pd.DataFrame) -> None:
    if len(fits.drop_duplicates(["line", "group"])) > MOST_TRIANGLES:
        return
    spec = amount_format(fits["reserve"].abs().max())
    margins, combined = workspace.read("results/margins.csv"), workspace.read("results/diversification.csv")

    def columns(text: str, **amounts: str) -> dict[str, tuple[str, str]]:
        return {name: (name, "") for name in text.split()} | {name: (head, spec) for name, head in amounts.items()}

    shown = columns(
        "group line model loss status", paid="paid", case="case", ibnr="IBNR", estimate="ultimate", unpaid="unpaid"
    )
    shown |= columns("", in_tail="of it, tail") if fits["tail_factor"].notna().any() else {}
    shown |= columns("", unearned="unearned") if fits["unearned"].any() else {}
    shown |= columns("", se="se", auto_tail_amount="a fitted tail would add")
    table("Reserves", fits.to_dict("records"), shown)
    if not margins.empty:
        shown = columns(
            "group line model method horizon",
            undiscounted="unpaid",
            discount="discount",
            best_estimate="best estimate",
            risk_margin="risk margin",
            risk_adjustment="risk adjustment",
        )
        table("Risk margins", margins.to_dict("records"), shown)
    if not combined.empty:
        shown = columns(
            "group model horizon rho" + " lines" * int(combined.groupby("group")["lines"].nunique().max() > 1),
            best_estimate="best estimate",
            standalone="margins",
            combined="diversified",
            risk_adjustment="risk adjustment",
        )
        table("All lines together", combined.to_dict("records"), shown | {"credit": ("credit", ".0%")})
    notices = pd.concat([workspace.read(f"results/{name}_notices.csv") for name in ("fit", "margin")])
    warnings = (f"{row.line} {row.model}: {row.notice}".strip() for row in notices.itertuples())
    say_reading([], list(dict.fromkeys(warnings)))
    if workspace.settings.tail == TailSettings():
        console.print(
            '\nNo tail is set, so "ultimate" means each triangle\'s last age. To fit one: runoff run --set tail=auto'
        )


def _show_booked(workspace: Workspace) -> None:
    lines, moved = workspace.read("results/booked_lines.csv"), workspace.read("results/movement.csv")
    if lines["selected"].any():
        show_exhibit("Booked", lines.to_dict("records"), "line")
    if len(totals := moved[(moved["origin"] == TOTAL) & (moved["basis"] == "reserve")].dropna(subset="closing")):
        spec = amount_format(totals["opening"].abs().max())
        steps = {name: (name.replace("_", " "), spec) for name in STEPS if totals[name].abs().max() > 1e-6}
        table(
            "The reserve since the last valuation",
            totals.to_dict("records"),
            {"line": ("line", ""), "since": ("since", "")} | steps,
        )
    booked = workspace.read("results/booked_notices.csv")
    notices = pd.concat([workspace.read("results/movement_notices.csv"), booked[booked["kind"] == WARNING]])
    say_reading([], [f"{row.line}: {row.notice}".lstrip(": ") for row in notices.itertuples()], most=None)
