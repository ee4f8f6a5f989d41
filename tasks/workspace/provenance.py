"""The provenance of a set of results says what data and code made it, and gives the run its name."""

import hashlib
import json

from runoff.booking.selections_file import COMPANY
from runoff.core.files import checksum
from runoff.core.versions import versions
from runoff.errors import InputError
from tasks.workspace.code_stamps import installed_code
from tasks.workspace.folder import FIT_INDEX, SOURCE_RECORD, Workspace

RUN_RECORD = "data/run.json"  # the name and provenance of the present results, whichever machine made them
RUN_NAME_DIGITS = 12  # of the hash in a run's name: short enough to read in a report
# The tables in results/ that the report is made from. Their order is part of a run's name.
RESULT_TABLES = (
    "fits",
    "origins",
    "residuals",
    "validation",
    "pairwise",
    "hindsight",
    "dependency",
    "dependency_rho",
    "margins",
    "capital",
    "cash_flows",
    "margin_regression",
    "diversification",
    "allocation",
    "totals",
    "actual_vs_expected",
    "booked",
    "booked_lines",
    "booked_against_models",
    "factors",
    "judgements",
    "sensitivities",
    "gross_net",
    "components",
    "movement",
    "company_movement",
    "risk_adjustment",
    "risk_adjustment_allocation",
    "fit_notices",
    "booked_notices",
    "margin_notices",
    "movement_notices",
    "balances",
    "year_ends",
    "total_histogram",
)


def provenance(workspace: Workspace) -> dict[str, str]:
    """Return the data's source and checksum, the Stan engines of the fits, and the versions of the software."""
    source = workspace.read_json(SOURCE_RECORD)
    package_versions = versions()
    runoff_version = package_versions.pop("runoff")
    engines = sorted(set(workspace.read(FIT_INDEX)["engine"]) - {""})
    return {
        "data_source": source["source"],
        "data_checksum": source["checksum"],
        "engine": ", ".join(engines) or "none",
        "code_version": f"{runoff_version}+{installed_code()}",
        **package_versions,
    }


def run_name(workspace: Workspace, made_with: dict[str, str]) -> str:
    """Name the present results by a hash of them, the settings, the commentary and `made_with`, their `provenance`.

    The same results, from the same settings and code, always get the same name, and so are logged once.
    """
    settings = workspace.settings.affecting_results()
    checksums = [checksum(workspace.existing(f"results/{name}.csv")) for name in RESULT_TABLES]
    selections = workspace.selections()
    checksums += [checksum(path) for path in selections.files()]
    beside_the_tables = repr((selections.document.get(COMPANY), selections.answers, workspace.commentary()))
    digest = hashlib.sha256(json.dumps([made_with, settings, checksums, beside_the_tables]).encode()).hexdigest()
    return f"run-{digest[:RUN_NAME_DIGITS]}"


def matches_the_settings(workspace: Workspace) -> bool:
    """Whether there are results, and params.yaml is still what made them."""
    try:
        run = workspace.read_json(RUN_RECORD)
        return bool(run["name"] == run_name(workspace, run["provenance"]))
    except (InputError, OSError):  # a file is missing
        return False
