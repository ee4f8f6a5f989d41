"""The book stage: the user's selections, applied to each triangle and its fits."""

from collections import defaultdict
from contextlib import suppress
from typing import Any

import pandas as pd

from runoff.booking import exhibits, gross_net, sensitivities
from runoff.booking.booked import Booked
from runoff.booking.cautions import cautions
from runoff.core.csv_tables import Rows
from runoff.core.triangle import MEASURES
from runoff.errors import InputError
from runoff.intake import tidy
from runoff.intake.headers import BASES
from tasks.execution.bookings import Bookings
from tasks.execution.recorded_fits import RecordedFits
from tasks.execution.stage_task import stage_task
from tasks.workspace.folder import Workspace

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


@stage_task("book")
def run(workspace: Workspace) -> None:
    bookings = Bookings(RecordedFits(workspace))
    rows: Rows = defaultdict(list)
    if bookings.selections.lines:
        lines = set(tidy.read_table(workspace.existing("data/triangles.parquet"))["line"])
        bases = BASES if workspace.settings.pull.read.basis else ()
        bookings.selections.require_lines(lines | {f"{line} {basis}".strip() for line in lines for basis in bases})
    for triangle in bookings.fits.triangles:
        with bookings.selections.located(triangle):
            for name, own in _rows(bookings, bookings.booked(triangle), bookings.choices(triangle)[1]).items():
                rows[name] += [triangle.key | row for row in own]
    tables = {name: _table(rows[name], columns) for name, columns in COLUMNS.items()}
    _require_a_headline(bookings.fits, tables["booked"])
    for name, table in (tables | {"gross_net": gross_net.gross_and_net(tables["booked"])}).items():
        workspace.write(f"results/{name}.csv", table)


def _require_a_headline(fits: RecordedFits, booked: pd.DataFrame) -> None:
    model, loss = fits.lead()
    own = fits.index[(fits.index["model"] == model) & (fits.index["loss"] == loss)]
    if (own["status"] == "failed").all() and (booked.empty or fits.workspace.settings.report.model):
        raise InputError(
            f"there is no headline figure, as {model} failed on every triangle ({own['cause'].iloc[0]}); "
            "name another model in report.model"
        )


def _rows(bookings: Bookings, booked: Booked, notes: list[str]) -> Rows:
    """Where nothing is selected and every fit failed, there is nothing to book, and the run goes on."""
    workspace, triangle = bookings.fits.workspace, booked.triangle
    if not booked.forecasts and not booked.estimates.choices.ultimates:
        return {"booked_lines": [{"warnings": "Nothing is booked, as no model could be fitted."}]}
    rows: Rows = {"booked": exhibits.by_origin(booked).to_dict("records")}
    line: dict[str, Any] = exhibits.totals(booked) | {
        "selected": booked.estimates.choices.move_the_reserve,
        "spread": booked.spread,
        "warnings": " | ".join(cautions(booked) + notes),
    }
    rows |= {"booked_lines": [line], "judgements": [*bookings.selections.judgements(triangle)]}
    if workspace.settings.pull.source != "files":
        return rows
    line["findings"] = " | ".join(exhibits.diagnosis(booked.estimates))
    rows["booked_against_models"] = exhibits.against_models(booked).to_dict("records")
    rows["factors"] = [row for measure in MEASURES[:3] for row in _factors(booked, measure)]
    with suppress(InputError):  # there are no cash flows without paid factors
        basis = workspace.settings.margin.basis(workspace.root)
        rows["sensitivities"] = sensitivities.sensitivities(booked, basis).to_dict("records")
    return rows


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
