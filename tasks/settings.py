"""params.yaml: its schema, its profiles, and changes that keep its comments."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from runoff.capital.settings import DiversifySettings, MarginSettings
from runoff.dependency import DependencySettings
from runoff.errors import InputError
from runoff.fitting import MONOGRAPH_MODELS, FitSettings
from runoff.intake.options import ReadOptions
from runoff.models.registry import MODELS
from runoff.options import Options, parse
from runoff.schedule_p.sources import CasOptions
from runoff.selection import SelectSettings
from runoff.tail import TailSettings
from tasks.yaml_text import assign, dump_yaml, pairs_of, plain, read_yaml

FORMAT = 1
_STUDY = {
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


class PullSettings(Options):
    source: Literal["package", "cas", "files"] = "package"
    files: tuple[str, ...] = ()
    premium: str | None = None
    read: ReadOptions = ReadOptions()
    cas: CasOptions = CasOptions()


class ReportSettings(Options):
    triangles: tuple[str, ...] = ()
    model: str | None = None
    models: tuple[str, ...] = ()
    unit: str | None = Field(None, max_length=20)


class TrackSettings(Options):
    experiment: str = "runoff"


class RunSettings(Options):
    workers: PositiveInt | None = None
    dask: str | None = Field(None, pattern=r"^(tcp|tls|ws|wss)://")
    push: bool = False


class Settings(Options):
    format: Literal[1] = 1
    seed: NonNegativeInt = 1
    pull: PullSettings = PullSettings()
    select: SelectSettings = SelectSettings()
    fit: FitSettings = FitSettings()
    tail: TailSettings = TailSettings()
    dependency: DependencySettings = DependencySettings()
    margin: MarginSettings = MarginSettings()
    diversify: DiversifySettings = DiversifySettings()
    report: ReportSettings = ReportSettings()
    track: TrackSettings = TrackSettings()
    run: RunSettings = RunSettings()

    @model_validator(mode="after")
    def _models_exist(self) -> Self:
        for section, names in (("dependency", self.dependency.models), ("margin", self.margin.models)):
            for name in names:
                try:
                    self.fit.resolve(name)
                except InputError as error:
                    raise InputError(f"setting {section}.models: {error}") from None
        fitted = {name for name, _ in self.fit.wanted()}
        if absent := [name for name in (self.report.model, *self.report.models) if name and name not in fitted]:
            raise InputError(f"the settings under report name the model {absent[0]}, which is not in fit.models")
        return self


def assignments(profile: str | None, pairs: list[str]) -> dict[str, Any]:
    """The changes that `--profile` and `--set KEY=VALUE` ask for, by dotted key."""
    if profile is not None and profile not in PROFILES:
        raise InputError(f"unknown profile {profile!r}; choose from {', '.join(PROFILES)}")
    return (PROFILES[profile] if profile else {}) | pairs_of(pairs)


def load(path: Path, changes: Mapping[str, Any]) -> tuple[Settings, str | None]:
    """The settings with `changes` made, and the file's new text if it needs any. Nothing is written."""
    try:
        document = read_yaml(path.read_text(encoding="utf-8-sig"), path.name)
    except UnicodeDecodeError:
        raise InputError(f"{path.name} is not UTF-8 text") from None
    if not isinstance(document, Mapping):
        raise InputError(f"{path.name} must hold settings, one `name: value` a line")
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        raise InputError(f"this workspace has format {version}, and this version of Runoff reads up to {FORMAT}")
    before = plain(document)
    for key, value in changes.items():
        assign(document, key, value)
    settings = parse(Settings, plain(document))
    for section, value in settings.model_dump(mode="json").items():  # DVC needs each section that dvc.yaml names
        if section not in document:
            assign(document, section, value)
    return settings, None if plain(document) == before else dump_yaml(document)
