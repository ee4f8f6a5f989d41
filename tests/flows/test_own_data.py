"""A company's workbook through the whole pipeline."""

import json
import re
import shutil

import pandas as pd
import pytest
from support import EXAMPLE, HOSTILE, command, mlflow_runs, runoff, sets, tables

from runoff.core.csv_tables import read_csv

pytestmark = pytest.mark.xdist_group("own data")


def test_two_commands_give_reserves_margins_and_a_diversified_total(own_run):
    root, said = own_run[0], runoff("run", "--verbose", cwd=own_run[0]).stdout
    assert all(
        title in said for title in ("Hindsight, best first", "Risk margins", "All lines together", *HOSTILE.values())
    )
    margins, combined = (read_csv(root / "results" / f"{name}.csv") for name in ("margins", "diversification"))
    assert set(margins.line) == set(HOSTILE.values())
    assert set(combined.rho) == {"0", "fitted", "matrix"}
    for horizon, rows in combined.groupby("horizon"):
        assert rows.standalone.to_numpy() == pytest.approx(margins.risk_margin[margins.horizon == horizon].sum())
    assert combined.credit[combined.rho == "matrix"].abs().max() < 1e-4
    allocated = read_csv(root / "results/allocation.csv").groupby(["horizon", "rho"]).allocated.sum()
    assert allocated.to_dict() == pytest.approx(combined.set_index(["horizon", "rho"]).combined.to_dict())


def test_a_new_workspace_fits_its_tails_and_a_typed_one_reaches_its_own_line_only(own_run):
    fits = read_csv(own_run[0] / "results/fits.csv").query("model == 'mack' and loss == 'paid'").set_index("line")
    factors = fits.estimate / fits.estimate_last_age
    assert factors.pop("NA") == pytest.approx(1.05)
    assert factors.between(1.001, 1.04).all()


def test_one_undiscounted_liability_stands_in_every_result(own_run):
    fits, origins, margins, flows, totals = (
        read_csv(own_run[0] / f"results/{name}.csv").query("model == 'csr'")
        for name in ("fits", "origins", "margins", "cash_flows", "totals")
    )
    sums = [fits.unpaid.sum(), origins.unpaid.sum(), flows.expected.sum(), *totals.reserve]
    sums += list(margins.groupby("horizon").undiscounted.sum())
    assert sums == pytest.approx([fits.reserve.sum()] * 8, rel=1e-6)
    assert (origins.query("case > 0").in_tail > 0).all()


def test_the_input_is_versioned_and_the_run_is_in_mlflow(own_run):
    root = own_run[0]
    assert (root / "input/my book.csv.dvc").exists()
    assert [path.name for path in root.glob("reading.yaml*")] == ["reading.yaml"]
    assert json.loads(command("dvc", "status", "--json", cwd=root).stdout) == {}
    assert len(mlflow_runs(root)[1]) == 5


def test_hindsight_gives_every_models_run_an_elpd_and_a_ks(own_run):
    root = own_run[0]
    means = read_csv(root / "results/hindsight.csv").groupby(["model", "loss"]).elpd_next.mean()
    models = [run.data for run in mlflow_runs(root)[1] if run.data.tags["kind"] == "model"]
    logged = {(run.params["model"], run.params["loss"]): run.metrics["elpd_next"] for run in models}
    assert logged == pytest.approx(means.to_dict())
    assert all(run.metrics["ks"] > 0 for run in models)
    pairs = read_csv(root / "results/pairwise.csv").query("line == 'ALL' and statistic == 'elpd_next'")
    assert set(pairs.model[pairs.difference_se > 0]) == {"mack", "odp", "csr"}


def test_no_csv_cell_starts_a_formula(own_run):
    for path in (own_run[0] / "results").glob("*.csv"):
        cells = pd.read_csv(path, dtype=str, keep_default_na=False).to_numpy().ravel()
        assert not any(cell.startswith("=") for cell in cells), path.name


@pytest.mark.slow
def test_bad_input_is_refused_and_the_earlier_results_stay(own_run):
    root = own_run[0]
    source, before, lock = root / "input/my book.csv", tables(root), (root / "dvc.lock").read_text()
    good = source.read_text()
    source.write_text(good.replace(",4908.0", ",-4908.0"))
    assert "premium must be positive" in runoff("run", cwd=root, status=2).stderr
    assert (tables(root), (root / "dvc.lock").read_text()) == (before, lock)
    source.write_text(good)


@pytest.mark.slow
def test_each_valuation_date_has_its_own_headline_and_a_floor_in_the_wrong_unit_is_refused(tmp_path):
    known = pd.read_csv(EXAMPLE).query("origin + development <= 1998").eval("months = 12 * development")
    early = known.assign(line="C", months=known.months - 3, paid=3 * known.paid)
    book = pd.concat([known.assign(line="A"), known.assign(line="B"), early])[["line", "origin", "months", "paid"]]
    book.to_csv(tmp_path / "book.csv", index=False)
    root = tmp_path / "work"
    runoff("init", root, "--data", tmp_path / "book.csv")
    runoff("run", *sets(fit__models=["mack:paid"]), cwd=root)
    reserves = read_csv(root / "results/fits.csv").set_index("line").reserve
    sections = re.sub(r"<.*?>|\s", "", (root / "results/report.html").read_text(encoding="utf-8"))
    shown = dict(re.findall(r"Reservesat(\d+[A-Za-z]+1997)Status.*?Reserve([\d,]+)", sections))
    assert shown == {"31December1997": f"{reserves.A + reserves.B:,.0f}", "30September1997": f"{reserves.C:,.0f}"}
    assert "would raise the positive paid" in runoff("run", *sets(select__floor=1000), cwd=root, status=2).stderr


def test_hindsight_compares_the_models_in_the_results_and_in_mlflow(own_run):
    root = own_run[0]
    forecasts = read_csv(root / "results/hindsight.csv")
    overall = read_csv(root / "results/validation.csv").query("line == 'ALL'").set_index(["model", "loss"])
    assert (len(forecasts), set(overall.evidence), set(overall.n)) == (3 * 4, {"hindsight"}, {3})
    logged = {
        (run.data.params.get("model"), run.data.params.get("loss")): run.data.metrics for run in mlflow_runs(root)[1]
    }
    for pair, scores in forecasts.groupby(["model", "loss"]).log_score.mean().items():
        assert logged[pair]["log_score"] == pytest.approx(scores) == overall.log_score[pair]


@pytest.mark.skipif(not shutil.which("cp"), reason="only cp copies a folder with its hard links")
def test_the_cache_links_to_the_retained_fits_and_dvc_can_mend_one(own_run, tmp_path):
    root = own_run[0]
    retained, cached = list(root.glob("retained/*/*.npz")), list(root.glob(".runoff/fits/*"))
    assert {path.stat().st_ino for path in cached} == {path.stat().st_ino for path in retained}
    command("cp", "-a", root, copy := tmp_path / "copy")
    (damaged := copy / retained[0].relative_to(root)).write_bytes(b"cut short")
    command("dvc", "checkout", "--force", "retained", cwd=copy)
    assert damaged.read_bytes() == retained[0].read_bytes()
