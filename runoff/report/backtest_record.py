"""Each model's back-test on Schedule P ships with the package. This module reads it, and puts it in words."""

from pathlib import Path

import pandas as pd

from runoff.core.csv_tables import read_csv
from runoff.models.registry import MODELS
from runoff.scoring.study import ALL

RECORD = Path(__file__).with_suffix(".csv")  # benchmarks/publish_study.py writes it


def read_record() -> pd.DataFrame:
    """Read the record. It has a row for each period, model and loss; the period `ALL` is the whole cycle."""
    return read_csv(RECORD)


def record_in_words(rows: pd.DataFrame, model: str, loss: str) -> str:
    """Say how a model did on a loss through the cycle, and then in each decade. Empty if it has no record.

    Args:
        rows: From `record`.
    """
    of_model = rows[(rows["model"] == model) & (rows["loss"] == loss)]
    if of_model.empty:
        return ""
    clauses = [
        f"through the cycle, 90% range held {row['coverage_90']:.0%} and {row['above_99.5']:.1%} passed the 99.5% point"
        for row in of_model[of_model["period"] == ALL].to_dict("records")
    ]
    if not clauses:
        clauses.append("not tested through the cycle")
    for decade in of_model[of_model["period"] != ALL].itertuples():
        verdict = "passes" if decade.ks <= decade.ks_critical else "fails"
        clauses.append(f"{decade.period}: {verdict} KS, 90% range held {decade.coverage_90:.0%}")
    words = "; ".join(clauses)
    return f"{words} (all in sample)" if MODELS[model].tuned else words
