"""Data, fits and commands that the tests share."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import tasks  # noqa: F401  (no telemetry and one BLAS thread, before NumPy is imported)

# isort: split
import sqlite3
import warnings
from contextlib import closing

import numpy as np
import pandas as pd

from runoff.booking.estimates import Estimates
from runoff.booking.methods import ultimates_by_method
from runoff.booking.selections_file import read_selections
from runoff.core import liability
from runoff.core.settings_base import parse
from runoff.core.triangle import Triangle
from runoff.fitting.job import forecast_of_loss
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings
from runoff.intake.schedule_p.sources import from_package
from runoff.intake.tidy import to_triangles

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "examples" / "commercial-auto.csv"
BIN = Path(sys.executable).parent


@cache
def schedule_p():
    return from_package()[0]


@cache
def triangle(line="CA", group="353", period="1988-1997"):
    table = schedule_p()
    return to_triangles(table[(table.line == line) & (table.group == group) & (table.period == period)])[0]


def run_model(data, model, loss="paid", seed=1, engine="stanli", **settings):
    return forecast_of_loss(plan(data, model, loss, parse(FitSettings, settings), seed, engine).run(), loss)


@cache
def _fit(model, loss, line, group):
    return plan(triangle(line, group), model, loss, FitSettings(), 1, "stanli").run()


def fitted(model, loss="paid", line="CA", group="353"):
    """A fit with the default settings, made once."""
    return forecast_of_loss(_fit(model, "paid" if model == "ipi" else loss, line, group), loss)


def annual(rows, premium=None, first=2001, measure="paid"):
    """A triangle from ragged rows of cumulative amounts."""
    values = np.full((len(rows), max(map(len, rows))), np.nan)
    for w, row in enumerate(rows):
        values[w, : len(row)] = row
    years = range(first, first + len(rows))
    return Triangle(
        origins=tuple(map(str, years)),
        starts=tuple(12 * year for year in years),
        origin_months=12,
        ages=tuple(range(12, 12 * values.shape[1] + 1, 12)),
        valuation=max(12 * (year + len(row)) for year, row in zip(years, rows, strict=True)),
        values={measure: values},
        premium=None if premium is None else np.broadcast_to(np.asarray(premium, float), len(rows)),
    )


def edited(data, cells, value):
    """The triangle with `value` in these cells of every measure."""
    values = {measure: amounts.copy() for measure, amounts in data.values.items()}
    for amounts in values.values():
        amounts[cells] = value
    return replace(data, values=values)


def scaled(data, factor):
    premium = None if data.premium is None else data.premium * factor
    return replace(data, values={m: v * factor for m, v in data.values.items()}, premium=premium)


def environment(**extra):
    ours = {
        "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT / "tests/guard"),
        "PYTHONIOENCODING": "utf-8",  # on Windows a pipe would otherwise take the machine's code page
    }
    return os.environ | ours | extra


def command_line(arguments, variables):
    """Give the program its full path, as Windows does not look for it on the PATH that it is given."""
    program, *rest = map(str, arguments)
    return [shutil.which(program, path=variables["PATH"]) or program, *rest]


def command(*arguments, cwd=None, status=0, **extra):
    """Run a program of this environment, and check its exit status."""
    variables = environment(**extra)
    line = command_line(arguments, variables)
    done = subprocess.run(line, cwd=cwd, env=variables, capture_output=True, encoding="utf-8")
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def runoff(*arguments, **options):
    return command("runoff", *arguments, **options)


def sets(**settings):
    """`fit__draws=500` becomes `--set fit.draws=500`."""
    return [part for key, value in settings.items() for part in ("--set", f"{key.replace('__', '.')}={value}")]


def stages_run(done):
    return [line.split()[0] for line in done.stderr.splitlines() if " done in " in line]


def tables(root):
    return {path.name: path.read_bytes() for path in (root / "results").glob("*.csv")}


def mlflow_runs(root):
    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{root / 'mlflow.db'}")
    return client, client.search_runs([client.get_experiment_by_name("runoff").experiment_id])


TINY = sets(
    select__groups=[353],
    select__lines=["CA", "PA"],
    fit__models=["mack:paid", "csr"],
    fit__draws=2000,
    fit__engine="stanli",
    margin__scenarios=40,
    diversify__scenarios=20,
)
HOSTILE = {
    "Commercial auto": "=1+1<img src=x onerror=alert(1)>",
    "Personal auto": "../{up} $x^$ [red] é",
    "Workers comp": "NA",
}


def with_options(model, data=None, loss="paid", draws=10_000, **options):
    return run_model(data or triangle(), model, loss, draws=draws, options={model: options})


def reserve(forecast):
    return liability.totals(forecast)["reserve"]


def brown():
    """Brown's (1993) payments and closed claims, as Lu prints them."""
    paid = annual(
        [[2000, 6000, 9000, 11200, 14000], [2600, 6840, 10920, 15600], [2380, 8960, 14400], [3120, 10800], [3800]]
    )
    count = annual(
        [[400, 700, 850, 930, 1000], [480, 790, 1000, 1140], [500, 950, 1190], [570, 1050], [600]], measure="count"
    )
    return replace(paid, values={**paid.values, **count.values})


CHAIN_LADDER = 6576.44  # the paid reserve of CA 353


HEADERS = {
    "1988-1997": "GRCODE,GRNAME,AccidentYear,DevelopmentLag,IncurLoss_C,CumPaidLoss_C,BulkLoss_C,EarnedPremDIR_C,"
    "EarnedPremNet_C",
    "1998-2007": "GRCODE,GRNAME,AccidentYear,DevelopmentLag,IncurredLosses,CumPaidLoss,BulkLoss,EarnedPremDIR,"
    "EarnedPremNet",
}


def cas_file(period="1988-1997"):
    rows = some_rows(period)
    columns = [rows.group, rows.group_name, rows.origin, rows.age_months // 12, rows.incurred + 7, rows.paid]
    table = pd.concat([*columns, rows.paid * 0 + 7, rows.direct_premium, rows.premium], axis=1)
    return table[::-1].to_csv(index=False, header=HEADERS[period].split(",")).encode()


def prefect_rows(root, text):
    with closing(sqlite3.connect(root / ".runoff/prefect/prefect.db")) as database:
        return database.execute(text).fetchall()


def task_logs(root):
    return prefect_rows(root, "select t.name, l.level, l.message from log l join task_run t on t.id = l.task_run_id")


def some_rows(period):
    table = schedule_p()
    rows = table[(table.period == period) & (table.line == "CA") & table.group.isin(["353", "1767"])]
    return rows.reset_index(drop=True)


@cache
def sample(name):
    import chainladder

    import runoff

    with warnings.catch_warnings(action="ignore"):
        return runoff.from_chainladder(chainladder.load_sample(name))


def first_ages(data, count):
    return replace(data, ages=data.ages[:count], values={m: v[:, :count] for m, v in data.values.items()})


def from_factors(factors, first=1000.0, **more):
    """A triangle that follows these factors to within a thousandth."""
    pattern, rng = np.cumprod([first, *factors]), np.random.default_rng(1)
    return annual(
        [(pattern * rng.normal(1, 1e-3, len(pattern)))[: len(pattern) - w] for w in range(len(pattern))], **more
    )


def sample_file(name, **options):
    import chainladder

    import runoff

    with warnings.catch_warnings(action="ignore"):
        return runoff.read_triangle(Path(chainladder.__file__).parent / f"utils/data/{name}.csv", **options)


def method_results(data, **choices):
    return ultimates_by_method(estimates(data, **choices))


def estimates(data, **choices):
    return Estimates(data, read_selections({"default": choices}).of(data))
