"""A profile is a named set of changes to params.yaml, which sets up one study of Schedule P."""

from typing import Any

from runoff.core.yaml_text import parse_set_arguments
from runoff.errors import InputError
from runoff.fitting.settings import FIRST_STUDY_MODELS, MONOGRAPH_MODELS
from runoff.models.registry import MODELS

# What every profile starts from, so that none is left with a setting of the one that ran before it.
_STUDY = {
    "select.panel": "decades",
    "select.floor": 1,
    "select.periods": ["1988-1997"],
    "select.lines": ["CA", "PA", "WC", "OL"],
    "select.groups": [],
    "select.min_lines": 1,
    "fit.models": list(MONOGRAPH_MODELS),
    "fit.draws": 10_000,
    "fit.sampler.chains": 4,
    "fit.sampler.iterations": 625,
    "fit.sampler.attempts": 3,
    "dependency.models": ["csr", "ipi", "scc"],
    "margin.models": ["csr", "ipi"],
    "margin.method": ["exact"],
    "margin.scenarios": 200,
    "diversify.scenarios": 50,
}


PROFILES: dict[str, dict[str, Any]] = {
    # Only the insurers that have all four lines, and Runoff's own model beside the monograph's.
    "quick": {**_STUDY, "select.min_lines": 4, "fit.models": list(FIRST_STUDY_MODELS)},
    # The monograph's triangles and models, with its own method for the margin.
    "monograph": {**_STUDY, "margin.method": ["monograph"]},
    # Every valuation date from 1997 to 2007, with two models and no margins.
    "cycle": {
        **_STUDY,
        "select.panel": "cycle",
        "select.periods": [],
        "select.lines": [],
        "select.floor": None,
        "fit.models": ["recommended", "mack:paid"],
        "fit.draws": 1000,
        "dependency.models": [],
        "margin.models": [],
    },
    # Five times the fits, so each is lighter: a score over 200 triangles averages their noise away.
    "full": {
        **_STUDY,
        "select.periods": ["1988-1997", "1998-2007"],
        "fit.models": [name for name in MODELS if not name.startswith("stan")],
        "fit.draws": 4000,
        "fit.sampler.chains": 2,
        "fit.sampler.iterations": 500,
        "fit.sampler.attempts": 2,
        "dependency.models": ["recommended", "csr"],
        "margin.models": ["recommended", "csr", "ipi"],
        "margin.method": ["exact", "monograph"],
        "margin.scenarios": 50,
        "diversify.scenarios": 20,
    },
}


def assignments(profile: str | None, pairs: list[str]) -> dict[str, Any]:
    """Return by dotted key the changes that `--profile` and each `--set KEY=VALUE` ask for. A pair overrides."""
    if profile is None:
        return parse_set_arguments(pairs)
    if profile not in PROFILES:
        raise InputError(f"unknown profile {profile!r}; choose from {', '.join(PROFILES)}")
    return PROFILES[profile] | parse_set_arguments(pairs)
