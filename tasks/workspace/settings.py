"""params.yaml: its schema, its formats, and changes that keep its comments."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveInt, model_validator

from runoff.capital.options import PRESET_PARTS, preset_of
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

# In format 2, a setting that a preset governs is null until it is typed. Format 1 lists each with its default.
FORMAT = 2
NEED_FORMAT_2 = (*PRESET_PARTS, "horizon_without_preset")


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
    """The settings that are in force, from a file of either format."""

    format: Literal[1, 2] = 2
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

    @model_validator(mode="before")
    @classmethod
    def _as_format_1_meant(cls, values: Any) -> Any:
        if not isinstance(values, Mapping) or values.get("format") != 1:
            return values
        margin = _margin_section(values)
        left_to_preset = [name for name in preset_of(margin) if not _typed_in_format_1(margin, name)]
        if not left_to_preset:
            return values
        return {**values, "margin": margin | dict.fromkeys(left_to_preset)}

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
    """The settings with `changes` made, and the file's new text if it needs any. Nothing is written.

    A file of format 1 stays so, unless a change needs format 2.
    """
    document = _read(path)
    before = plain(document)
    if document.setdefault("format", 1) == 1 and _need_format_2(changes):
        _migrate(document, changes)
    version = document["format"]
    for key, value in changes.items():
        assign(document, key, value)
    if version == FORMAT and document["format"] != FORMAT:
        raise InputError(f"setting format: {path.name} has format {FORMAT}, which cannot be changed to another")
    settings = parse(Settings, plain(document))
    for section, value in defaults().items():  # DVC needs each section that dvc.yaml names
        if section not in document:
            assign(document, section, value)
    changed = dates_as_text(document) or plain(document) != before
    return settings, dump_yaml(document) if changed else None


def defaults() -> dict[str, Any]:
    """What a new params.yaml holds: every default, and null wherever a preset may speak."""
    values = Settings().model_dump(mode="json")
    values["margin"] |= dict.fromkeys(PRESET_PARTS)
    return values


def preset_warning(path: Path) -> str | None:
    """What to tell the user of a format-1 file that shows values which its preset overrides."""
    document = plain(_read(path))
    if document.get("format", 1) != 1:
        return None
    margin = _margin_section(document)
    preset = preset_of(margin)
    overridden = [
        name
        for name, value in preset.items()
        if margin.get(name) not in (None, value, [value]) and not _typed_in_format_1(margin, name)
    ]
    if not overridden:
        return None
    in_force = ", ".join(f"{name} {preset[name]} (not {_as_typed(margin[name])})" for name in overridden)
    example = overridden[-1]
    return (
        f"The preset {margin['preset']} overrides what {path.name} shows under margin. In force: {in_force}. "
        f"To use a value of your own, type it: runoff run --set margin.{example}={_as_typed(margin[example])}. "
        f"To keep the preset's, and have the file say so: runoff run --set format={FORMAT}"
    )


def _read(path: Path) -> Any:
    try:
        document = read_yaml(path.read_text(encoding="utf-8-sig"), path.name)
    except UnicodeDecodeError:
        raise InputError(f"{path.name} is not UTF-8 text") from None
    if not isinstance(document, Mapping):
        raise InputError(f"{path.name} must hold settings, one `name: value` a line")
    if isinstance(written := document.get("format"), str) and written.strip().isdecimal():
        document["format"] = int(written)  # type: ignore[index]
    if isinstance(version := document.get("format"), int) and version > FORMAT:
        raise InputError(f"this workspace has format {version}, and this version of Runoff reads up to {FORMAT}")
    return document


def _margin_section(values: Mapping[str, Any]) -> dict[str, Any]:
    """Empty if it is absent or malformed, which is for `Settings` to refuse."""
    margin = values.get("margin")
    return margin if isinstance(margin, dict) else {}


def _typed_in_format_1(margin: Mapping[str, Any], name: str) -> bool:
    """Format 1 takes a value for the user's only if it differs from the default, and never takes the horizon so."""
    return name != "horizon" and margin.get(name) not in (None, MarginSettings.model_fields[name].default)


def _need_format_2(changes: Mapping[str, Any]) -> bool:
    """Whether the changes ask for it, or type a setting that format 1 could not tell from one that was not typed."""
    whole_section = _margin_section(changes)
    typed = any(f"margin.{name}" in changes or name in whole_section for name in NEED_FORMAT_2)
    return typed or changes.get("format") == FORMAT


def _migrate(document: Any, changes: Mapping[str, Any]) -> None:
    """Turn format 1 into format 2 in place, with the same settings in force under any preset or none."""
    document["format"] = FORMAT
    margin: Any = _margin_section(document)
    if margin.get("horizon") is not None and "margin.horizon" not in changes:
        place = list(margin).index("horizon") + 1
        margin.insert(place, "horizon_without_preset", margin["horizon"])
        if "horizon" in margin.ca.items:  # its comments move with it
            margin.ca.items["horizon_without_preset"] = margin.ca.items.pop("horizon")
    for name in PRESET_PARTS:
        if name in margin and not _typed_in_format_1(margin, name):
            margin[name] = None


def _as_typed(value: Any) -> str:
    return f"[{','.join(map(str, value))}]" if isinstance(value, list) else str(value)
