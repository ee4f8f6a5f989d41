"""params.yaml: its schema, its profiles, and changes that keep its comments."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import NonNegativeInt, PositiveInt, model_validator
from ruamel.yaml import YAML, YAMLError

from runoff.capital.diversify import DiversifySettings
from runoff.capital.margin import MarginSettings
from runoff.dependency import DependencySettings
from runoff.errors import InputError
from runoff.fitting import MONOGRAPH_MODELS, FitSettings
from runoff.options import Options, parse
from runoff.schedule_p.sources import CasOptions
from runoff.selection import SelectSettings

FORMAT = 1
_STUDY = {
    "select.periods": ["1988-1997"],
    "select.lines": ["CA", "PA", "WC", "OL"],
    "select.groups": [],
    "fit.models": list(MONOGRAPH_MODELS),
}
PROFILES: dict[str, dict[str, Any]] = {
    "quick": _STUDY | {"select.min_lines": 4},
    "monograph": _STUDY | {"select.min_lines": 1},
}


class PullSettings(Options):
    source: Literal["package", "cas"] = "package"
    cas: CasOptions = CasOptions()


class TrackSettings(Options):
    experiment: str = "runoff"


class RunSettings(Options):
    workers: PositiveInt | None = None


class Settings(Options):
    format: Literal[1] = 1
    seed: NonNegativeInt = 1
    pull: PullSettings = PullSettings()
    select: SelectSettings = SelectSettings()
    fit: FitSettings = FitSettings()
    dependency: DependencySettings = DependencySettings()
    margin: MarginSettings = MarginSettings()
    diversify: DiversifySettings = DiversifySettings()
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
        return self


def read_yaml(text: str, name: str) -> Any:
    try:
        return YAML().load(text)
    except YAMLError as error:
        raise InputError(f"{name} is not valid YAML: {' '.join(str(error).split())}") from None


def dump_yaml(document: Any) -> str:
    yaml, text = YAML(), io.StringIO()
    yaml.width = 200
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.representer.add_representer(
        type(None), lambda dumper, _: dumper.represent_scalar("tag:yaml.org,2002:null", "null")
    )
    yaml.dump(document, text)
    return text.getvalue()


def assignments(profile: str | None, pairs: list[str]) -> dict[str, Any]:
    """The changes that `--profile` and `--set KEY=VALUE` ask for, by dotted key."""
    if profile is not None and profile not in PROFILES:
        raise InputError(f"unknown profile {profile!r}; choose from {', '.join(PROFILES)}")
    changes = dict(PROFILES[profile]) if profile else {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes KEY=VALUE, such as fit.draws=4000, not {pair!r}")
        changes.pop(key.strip(), None)
        changes[key.strip()] = read_yaml(value, f"the value of {key}")
    return changes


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


def assign(document: Any, key: str, value: Any) -> None:
    *sections, last = key.split(".")
    for section in sections:
        if document.get(section) is None:
            document[section] = {}
        document = document[section]
        if not isinstance(document, dict):
            raise InputError(f"unknown setting {key} ({section} has no settings under it)")
    if last in document and plain(document[last]) == plain(value) and not isinstance(value, bool):
        return
    if isinstance(value, list) and isinstance(document.get(last), list):
        document[last][:] = value  # keeps the list's style and comment
    else:
        document[last] = value


def plain(node: Any) -> Any:
    """Built-in types in place of the YAML library's, with text keys so that `1997: 0.6` names an origin."""
    if isinstance(node, Mapping):
        return {str(key): plain(value) for key, value in node.items()}
    if isinstance(node, list):
        return [plain(value) for value in node]
    kind = next((kind for kind in (bool, int, float, str) if isinstance(node, kind)), str)
    return None if node is None else kind(node)
