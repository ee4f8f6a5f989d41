"""Each model's back-test on Schedule P, as shipped with the package."""

from pathlib import Path

import pandas as pd

from runoff.core.csv_tables import read_csv

RECORD = Path(__file__).with_suffix(".csv")


def record() -> pd.DataFrame:
    """One row for each period, model and loss. `benchmarks/publish_study.py` writes it from a study's results."""
    return read_csv(RECORD)


def record_in_words(rows: pd.DataFrame, model: str, loss: str) -> str:
    own = rows[(rows["model"] == model) & (rows["loss"] == loss)]
    return "; ".join(
        f"{row.period}: {'passes' if row.ks <= row.ks_critical else 'fails'} KS, 90% range held {row.coverage_90:.0%}"
        for row in own.itertuples()
    )
