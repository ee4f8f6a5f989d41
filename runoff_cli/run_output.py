"""The summary that `runoff run` ends with, which is read back from the workspace's results."""

import pandas as pd

from runoff.booking.answers import UNANSWERED
from runoff.booking.currency import converted, own_currencies_in_words
from runoff.closing.close import closes_in_force
from runoff.core.csv_tables import amount_format
from runoff.core.forecast import STATUSES
from runoff.report import exhibits
from runoff.scoring.study import ALL, OUTCOMES
from runoff_cli.backtest_output import show_ranking
from runoff_cli.run_details import show_booked, show_model_reserves
from runoff_cli.run_study import show_next_commands, show_study
from runoff_cli.terminal import Column, console, named_columns, print_table
from tasks.execution.progress import printable
from tasks.workspace.folder import Workspace
from tasks.workspace.provenance import RUN_RECORD

# These keep the summary of a user's own book to about fifteen lines.
MOST_FAILURES = 2
MOST_BOOKS = 3
MOST_LINES_OF_ONE_BOOK = 5
MOST_LINES_OF_SEVERAL_BOOKS = 2  # of each
MOST_DECISIONS = 3

LEADERBOARD_COLUMNS = [
    *named_columns(["model", "loss"]),
    Column("n", "n", "d"),
    Column("ks", "KS", ".1f"),
    Column("verdict", "at 5%"),
    Column("coverage_90", "in 90%", ".0%"),
    Column("crps_relative", "CRPS", ".2%"),
    Column("log_score", "log score", ".2f"),
    Column("elpd_loo", "elpd LOO", ".1f"),
    Column("elpd_test", "elpd test", ".1f"),
    Column("elpd_next", "elpd next", ".1f"),
]
CYCLE_COLUMNS = [
    *named_columns(["model", "loss", "period", "line"]),
    Column("n", "n", "d"),
    Column("n_failed", "refused", "d"),
    Column("ks", "KS", ".1f"),
    Column("coverage_90", "in 90%", ".0%"),
    Column("above_99.5", "above 99.5%", ".1%"),
    Column("mean_percentile", "mean percentile", ".0f"),
    Column("crps_geometric", "CRPS, geometric", ".2%"),
    Column("log_score", "log score", ".2f"),
    Column("elpd_next", "elpd next", ".1f"),
]


def show_results(workspace: Workspace, verbose: bool) -> None:
    """Sum up a run on about one screen; `verbose` puts every table before that.

    A run on the user's own files leads with its reserves, and a study of Schedule P with its back-test.
    """
    fits = workspace.read("results/fits.csv")
    is_users_data = workspace.settings.pull.source == "files"
    if verbose or not is_users_data:
        _show_validation(workspace.read("results/validation.csv"), fits, verbose, is_study=not is_users_data)
    if verbose:
        hindsight = workspace.read("results/hindsight.csv")
        if hindsight["percentile"].notna().any():
            show_ranking(converted(hindsight, workspace.read("results/booked_lines.csv")))
    if is_users_data:
        if verbose:
            show_model_reserves(workspace, fits)
            show_booked(workspace)
            if currencies := own_currencies_in_words(workspace.read("results/booked_lines.csv")):
                console.print(f"\nAbove: {printable(currencies)}")
        _show_headline(workspace)
        _show_standing(workspace)
        _show_decisions(workspace)
    _show_fit_statuses(fits, verbose)
    console.print(f"Results: {workspace.root / 'results'} (summary.pdf, report.html, report.xlsx)")
    if is_users_data:
        console.print("Every table: runoff run --verbose. Compare runs in MLflow: runoff ui")
    else:
        console.print("Every table: runoff run --verbose")
        show_next_commands(workspace.root)


def _show_validation(validation: pd.DataFrame, fits: pd.DataFrame, verbose: bool, is_study: bool) -> None:
    """Print validation.csv's scores on outcomes: over all periods if it pools them, else by period."""
    scores = validation[validation["evidence"] == OUTCOMES]
    if (scores["period"] == ALL).any():
        _show_cycle(scores, verbose)
        return
    over_all_lines = scores[scores["line"] == ALL]
    if verbose:
        for period, period_scores in over_all_lines.groupby("period"):
            _show_leaderboard(period, period_scores)
    if is_study and not over_all_lines.empty:
        show_study(over_all_lines, fits)


def _show_cycle(scores: pd.DataFrame, verbose: bool) -> None:
    """Print each model's scores over all periods and lines; `verbose` adds those of each period and of each line."""
    is_pooled = scores[["period", "line"]] == ALL
    is_shown = is_pooled.any(axis=1) if verbose else is_pooled.all(axis=1)
    rows = scores[is_shown].sort_values("model", kind="stable")
    print_table("Through the cycle", rows.to_dict("records"), CYCLE_COLUMNS)


def _show_leaderboard(period: str, scores: pd.DataFrame) -> None:
    """Rank one period's models by their Kolmogorov-Smirnov statistic, with those of paid losses first."""
    passes = scores["ks"] <= scores["ks_critical"]
    judged = scores.assign(verdict=passes.map({True: "pass", False: "fail"}))
    ranked = judged.sort_values(["loss", "ks"], ascending=[False, True])
    print_table(f"Every score, {period}", ranked.to_dict("records"), LEADERBOARD_COLUMNS)


def _show_headline(workspace: Workspace) -> None:
    """Print the provision of each of the first few books. A book is the lines that add up to one total."""
    headline = workspace.read("results/headline.csv")
    books = [rows for _, rows in headline.groupby("insurer")]
    unit = workspace.settings.report.unit
    in_unit = f", in {unit}" if unit else ""
    most_lines = MOST_LINES_OF_ONE_BOOK if len(books) == 1 else MOST_LINES_OF_SEVERAL_BOOKS
    for book in books[:MOST_BOOKS]:
        exhibit = exhibits.provision_table(book, most_lines)
        if not exhibit:
            continue
        rows = [dict(zip(exhibit.headings, row, strict=True)) for row in exhibit.rows]
        formats = dict(zip(exhibit.headings, exhibit.formats, strict=True))
        columns = [Column(heading, heading, spec) for heading, spec in formats.items()]
        in_currency = f", in {book['currency'].iloc[-1]}" if (book["exchange_rate"] != 1).any() else ""
        print_table(exhibits.title_of_row(book.iloc[-1]) + in_currency + in_unit, rows, columns)
        _show_beside_the_reserve(book.iloc[-1])
    if len(books) > MOST_BOOKS:
        console.print(f"and {len(books) - MOST_BOOKS} more totals, in headline.csv")


def _show_beside_the_reserve(total: pd.Series) -> None:
    """Print any expense, net reserve and unearned losses, from a total's row of headline.csv."""
    spec = amount_format(total["reserve"])
    sentences = {
        "ulae": f"Handling expense of {total['ulae']:{spec}} is beside the reserve, and in the best estimate.",
        "ceded_unpaid": f"Net of reinsurance the reserve is {total['net_unpaid']:{spec}}.",
        "unearned": f"Unearned losses of {total['unearned']:{spec}} are in no reserve.",
    }
    if said := [sentence for name, sentence in sentences.items() if abs(total[name]) > 0]:
        console.print(" ".join(said))


def _show_standing(workspace: Workspace) -> None:
    """Say what the results open on, whether their data were rolled forward, and whether their date is signed."""
    first = workspace.read_result("headline").query("total").iloc[0]
    sentences = [f"The data end at {first['rolled_from']}, and were rolled forward." if first["rolled_from"] else ""]
    ledger = workspace.read_result("ledger")
    bridges = workspace.read_result("company_movement")
    if (ledger["since"] != "").any():
        development = ledger.loc[ledger["account"] == "unpaid_prior_years", "amount"].sum()
        sentences.append(
            f"Since the close of {ledger['since'].iloc[0]}, prior years have developed by "
            f"{development:+z{amount_format(first['reserve'])}}."
        )
    elif len(bridges):
        sentences.append(f"With no signed close, the bridge opens on the last run at {bridges['since'].iloc[0]}.")
    for close in closes_in_force(workspace.root):
        if close.record.valuation == first["valuation"] and not close.is_reopened:
            is_signed = close.record.run == workspace.read_json(RUN_RECORD)["name"]
            standing = (
                "These results were signed" if is_signed else "This is a draft. The close of this date stands, signed"
            )
            sentences.append(f"{standing} by {close.record.signature.by}.")
    if any(sentences):
        console.print(printable(" ".join(filter(None, sentences))))


def _show_decisions(workspace: Workspace) -> None:
    """Print the first few things that the actuary has to decide. The file has them in order of money at stake."""
    decisions = workspace.read("results/decisions.csv").drop_duplicates(["line", "group", "decision"])
    decisions = decisions[decisions["status"].isin(UNANSWERED)]
    if decisions.empty:
        return
    which = f"the first {MOST_DECISIONS} of {len(decisions)} " if len(decisions) > MOST_DECISIONS else ""
    console.print(f"\nTo decide, {which}by money at stake:")
    for row in decisions.head(MOST_DECISIONS).itertuples():
        separator = ": " if row.line else ""
        console.print(printable(f"- {row.line}{separator}{row.decision}"))


def _show_fit_statuses(fits: pd.DataFrame, verbose: bool) -> None:
    """Count the rows of fits.csv by status, and say why the first few failed, or with `verbose` why all did."""
    counts = fits["status"].value_counts()
    statuses = [status for status in STATUSES if status in counts or status != "unstable"]  # never "0 unstable"
    tally = ", ".join(f"{counts.get(status, 0)} {status}" for status in statuses)
    console.print(f"\n{len(fits)} fits: {tally}")
    failures = fits[fits["status"] == "failed"]
    if not verbose:
        failures = failures.head(MOST_FAILURES)
    for row in failures.itertuples():
        console.print(printable(f"  {row.model} {row.loss}, {row.line} {row.group}: {row.cause}"))
