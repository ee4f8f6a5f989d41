"""A new workspace."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from runoff.core.files import bundled, write
from runoff.core.settings_base import parse
from runoff.core.triangle import LOSSES, Triangle
from runoff.core.yaml_text import assign, dump_yaml, plain, read_yaml
from runoff.errors import InputError
from runoff.fitting.defaults import usual_models
from runoff.intake.read_options import ReadOptions
from tasks.workspace.folder import SELECTIONS, Workspace
from tasks.workspace.settings import Settings, defaults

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
    if data and not (root / SELECTIONS).exists():
        write(root / SELECTIONS, _first_selections(data.triangles[0]))
    for target, source in copies.items():
        write(target, source.read_bytes())
    return changes


def in_place(root: Path, data: OwnData) -> Workspace:
    """The workspace that `create` would make, in memory alone and with the files where they are."""
    values: dict[str, Any] = {}
    paths = {"pull.files": list(map(str, data.files)), "pull.premium": data.premium and str(data.premium)}
    for key, value in (_settings_for(data) | paths).items():
        assign(values, key, value)
    return Workspace(root, parse(Settings, plain(values)))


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
        "margin.risk_adjustment": 0.75,
        "margin.horizon_without_preset": ["ultimate", "one-year"],
    }


def _default_params() -> str:
    """The shipped file's layout and comments with the default values, even if a checkout's copy has been changed."""
    document = read_yaml(bundled("params.yaml").read_text(encoding="utf-8"), "params.yaml")

    def reset(node: dict[str, object], values: dict[str, object]) -> None:
        for name in set(node) - set(values):
            del node[name]
        for name, value in values.items():
            inner = node.get(name)
            if isinstance(value, dict) and isinstance(inner, dict):
                reset(inner, value)
            else:
                assign(node, name, value)

    reset(document, defaults())
    return dump_yaml(document)


def _first_selections(triangle: Triangle) -> str:
    """Nothing is selected yet: each example is a comment, in the triangle's own origins and ages."""
    loss, (first, second, *_) = next(iter(triangle.values)), (*triangle.ages, *triangle.ages)
    earlier, youngest, line = (
        json.dumps(text, ensure_ascii=False) for text in (triangle.origins[0], triangle.origins[-1], triangle.line)
    )
    by_line = f"\n# lines:  # overrides the default, key by key\n#   {line}:\n#     {loss}: {{average: simple}}\n"
    return f"""\
# Your judgements, each with its reason. Until you select ultimates, those of the headline model are booked.
# Take the # off what you want, and run again: no model is refitted. Ages are months, where a link starts.
format: 1
default:
  # {loss}:
  #   average: volume  # or simple, medial, geometric
  #   recent: 5
  #   exclude: [{{origin: {earlier}, age: {second}, why: one large claim}}]
  #   factors: {{{first}: {{value: 2.2, why: as last year}}}}
  #   tail: auto  # or a factor, or a curve
  # expected_loss_ratio: 0.68
  # ultimates:
  #   default: {{weights: {{{loss}_chain_ladder: 0.5, recommended: 0.5}}}}
  #   {youngest}: {{amount: 16000, why: pricing}}
  # spread: recommended  # the model whose distribution is moved to these ultimates
{by_line if triangle.line else ""}"""
