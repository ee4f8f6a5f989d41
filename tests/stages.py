"""A workspace's stages run in this process, one after another, for tests that need many runs and no orchestration."""

from generated import DRAWS, write_book, write_selections

import runoff
from runoff.intake.read_options import ReadOptions
from tasks import book, closing, dependency, diversify, fit, margin, pull, report, review, select, validate
from tasks.execution.batches import Batch
from tasks.execution.cache import Cache
from tasks.execution.rows import merge_rows
from tasks.workspace.lock import open_workspace
from tasks.workspace.scaffold import OwnData, create

LIGHT = {
    "fit.models": ["recommended", "mack", "odp"],
    "fit.draws": DRAWS,
    "fit.priors.youngest_premium": "whole",
    "hindsight.cuts": 0,
    "dependency.models": [],
    "margin.models": ["recommended", "mack"],
    "margin.horizon": ["ultimate"],
    "margin.scenarios": 20,
    "diversify.scenarios": 20,
    "diversify.rhos": [0.2],
}


def run_stages(root, triangles, by_line=None, company=None, **settings):
    """Book these lines, in a new workspace or at another valuation. `fit__draws=500` sets `fit.draws`.

    Returns the report's `Results`, whose tables hold the headline and the decisions.
    """
    source = root / "input/book.csv"
    source.parent.mkdir(parents=True, exist_ok=True)
    write_book(source, triangles)
    changes = create(root, OwnData([source], None, ReadOptions(), False, runoff.read_triangles(source)))
    write_selections(root / "selections.yaml", by_line or {}, company)
    return rerun_stages(root, changes, **settings)


def rerun_stages(root, changes=None, **settings):
    """Run a workspace on its files as they now are, after saving `changes` to its settings."""
    from runoff.report.build import concluded

    changes = (changes or {}) | LIGHT | {name.replace("__", "."): value for name, value in settings.items()}
    with open_workspace(root, changes) as workspace:
        for stage in (pull, select, fit, validate, dependency, book, margin, diversify, review):
            _run_stage(stage, workspace)
        results = concluded(report.gather_results(workspace))
        report.write_conclusions(results, workspace)
        return results


def sign(root):
    """Sign the last run, with no DVC and no Git."""
    with open_workspace(root) as workspace:
        return closing.sign_results(workspace, "The actuary")


def _run_stage(stage, workspace):
    """Run one stage's module as the flow would, but with no Prefect and no cached rows."""
    if not hasattr(stage, "batches"):
        stage.run(workspace)
        return
    rows_by_unit = []
    for units in stage.batches(workspace):
        if units:
            rows_by_unit += stage.run(Batch(units, Cache.for_workspace(workspace))).rows
    stage.write(workspace, merge_rows(rows_by_unit))
