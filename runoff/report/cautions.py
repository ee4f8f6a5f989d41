"""What a reader should know before relying on the figures, in plain words."""

from collections import defaultdict

import numpy as np
import pandas as pd

from runoff.errors import listed
from runoff.models.registry import PAID_AND_INCURRED

DISAGREEMENT_ERRORS, DISAGREEMENT_SHARE = 2, 0.1
MANY_HIGH_PARETO_K = 5


def cautions(fits: pd.DataFrame, margins: pd.DataFrame) -> list[str]:
    """One sentence for each thing, naming the line and the models that it touches."""
    found: dict[tuple[str, str], list[str]] = defaultdict(list)
    for row in fits.to_dict("records"):
        for text in _of_fit(row):
            found[row["line"], text].append(f"{row['model']} {row['loss']}")
    for row in margins.to_dict("records"):
        texts = [f"There is no margin: {row['cause']}."] if row["status"] == "failed" else row["warnings"].split(" | ")
        for text in filter(None, texts):
            found[row["line"], text].append(f"{row['model']} {row['method']} margin")
    for line, part in fits.groupby("line", sort=False):
        for text, models in _disagreements(part):
            found[line, text].append(models)
    return [
        f"{line}{', ' if line else ''}{listed(list(dict.fromkeys(models)))}: {text}"
        for (line, text), models in found.items()
    ]


def _of_fit(row: dict) -> list[str]:
    if row["status"] == "failed":
        return [f"There is no result: {row['cause']}."]
    texts = list(filter(None, row["warnings"].split(" | ")))
    if row["loss"] == "paid" and row["reserve"] < 0:
        texts.append("The reserve is negative: the model expects less in the end than has been paid already.")
    if row["pareto_k_high"] >= MANY_HIGH_PARETO_K:
        texts.append(
            f"{MANY_HIGH_PARETO_K} or more cells each sway the fit strongly (Pareto k above 0.7), "
            "so its leave-one-out score is optimistic."
        )
    return texts


def _disagreements(fits: pd.DataFrame) -> list[tuple[str, str]]:
    rows, found = fits.dropna(subset="estimate").set_index(["model", "loss"]), []
    for first, second in PAID_AND_INCURRED:
        if (first, "paid") in rows.index and (second, "incurred") in rows.index:
            paid, incurred = rows.loc[first, "paid"], rows.loc[second, "incurred"]
            gap = incurred["estimate"] - paid["estimate"]
            limit = min(
                DISAGREEMENT_ERRORS * np.hypot(paid["se"], incurred["se"]), DISAGREEMENT_SHARE * abs(paid["estimate"])
            )
            if abs(gap) > limit:
                text = (
                    f"Paid and incurred disagree: the incurred ultimate is {abs(gap):,.0f} "
                    f"{'above' if gap > 0 else 'below'} the paid one. Check the case reserves and the need for a tail."
                )
                found.append((text, f"{first} paid against {second} incurred"))
    return found
