"""params.yaml: its schema, and changes that keep its comments."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from runoff.capital.settings import DiversifySettings, MarginSettings
from runoff.core.settings_base import Options, parse
from runoff.core.yaml_text import assign, dates_as_text, dump_yaml, plain, read_yaml
from runoff.errors import InputError
from runoff.fitting.settings import FitSettings
from runoff.intake.read_options import ReadOptions
from runoff.intake.schedule_p.sources import CasOptions
from runoff.intake.selection import SelectSettings
from runoff.methods.tails.options import TailSettings
from runoff.scoring.dependency import DependencySettings
from runoff.scoring.hindsight import HindsightSettings

FORMAT = 1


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
    hindsight: HindsightSettings = HindsightSettings()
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
    changed = dates_as_text(document) or plain(document) != before
    return settings, dump_yaml(document) if changed else None
