"""Each model's back-test on Schedule P, as shipped with the package."""

from pathlib import Path

import pandas as pd

from runoff.core.csv_tables import read_csv
from runoff.models.registry import MODELS
from runoff.scoring.study import ALL

RECORD = Path(__file__).with_suffix(".csv")


def record() -> pd.DataFrame:
    """A row for each period, model and loss; period `ALL` is the cycle. `benchmarks/publish_study.py` writes it."""
    return read_csv(RECORD)


def record_in_words(rows: pd.DataFrame, model: str, loss: str) -> str:
    """Through the cycle, and then in each decade."""
    own = rows[(rows["model"] == model) & (rows["loss"] == loss)]
    if own.empty:
        return ""
    cycle = [
        f"through the cycle, 90% range held {row['coverage_90']:.0%} and {row['above_99.5']:.1%} passed the 99.5% point"
        for row in own[own["period"] == ALL].to_dict("records")
    ]
    decades = [
        f"{row.period}: {'passes' if row.ks <= row.ks_critical else 'fails'} KS, 90% range held {row.coverage_90:.0%}"
        for row in own[own["period"] != ALL].itertuples()
    ]
    words = "; ".join([*(cycle or ["not tested through the cycle"]), *decades])
    return words + (" (all in sample)" if MODELS[model].tuned else "")
