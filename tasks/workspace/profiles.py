"""Presets for the studies of Schedule P, and the changes that a command line asks for."""

from typing import Any

from runoff.core.yaml_text import pairs_of
from runoff.errors import InputError
from runoff.fitting.settings import MONOGRAPH_MODELS
from runoff.models.registry import MODELS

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
    "quick": _STUDY | {"select.min_lines": 4},
    "monograph": _STUDY | {"margin.method": ["monograph"]},
    "cycle": _STUDY
    | {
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
    "full": _STUDY
    | {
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
    """The changes that `--profile` and `--set KEY=VALUE` ask for, by dotted key."""
    if profile is not None and profile not in PROFILES:
        raise InputError(f"unknown profile {profile!r}; choose from {', '.join(PROFILES)}")
    return (PROFILES[profile] if profile else {}) | pairs_of(pairs)
