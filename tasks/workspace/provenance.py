"""What a set of results was made from."""

import hashlib
import json

from runoff.core.files import checksum
from runoff.core.versions import versions
from runoff.errors import InputError
from tasks.workspace.code_stamps import installed_code
from tasks.workspace.folder import FIT_INDEX, Workspace

RUN = "data/run.json"  # the name and provenance of the present results, whichever machine made them
RESULT_TABLES = (
    *("fits", "origins", "residuals", "validation", "pairwise", "hindsight", "dependency", "dependency_rho"),
    *(
        "margins",
        "capital",
        "cash_flows",
        "margin_regression",
        "diversification",
        "allocation",
        "totals",
        "actual_vs_expected",
    ),
    *("booked", "booked_lines", "booked_against_models", "factors", "judgements", "sensitivities", "gross_net"),
    *("movement", "risk_adjustment", "risk_adjustment_allocation"),
    *("fit_notices", "booked_notices", "margin_notices", "movement_notices"),
)


def provenance(workspace: Workspace) -> dict[str, str]:
    source, software = workspace.read_json("data/source.json"), versions()
    engines = sorted(set(workspace.read(FIT_INDEX)["engine"]) - {""})
    return {
        "data_source": source["source"],
        "data_checksum": source["checksum"],
        "engine": ", ".join(engines) or "none",
        "code_version": f"{software.pop('runoff')}+{installed_code()}",
        **software,
    }


def run_name(workspace: Workspace, made_with: dict[str, str]) -> str:
    """The same results, from the same settings and code, always get the same name, and so are logged once."""
    settings = workspace.settings.model_dump(mode="json", exclude={"run"})
    tables = [checksum(workspace.existing(f"results/{name}.csv")) for name in RESULT_TABLES]
    return "run-" + hashlib.sha256(json.dumps([made_with, settings, tables]).encode()).hexdigest()[:12]


def matches_the_settings(workspace: Workspace) -> bool:
    """Whether there are results, and params.yaml is still what made them."""
    try:
        run = workspace.read_json(RUN)
        return bool(run["name"] == run_name(workspace, run["provenance"]))
    except InputError:
        return False
