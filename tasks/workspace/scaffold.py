"""A new workspace."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from runoff.core.files import bundled, write
from runoff.core.triangle import LOSSES, Triangle
from runoff.errors import InputError
from runoff.fitting.defaults import usual_models
from runoff.intake.read_options import ReadOptions
from tasks.workspace.settings import Settings
from tasks.workspace.yaml_text import assign, dump_yaml, read_yaml

IGNORED = ["/.runoff/", "/mlflow.db*", "/mlartifacts/"]


@dataclass(frozen=True)
class OwnData:
    files: Sequence[Path]
    premium: Path | None
    options: ReadOptions
    flat_exposure: bool
    triangles: Sequence[Triangle]  # as read from the files

    @property
    def has_exposure(self) -> bool:
        return self.flat_exposure or any(triangle.premium is not None for triangle in self.triangles)


def create(root: Path, data: OwnData | None = None) -> dict[str, Any]:
    """Write params.yaml and dvc.yaml where they are missing, and copy `data` in. Returns the settings that it needs."""
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file, not a folder")
    changes = _settings_for(data) if data else {}
    copies = _copies(root, data) if data else {}
    if not (root / "params.yaml").exists():
        write(root / "params.yaml", _default_params())
    if not (root / "dvc.yaml").exists():
        write(root / "dvc.yaml", bundled("dvc.yaml").read_bytes())
    ignore = root / ".gitignore"
    lines = ignore.read_text(encoding="utf-8").splitlines() if ignore.exists() else []
    write(ignore, "".join(f"{line}\n" for line in lines + [line for line in IGNORED if line not in lines]))
    for target, source in copies.items():
        write(target, source.read_bytes())
    return changes


def _input(path: Path) -> str:
    """Where a file is copied to. Its name may say what it holds, so only what DVC would misread is replaced."""
    return "input/" + re.sub(r"[^\w .,()+-]", "_", path.name)


def _copies(root: Path, data: OwnData) -> dict[Path, Path]:
    copies: dict[Path, Path] = {}
    for source in filter(None, [*data.files, data.premium]):
        target = root / _input(source)
        if target in copies or (target.exists() and target.read_bytes() != source.read_bytes()):
            raise InputError(f"{target} would be overwritten by another file of that name; rename or remove one")
        copies[target] = source
    return copies


def _settings_for(data: OwnData) -> dict[str, Any]:
    """Settings for a company's triangles: all of them, no floor, and the models that the data can feed."""
    return {
        "pull.source": "files",
        "pull.files": [_input(path) for path in data.files],
        "pull.premium": data.premium and _input(data.premium),
        **{f"pull.read.{name}": value for name, value in data.options.model_dump(mode="json").items()},
        **{f"select.{name}": [] for name in ("periods", "lines", "groups")},
        "select.min_lines": 1,
        "select.floor": None,
        "fit.models": usual_models(data.triangles, data.flat_exposure),
        "fit.priors.exposure": "flat" if data.flat_exposure else "premium",
        **{f"tail.{loss}.factor": "auto" for loss in LOSSES},
        "dependency.models": ["recommended", "csr"],
        "margin.models": ["recommended", "csr"],
        "margin.scenarios": 400,
        "margin.horizon": ["ultimate", "one-year"],
    }


def _default_params() -> str:
    """The shipped file's layout and comments with the default values, even if a checkout's copy has been changed."""
    document = read_yaml(bundled("params.yaml").read_text(encoding="utf-8"), "params.yaml")

    def reset(node: dict[str, object], defaults: dict[str, object]) -> None:
        for name in set(node) - set(defaults):
            del node[name]
        for name, value in defaults.items():
            inner = node.get(name)
            if isinstance(value, dict) and isinstance(inner, dict):
                reset(inner, value)
            else:
                assign(node, name, value)

    reset(document, Settings().model_dump(mode="json"))
    return dump_yaml(document)
