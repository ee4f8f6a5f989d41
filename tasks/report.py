"""The report stage writes the report, as a web page, a PDF and a workbook."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd

from runoff.booking.selections_file import COMPANY
from runoff.core.forecast import Forecast
from runoff.core.triangle import Triangle
from runoff.errors import InputError, listed
from runoff.fitting.settings import ModelKey
from runoff.models.registry import OWN_DATA_MODELS, SUPERSEDED
from runoff.report.basis_name import basis_name
from runoff.report.exhibits import unit_in_words
from runoff.report.line import Line
from runoff.report.results import Earlier, Results
from tasks.execution import progress, workers
from tasks.execution.bookings import RecordedBook
from tasks.execution.recorded_fits import RecordedFits
from tasks.margin import SCENARIOS_FILE
from tasks.services import mlflow
from tasks.workspace.answered import load_first_seen, save_first_seen
from tasks.workspace.folder import SOURCE_RECORD, Workspace
from tasks.workspace.provenance import RESULT_TABLES, RUN_RECORD, provenance, run_name
from tasks.workspace.settings import Settings

FILES = {
    "html": "results/report.html",
    "xlsx": "results/report.xlsx",
    "pdf": "results/summary.pdf",
    "disclosures": "results/disclosures.xlsx",
}
STUDY_UNIT = "USD 000"  # that of Schedule P
# These two trade the report's detail against its length and the time to draw it.
MOST_DETAILED = 6  # of a user's own triangles, when report.triangles names none
MOST_MODELS = 12  # with no report.models, a longer list is cut to the main ones
MOST_NAMES_IN_A_MESSAGE = 3  # enough to show how a triangle is named


def run(workspace: Workspace) -> None:
    """Write the report's files and its conclusions."""
    from runoff.report import build

    results = build.concluded(gather_results(workspace))
    write_reports(results, workspace, workspace.root)
    write_conclusions(results, workspace)


def write_conclusions(results: Results, workspace: Workspace) -> None:
    """Write the tables of results that are concluded, what is to be remembered of the answers, and the run's record."""
    from runoff.report import build

    for name in build.CONCLUSIONS:
        workspace.write_result(name, results.tables[name])
    save_first_seen(workspace, results.earlier.seen)
    company = workspace.selections().document.get(COMPANY, {})
    record = {"format": 1, "name": results.run, "provenance": provenance(workspace), "company": mlflow.flatten(company)}
    workspace.write_json(RUN_RECORD, record)


def write_reports(results: Results, workspace: Workspace, folder: Path) -> None:
    """Write the `FILES` of results that are concluded, under the folder of the workspace or of a close."""
    from runoff.report import build

    wait_for_plots = workers.start_in_shares(build.draw, results, workspace.shares)
    results = _citing_the_mlflow_run(results, workspace)
    sections = build.sections(results)
    paths = {form: folder / name for form, name in FILES.items()}
    for notice in build.write_report(results, sections, wait_for_plots(), paths):
        progress.say("warning", notice.text)


def gather_results(workspace: Workspace) -> Results:
    """Load all that the report shows: the booked lines, and what the other stages found."""
    settings = workspace.settings
    is_own_data = settings.reads_own_files
    fits = RecordedFits(workspace)
    recorded = RecordedBook(fits)
    source = workspace.read_json(SOURCE_RECORD)
    made_with = provenance(workspace)
    name_of_run = run_name(workspace, made_with)
    made_from = {
        **made_with,
        **{f"SHA-256 of {name}": digest for name, digest in source["files"].items()},
        "MLflow run": name_of_run,
        **{f"settings: {name}": _on_one_line(section) for name, section in settings.affecting_results().items()},
    }
    detailed = _detailed_triangles(fits)
    tables = {name: workspace.read_result(name) for name in RESULT_TABLES}
    tables["scenarios"] = pd.read_parquet(workspace.existing(SCENARIOS_FILE))
    company = recorded.book.selections.company
    currencies = set(tables["booked_lines"]["currency"])
    currency = company.currency or (currencies.pop() if len(currencies) == 1 else "")
    return Results(
        tables=tables,
        lines=_booked_lines(recorded, fits.triangles if is_own_data else detailed, compare=is_own_data),
        detailed={triangle.name: _plotted_forecasts(recorded, triangle) for triangle in detailed},
        portfolios=fits.insurers(fewest_lines=1),
        lead=_most_used_spread(recorded),
        unit=unit_in_words(currency, settings.report.unit) if is_own_data else settings.report.unit or STUDY_UNIT,
        provenance=made_from,
        basis=_basis_in_words(recorded),
        basis_name=basis_name(settings.margin.variants()[0]),
        commentary=workspace.commentary(),
        notes=source.get("notes", []),
        run=name_of_run,
        subtotals=recorded.book.subtotals(),
        company=company,
        earlier=_earlier(workspace, recorded) if is_own_data else Earlier(),
    )


def _earlier(workspace: Workspace, recorded: RecordedBook) -> Earlier:
    valuation = min(triangle.valuation for triangle in recorded.book.triangles)
    company = recorded.book.selections.company
    closes = recorded.earlier.closes_before(valuation)
    closes = [close.in_currency_of(company) for close in closes]
    commentary = replace(workspace, root=closes[-1].folder).commentary() if closes else ""
    return Earlier(closes, recorded.book.selections.answers, load_first_seen(workspace), commentary, workspace.root)


def _citing_the_mlflow_run(results: Results, workspace: Workspace) -> Results:
    """Open the MLflow run that the track stage will fill, and add its id and experiment to the provenance."""
    run_id = mlflow.open_run(workspace, results.run)
    citation = f"{results.run}, {run_id}, experiment {workspace.settings.track.experiment}"
    return replace(results, provenance={**results.provenance, "MLflow run": citation})


def _most_used_spread(recorded: RecordedBook) -> ModelKey:
    """Return the model that gives the most lines their distribution."""
    counts = Counter(recorded.record(triangle).spread for triangle in recorded.book.triangles)
    spread, _ = counts.most_common(1)[0]
    return spread


def _basis_in_words(recorded: RecordedBook) -> str:
    """Describe the margins' basis, and name the rates of each currency that has its own."""
    currencies = map(recorded.book.currency, recorded.book.triangles)
    others = [f"{each.code} is discounted at {each.rates_in_words}." for each in currencies if each.curve]
    return " ".join([recorded.fits.workspace.settings.margin.in_words(), *dict.fromkeys(others)])


def _booked_lines(recorded: RecordedBook, triangles: list[Triangle], compare: bool) -> list[Line]:
    """Book these triangles for the report, leaving out any with no figures. `compare` sets each beside the models."""
    basis = recorded.fits.workspace.margin_basis()
    lines = []
    for triangle in triangles:
        booked = recorded.line(triangle, compare)
        if booked.has_figures:
            lines.append(Line.of(triangle, booked, basis))
    return lines


def _detailed_triangles(fits: RecordedFits) -> list[Triangle]:
    """Choose the triangles whose fits are plotted: those that report.triangles names, or else the first few."""
    settings = fits.workspace.settings
    if not settings.report.triangles:
        count = MOST_DETAILED if settings.reads_own_files else 1
        return fits.triangles[:count]
    chosen = []
    for name in settings.report.triangles:
        matches = [triangle for triangle in fits.triangles if name in _names_of(triangle)]
        if not matches:
            known = listed([triangle.name for triangle in fits.triangles], MOST_NAMES_IN_A_MESSAGE)
            raise InputError(f"setting report.triangles: {name!r} is not among the selected triangles ({known})")
        chosen += matches
    return list(dict.fromkeys(chosen))


def _names_of(triangle: Triangle) -> list[str]:
    """Return each way in which report.triangles may name this triangle."""
    return [triangle.name, triangle.line, triangle.group, f"{triangle.line} {triangle.group}"]


def _plotted_forecasts(recorded: RecordedBook, triangle: Triangle) -> list[Forecast]:
    """Load the fits that a detailed triangle shows: its spread's, then each plotted model's on its first loss."""
    settings = recorded.fits.workspace.settings
    first_fit_of: dict[str, ModelKey] = {}
    for key in settings.fit.wanted():
        first_fit_of.setdefault(key.model, key)
    keys = [recorded.record(triangle).spread]
    keys += [first_fit_of[model] for model in _plotted_models(settings) if model in first_fit_of]
    return recorded.fits.forecasts(triangle, dict.fromkeys(keys))


def _plotted_models(settings: Settings) -> list[str]:
    """Name the models that are plotted besides a line's spread: report.models, or else a study's main ones."""
    if settings.report.models:
        return list(settings.report.models)
    if settings.reads_own_files:
        return []
    models = [key.model for key in settings.fit.wanted()]
    if len(models) > MOST_MODELS:
        return [model for model in models if model in OWN_DATA_MODELS]
    return [model for model in models if model not in SUPERSEDED]


def _on_one_line(value: object) -> str:
    """Write a setting, or a section of them, as `{name: value, name: [a, b]}`. Those that are null are left out."""
    if isinstance(value, dict):
        entries = [f"{name}: {_on_one_line(item)}" for name, item in value.items() if item is not None]
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_on_one_line, value)) + "]"
    return str(value)
