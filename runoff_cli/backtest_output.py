"""The tables of a back-test on the user's own triangles, which `runoff backtest` and a verbose run print."""

import pandas as pd

from runoff.core.csv_tables import amount_format
from runoff_cli.terminal import Column, console, named_columns, print_table

MOST_FORECASTS = 60  # more are left to --json
RANKING_COLUMNS = [
    *named_columns(["model", "loss"]),
    Column("n", "forecasts", "d"),
    Column("n_failed", "refused", "d"),
    Column("in_90", "in 90% range", "d"),
    Column("above_95", "above it", "d"),
    Column("actual_over_expected", "actual / expected", ".2f"),
    Column("crps_share", "CRPS", ".1%"),
    Column("log_score", "log score", ".2f"),
    Column("elpd_next", "elpd next", ".1f"),
]


def show_backtest(forecasts: pd.DataFrame) -> None:
    """Print each forecast beside what followed, unless there are too many, and then rank the models.

    Args:
        forecasts: A row for each triangle, earlier valuation and model.
    """
    if len(forecasts) <= MOST_FORECASTS:
        _show_forecasts(forecasts)
    show_ranking(forecasts)


def show_ranking(forecasts: pd.DataFrame) -> None:
    """Rank the models on a back-test's forecasts, and say how far the ranking can be trusted."""
    from runoff.scoring import hindsight

    ranking = hindsight.ranking(forecasts)
    print_table("Hindsight, best first", ranking.to_dict("records"), RANKING_COLUMNS)
    console.print(f"\n{hindsight.caveat(ranking)}")


def _show_forecasts(forecasts: pd.DataFrame) -> None:
    spec = amount_format(forecasts["actual"].abs().max())
    columns = [
        *named_columns(["group", "line", "since", "model", "loss"]),
        Column("expected", "expected", spec),
        Column("p5", "5%", spec),
        Column("p95", "95%", spec),
        Column("actual", "actual", spec),
        Column("percentile", "percentile", ".1f"),
        Column("cause", "why not"),
    ]
    print_table("Development since each earlier valuation", forecasts.to_dict("records"), columns)
