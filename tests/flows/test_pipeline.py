"""A tiny pipeline through real Prefect, DVC, MLflow and Stan."""

import json
import shutil

import pytest
from support import command, mlflow_runs, runoff, sets, stages_run, tables, task_logs

from runoff.core.csv_tables import read_csv

pytestmark = pytest.mark.xdist_group("pipeline")
COLUMNS = {
    "selection": "period,line,group,selected,reason",
    "fits": "period,line,group,model,loss,status,estimate,se,outcome,percentile,crps,elpd_loo,p_loo,elpd_test,rhat_max,"
    "ess_min,divergences",
    "validation": "period,model,loss,line,n,ks,ks_monograph,ks_critical,ks_pvalue,anderson_darling,coverage_90,"
    "crps_relative,elpd_loo,elpd_test,elpd_next",
    "pairwise": "statistic,model,against,wins,n,difference,difference_se",
    "dependency": "period,group,lines,model,mean_rho,percentile_of_zero,elpd_loo_gain,elpd_test_gain",
    "margins": "period,line,group,model,method,horizon,best_estimate,initial_capital,risk_margin",
    "diversification": "period,group,model,method,rho,standalone,combined,credit",
}


def test_every_result_file_has_its_columns_and_rows(tiny_run):
    root, done = tiny_run
    for name, columns in COLUMNS.items():
        table = read_csv(root / "results" / f"{name}.csv")
        assert table[columns.split(",")].notna().any().all(), name
    assert "4 fits: 4 ok, 0 unconverged, 0 failed" in done.stdout
    assert "prefect" not in done.stderr.lower()


def test_a_study_ends_on_its_limits_beside_the_record_and_on_what_to_type(tiny_run):
    lines = tiny_run[1].stdout.splitlines()
    (mack,) = (line.split() for line in lines if line.startswith("mack "))
    assert mack[-2:] == ["66%", "23.1"]  # on Meyers' 200 triangles
    assert "It has one insurer at one date" in " ".join(lines)
    assert lines[-1].startswith("  runoff init ../reserves --data YOUR_FILE.xlsx")
    assert max(len(line) for line in lines if not line.startswith("Results:")) <= 80


def test_mlflow_holds_each_models_results_under_one_parent(tiny_run):
    root = tiny_run[0]
    client, runs = mlflow_runs(root)
    (parent,) = (run for run in runs if "mlflow.parentRunId" not in run.data.tags)
    assert parent.data.params["data_checksum"] == json.loads((root / "data/source.json").read_text())["checksum"]
    assert parent.data.params["engine"].startswith("stanli")
    assert parent.data.params["fit.draws"] == "2000"
    children = {run.data.params["model"]: run for run in runs if run is not parent}
    overall = read_csv(root / "results/validation.csv").query("line == 'ALL'").set_index("model")
    assert {name: run.data.metrics["ks"] for name, run in children.items()} == pytest.approx(overall.ks.to_dict())
    assert children["csr"].data.metrics["elpd_loo"] == pytest.approx(overall.elpd_loo["csr"])
    for score in ("elpd_test", "elpd_next"):
        assert {name: run.data.metrics[score] for name, run in children.items()} == pytest.approx(dict(overall[score]))
    history = client.get_metric_history(children["csr"].info.run_id, "fit/elpd_loo")
    fits = read_csv(root / "results/fits.csv").query("model == 'csr'")
    assert [metric.value for metric in history] == pytest.approx(list(fits.elpd_loo))
    artifacts = {item.path for item in client.list_artifacts(children["csr"].info.run_id)}
    assert artifacts == {"fits.csv", "pp-1988-1997-csr-paid.png"}


def test_dvc_is_clean_and_a_second_run_does_nothing(tiny_run):
    root = tiny_run[0]
    assert json.loads(command("dvc", "status", "--json", cwd=root).stdout) == {}
    assert "csr_paid" in command("dvc", "metrics", "show", "--json", cwd=root).stdout
    assert "Everything is up to date" in runoff("run", cwd=root).stderr


@pytest.mark.slow
def test_a_changed_setting_reruns_what_depends_on_it_and_no_more(moved):
    done = runoff("run", *sets(margin__cost_of_capital=0.05), cwd=moved)
    assert stages_run(done)[:2] == ["margin", "diversify"]
    assert "new fit" not in done.stderr


@pytest.mark.slow
def test_a_new_model_fits_only_itself_and_a_failed_fit_does_not_stop_the_others(moved):
    broken = sets(fit__options__flat={"kind": "crc", "expected_loss_ratio": {"1988": 0.7}})
    done = runoff("run", *broken, *sets(fit__models=["mack:paid", "csr", "bf", "flat:paid"]), cwd=moved)
    assert "2 new fit(s)" in done.stderr
    assert "8 fits: 6 ok, 0 unconverged, 2 failed" in done.stdout
    failed = read_csv(moved / "results/fits.csv").query("status == 'failed'")
    assert failed.cause.str.contains("no value for origin 1989").all()
    logged = {(level, text[:31]) for name, level, text in task_logs(moved) if name == "fit PA 353 1988-1997"}
    assert {(30, "bf paid: No expected_loss_ratio"), (40, "flat paid: expected_loss_ratio ")} <= logged


@pytest.mark.slow
def test_dvc_repro_gives_the_same_results_from_nothing_with_one_worker(tiny_run, moved):
    for name in ("results", "data", ".runoff", ".dvc/cache"):
        shutil.rmtree(moved / name)
    params = moved / "params.yaml"
    params.write_text(params.read_text().replace("workers: null", "workers: 1"))
    command("dvc", "repro", cwd=moved)
    assert tables(moved) == tables(tiny_run[0])
    assert "Everything is up to date" in runoff("run", cwd=moved).stderr


@pytest.mark.slow
def test_the_cycle_profile_scores_by_date_by_line_and_overall(moved):
    done = runoff("run", "--profile", "cycle", *sets(select__lines=["CA"], select__groups=[353]), cwd=moved)
    rows = read_csv(moved / "results/validation.csv").query("model == 'mack' and line == 'ALL'").set_index("period")
    fits = read_csv(moved / "results/fits.csv").query("model == 'mack'")
    assert (len(rows), rows.n["ALL"], rows.n["1990-1999"]) == (12, 11, 1)
    assert rows["above_99.5"]["ALL"] == pytest.approx((fits.percentile > 99.5).mean())
    assert "Through the cycle" in done.stdout
    page = (moved / "results/report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Back-test through the cycle", "Calibration by valuation date", "2007-12-31"))


@pytest.mark.slow
def test_a_run_whose_headline_model_failed_everywhere_is_an_error(moved):
    broken = sets(fit__options__flat={"kind": "crc", "expected_loss_ratio": {"1988": 0.7}}, report__model="flat")
    done = runoff("run", *broken, *sets(fit__models=["mack:paid", "csr", "flat:paid"]), cwd=moved, status=2)
    assert "no headline figure, as flat failed on every triangle" in done.stderr
