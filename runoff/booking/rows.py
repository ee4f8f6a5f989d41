"""One booking's rows of the result files."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from runoff.booking import exhibits, gross_net, sensitivities
from runoff.booking.booked import Booked
from runoff.booking.cautions import cautions
from runoff.capital.basis import Basis
from runoff.core.csv_tables import Rows
from runoff.core.triangle import MEASURES
from runoff.errors import InputError
from runoff.intake import tidy

FIGURES = ["ultimate", "ibnr", "unpaid", "loss_ratio"]
COLUMNS = {  # in `booked`, a column for each method and model follows
    "booked": ["origin", "premium", "paid", "case", *FIGURES, "selected_as", *exhibits.RANGE],
    "booked_lines": [
        "selected",
        "spread",
        "premium",
        "paid",
        "case",
        *FIGURES,
        *exhibits.RANGE,
        "findings",
        "warnings",
    ],
    "booked_against_models": ["model", "loss", "status", "booked", "mean", "p5", "p95", "percentile"],
    "factors": ["measure", "label", "age", "factor"],
    "judgements": ["selection", "value", "why"],
    "sensitivities": sensitivities.COLUMNS,
}


def booked_rows(booked: Booked, basis: Basis, notes: Sequence[str] = (), in_full: bool = True) -> Rows:
    """Where nothing is selected and every fit failed, there is nothing to book, and the run goes on."""
    if not booked.forecasts and not booked.estimates.choices.ultimates:
        return {"booked_lines": [{"warnings": "Nothing is booked, as no model could be fitted."}]}
    table = exhibits.by_origin(booked)
    line: dict[str, Any] = exhibits.totals(booked, table) | {
        "selected": booked.estimates.choices.move_the_reserve,
        "spread": booked.spread,
        "warnings": " | ".join([*cautions(booked), *notes]),
        "findings": " | ".join(exhibits.diagnosis(booked.estimates) if in_full else []),
    }
    rows: Rows = {"booked": table.to_dict("records"), "booked_lines": [line]}
    if in_full:
        rows["booked_against_models"] = exhibits.against_models(booked).to_dict("records")
        rows["factors"] = [row for measure in MEASURES[:3] for row in _factors(booked, measure)]
        with suppress(InputError):  # there are no cash flows without paid factors
            rows["sensitivities"] = sensitivities.sensitivities(booked, basis).to_dict("records")
    return rows


def booked_tables(rows: Rows) -> dict[str, pd.DataFrame]:
    """From rows that hold their triangles' keys."""
    tables = {name: _table(rows.get(name, []), columns) for name, columns in COLUMNS.items()}
    return tables | {"gross_net": gross_net.gross_and_net(tables["booked"])}


def _factors(booked: Booked, measure: str) -> list[dict[str, Any]]:
    try:
        table = exhibits.factor_table(booked.estimates, measure).rename(columns={"tail": booked.triangle.ages[-1]})
    except InputError:
        return []
    cells = table.stack().dropna().items()
    return [{"measure": measure, "label": label, "age": age, "factor": factor} for (label, age), factor in cells]


def _table(rows: list[dict[str, Any]], columns: list[str]) -> pd.DataFrame:
    first = [*tidy.KEY, *columns]
    return pd.DataFrame(rows, columns=list(dict.fromkeys([*first, *(name for row in rows for name in row)])))
