"""The report stage: the report, as a web page, a PDF and a workbook."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError, listed
from runoff.fitting.settings import ModelKey
from runoff.models.registry import OWN_DATA_MODELS, SUPERSEDED
from runoff.report.document import Results
from runoff.report.line import Line
from tasks.execution import workers
from tasks.execution.bookings import RecordedBook
from tasks.execution.recorded_fits import RecordedFits
from tasks.margin import SCENARIOS
from tasks.services import mlflow
from tasks.workspace.folder import Workspace
from tasks.workspace.provenance import RESULT_TABLES, RUN, provenance, run_name

FILES = {"html": "results/report.html", "xlsx": "results/report.xlsx", "pdf": "results/summary.pdf"}
MOST_DETAILED = 6  # of a user's own triangles, when none is named
MOST_MODELS = 12  # with no report.models, a longer list is cut to the main ones


def run(workspace: Workspace) -> None:
    from runoff.report import build

    results = build.concluded(gathered(workspace))
    drawn = workers.in_shares(build.draw, results, workspace.shares)
    logged = (
        f"{results.run}, {mlflow.reserve(workspace, results.run)}, experiment {workspace.settings.track.experiment}"
    )
    results = replace(results, provenance={**results.provenance, "MLflow run": logged})
    paths = {form: workspace.root / name for form, name in FILES.items()}
    build.write_report(results, build.sections(results), drawn(), paths)
    for name in ("headline", "decisions"):
        workspace.write(f"results/{name}.csv", results.tables[name])
    workspace.write_json(RUN, {"format": 1, "name": results.run, "provenance": provenance(workspace)})


def gathered(workspace: Workspace) -> Results:
    """All that the report shows: the booked lines, and what the other stages found."""
    settings = workspace.settings
    fits = RecordedFits(workspace)
    recorded = RecordedBook(fits)
    source = workspace.read_json("data/source.json")
    made_with = provenance(workspace)
    run = run_name(workspace, made_with)
    sections = settings.model_dump(mode="json", exclude={"run"})
    made_from = {
        **made_with,
        **{f"SHA-256 of {name}": digest for name, digest in source["files"].items()},
        "MLflow run": run,
        **{f"settings: {name}": _in_a_line(section) for name, section in sections.items()},
    }
    is_own_data = settings.pull.source == "files"
    detailed = _detailed(fits)
    tables = {name: workspace.read(f"results/{name}.csv") for name in RESULT_TABLES}
    return Results(
        tables=tables | {"scenarios": pd.read_parquet(workspace.existing(SCENARIOS))},
        lines=list(_lines(recorded, fits.triangles if is_own_data else detailed, compare=is_own_data)),
        detailed={triangle.name: _forecasts(fits, triangle, recorded.record(triangle).spread) for triangle in detailed},
        portfolios=fits.insurers(fewest=1),
        lead=_most_used_spread(recorded),
        unit=settings.report.unit or ("the data's units" if is_own_data else "USD 000"),
        provenance=made_from,
        basis=settings.margin.in_words(),
        notes=source.get("notes", []),
        run=run,
    )


def _most_used_spread(recorded: RecordedBook) -> ModelKey:
    return Counter(recorded.record(triangle).spread for triangle in recorded.book.triangles).most_common(1)[0][0]


def _lines(recorded: RecordedBook, triangles: list[Triangle], compare: bool) -> Iterator[Line]:
    workspace = recorded.fits.workspace
    basis = workspace.settings.margin.basis(workspace.root)
    for triangle in triangles:
        line = recorded.line(triangle, compare)
        if line.has_figures:
            yield Line.of(triangle, line, basis)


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


def _forecasts(fits: RecordedFits, triangle: Triangle, spread: ModelKey) -> list[Forecast]:
    settings = fits.workspace.settings
    wanted = settings.fit.wanted()
    skipped = SUPERSEDED if len(wanted) <= MOST_MODELS else {name for name, _ in wanted} - set(OWN_DATA_MODELS)
    main = [name for name, _ in wanted if name not in skipped and settings.pull.source != "files"]
    names = settings.report.models or main
    first_loss = {key.model: key.loss for key in reversed(wanted)}
    pairs = dict.fromkeys([spread, *((name, first_loss[name]) for name in names if name in first_loss)])
    return fits.forecasts(triangle, pairs)


def _in_a_line(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_in_a_line(item)}" for key, item in value.items() if item is not None) + "}"
    return f"[{', '.join(map(_in_a_line, value))}]" if isinstance(value, list) else str(value)
