"""The report stage: the report, as a web page and a workbook."""

from itertools import combinations

import pandas as pd

from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError, listed
from runoff.models.registry import OWN_DATA_MODELS, SUPERSEDED
from tasks.execution import workers
from tasks.execution.recorded_fits import RecordedFits, span
from tasks.execution.stage_task import stage_task
from tasks.margin import SCENARIOS
from tasks.services import mlflow
from tasks.workspace.folder import Workspace
from tasks.workspace.provenance import RESULT_TABLES, RUN, provenance, run_name

MOST_DETAILED = 6  # of a user's own triangles, when none is named
MOST_DRAWING_WORKERS = 4
MOST_MODELS = 12  # with no report.models, a longer list is cut to the main ones


@stage_task("report")
def run(workspace: Workspace) -> None:
    from runoff.report.build import draw, write_report
    from runoff.report.document import Insurer, Results
    from runoff.report.headline import headline

    settings, fits = workspace.settings, RecordedFits(workspace)
    lead, source = fits.lead(), workspace.read_json("data/source.json")
    tables = {name: workspace.read(f"results/{name}.csv") for name in RESULT_TABLES}
    made_with = provenance(workspace)
    run = run_name(workspace, made_with)
    made_from = {
        **made_with,
        **{f"SHA-256 of {name}": digest for name, digest in source["files"].items()},
        "MLflow run": f"{run}, {mlflow.reserve(workspace, run)}, experiment {settings.track.experiment}",
        **{
            f"settings: {name}": _in_a_line(value)
            for name, value in settings.model_dump(mode="json", exclude={"run"}).items()
        },
    }
    results = Results(
        tables=tables | {"scenarios": pd.read_parquet(workspace.existing(SCENARIOS))},
        detailed=[(triangle, _forecasts(fits, triangle, lead)) for triangle in _detailed(fits)],
        insurers=[Insurer(lines, _scope(lines), basis) for basis, lines in fits.insurers(fewest=1)],
        lead=lead,
        unit=settings.report.unit or ("currency units" if settings.pull.source == "files" else "USD 000"),
        provenance=made_from,
        basis=settings.margin.in_words(),
        notes=source.get("notes", []),
    )
    workspace.write("results/headline.csv", headline(results))
    workspace.write_json(RUN, {"format": 1, "name": run, "provenance": made_with})
    shares = min(workspace.workers, MOST_DRAWING_WORKERS)
    parts = workers.compute_each(draw, [(results, slice(first, None, shares)) for first in range(shares)])
    drawn = [parts[number % shares][number // shares] for number in range(sum(map(len, parts)))]
    write_report(results, workspace.root / "results/report.html", workspace.root / "results/report.xlsx", drawn)


def _scope(lines: list[Triangle]) -> dict[str, list[str]]:
    names = [triangle.line for triangle in lines]
    return {
        "period": [span(lines), *(triangle.period for triangle in lines)],
        "line": names,
        "lines": list(map(" ".join, [names, *combinations(names, 2)])),
    }


def _detailed(fits: RecordedFits) -> list[Triangle]:
    settings = fits.workspace.settings
    if not settings.report.triangles:
        return fits.triangles[: MOST_DETAILED if settings.pull.source == "files" else 1]
    chosen = []
    for name in settings.report.triangles:
        matches = [t for t in fits.triangles if name in (t.name, t.line, t.group, f"{t.line} {t.group}")]
        if not matches:
            known = listed([triangle.name for triangle in fits.triangles], 3)
            raise InputError(f"setting report.triangles: {name!r} is not among the selected triangles ({known})")
        chosen += matches
    return list(dict.fromkeys(chosen))


def _forecasts(fits: RecordedFits, triangle: Triangle, lead: tuple[str, str]) -> list[Forecast]:
    settings = fits.workspace.settings
    wanted = settings.fit.wanted()
    skipped = SUPERSEDED if len(wanted) <= MOST_MODELS else {name for name, _ in wanted} - set(OWN_DATA_MODELS)
    names = settings.report.models or [name for name, _ in wanted if name not in skipped]
    first_loss = dict(reversed(wanted))
    pairs = dict.fromkeys([lead, *((name, first_loss[name]) for name in names if name in first_loss)])
    return fits.forecasts(triangle, pairs)


def _in_a_line(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_in_a_line(item)}" for key, item in value.items() if item is not None) + "}"
    return f"[{', '.join(map(_in_a_line, value))}]" if isinstance(value, list) else str(value)
