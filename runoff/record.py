"""Each model's back-test on Schedule P, as shipped with the package."""

import pandas as pd

from runoff.files import PACKAGE
from runoff.tables import read_csv

RECORD = PACKAGE / "backtest.csv"


def record() -> pd.DataFrame:
    """One row for each period, model and loss. `benchmarks/publish_study.py` writes it from a study's results."""
    return read_csv(RECORD)


def record_in_words(rows: pd.DataFrame, model: str, loss: str) -> str:
    own = rows[(rows["model"] == model) & (rows["loss"] == loss)]
    return "; ".join(
        f"{row.period}: {'passes' if row.ks <= row.ks_critical else 'fails'} KS, 90% range held {row.coverage_90:.0%}"
        for row in own.itertuples()
    )
