"""Selections and three valuations through the pipeline."""

import shutil

import pandas as pd
import pytest
from support import ROOT, mlflow_runs, runoff, sets, stages_run

from runoff.booking.bridge import STEPS
from runoff.core.csv_tables import read_csv

pytestmark = pytest.mark.slow
LIGHT = sets(
    fit__models=["recommended", "mack"],
    fit__draws=2000,
    hindsight__cuts=0,
    margin__scenarios=20,
    diversify__scenarios=20,
)


def result(root, name):
    return read_csv(root / "results" / f"{name}.csv")


def test_selections_refit_nothing_and_are_compared_in_mlflow(tmp_path):
    runoff("init", tmp_path, "--data", ROOT / "examples/three-lines.xlsx")
    runoff("run", *LIGHT, *sets(margin__models=["recommended", "mack"]), cwd=tmp_path)
    lead, margins = result(tmp_path, "origins").query("model == 'recommended'"), result(tmp_path, "margins")
    assert list(result(tmp_path, "booked").ultimate) == pytest.approx(list(lead.estimate))
    assert set(margins.method) == {"exact", "merz_wuthrich"}

    shutil.copy(ROOT / "examples/three-lines-selections.yaml", tmp_path / "selections.yaml")
    assert stages_run(runoff("run", cwd=tmp_path)) == ["book", "margin", "diversify", "review", "report", "track"]
    unpaid, now = result(tmp_path, "booked").unpaid.sum(), result(tmp_path, "margins")
    pd.testing.assert_frame_equal(now[now.model != "booked"].reset_index(drop=True), margins)
    assert list(now[now.model == "booked"].groupby("horizon").undiscounted.sum()) == pytest.approx([unpaid] * 2)
    assert list(result(tmp_path, "totals").query("model == 'booked'").reserve) == pytest.approx([unpaid] * 4)
    combined = result(tmp_path, "diversification").query("model == 'booked' and horizon == 'ultimate'").set_index("rho")
    allocated = result(tmp_path, "risk_adjustment_allocation").query("model == 'booked'").groupby("rho").allocated.sum()
    assert allocated.to_dict() == pytest.approx(combined.risk_adjustment.to_dict())
    assert (
        combined.risk_adjustment.max() < now.query("model == 'booked' and horizon == 'ultimate'").risk_adjustment.sum()
    )
    assert combined.confidence_level.between(0.6, 0.95).all()
    assert "too young for factors alone" in (tmp_path / "results/report.html").read_text(encoding="utf-8")
    parents = [run.data for run in mlflow_runs(tmp_path)[1] if "booked/unpaid" in run.data.metrics]
    assert [data.metrics["booked/unpaid"] for data in parents] == pytest.approx([unpaid, lead.unpaid.sum()])
    assert "0.74" in parents[0].params.values()

    (tmp_path / "selections.yaml").write_text("default:\n  ultimates:\n    2031: {amount: 5}\n")
    assert "selections.yaml, line 3" in runoff("run", cwd=tmp_path, status=2).stderr
    assert result(tmp_path, "booked").unpaid.sum() == unpaid


def test_gross_and_net_from_a_year_end_through_a_quarter_to_the_next(tmp_path):
    table, root = pd.read_csv(ROOT / "examples/motor-by-quarter.csv"), tmp_path / "book"
    net = table.assign(**0.8 * table[["paid", "incurred", "premium"]], basis="net")
    pd.concat([table.assign(basis="gross"), net]).assign(line="Motor").to_csv(tmp_path / "motor.csv", index=False)
    runoff("init", root, "--data", tmp_path / "motor.csv", "--grain", "years")
    shutil.copy(ROOT / "examples/motor-selections.yaml", root / "selections.yaml")
    closing = None
    for date in ("2024-12-31", "2025-03-31", "2025-12-31"):
        runoff("run", *LIGHT, *sets(pull__read__as_of=date), cwd=root)
        moved = result(root, "movement").query("origin == 'Total'")
        assert list(moved[STEPS[:-1]].sum(axis=1)) == pytest.approx(list(moved.closing))
        best = result(root, "margins").query("model == 'booked' and horizon == 'ultimate'")
        if closing is not None:
            assert list(moved.opening) == pytest.approx(closing)
        closing = list(best[["undiscounted", "best_estimate"]].to_numpy().ravel())
    sides = result(root, "gross_net")
    assert list(sides.ceded_unpaid) == pytest.approx(list(0.2 * sides.gross_unpaid))
    assert result(root, "totals").empty
