"""A new workspace gets its files here: settings, the pipeline, a copy of the user's data, and example selections."""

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
from runoff.intake.reading.entries import Reading
from runoff.intake.reading.file import save_reading
from tasks.workspace.folder import PARAMS, READING, SELECTIONS, Workspace
from tasks.workspace.settings import Settings, defaults

IGNORED_BY_GIT = ["/.runoff/", "/mlflow.db*", "/mlartifacts/"]
# Where a company's own book starts from. The user can change each in params.yaml.
OWN_DATA_SCENARIOS = 400  # twice a study's: trades the margin's simulation error against time
OWN_DATA_CONFIDENCE_LEVEL = 0.75  # of the risk adjustment, which a study goes without


@dataclass(frozen=True)
class OwnData:
    """A user's own files of triangles, and how they were read.

    Attributes:
        files: Those of the triangles.
        premium: A separate file of premium, if there is one.
        options: How to read the files.
        flat_exposure: Whether to give every origin the same exposure, in place of premium.
        triangles: As read from the files.
        reading: How they were read, as it is to be saved.
    """

    files: Sequence[Path]
    premium: Path | None
    options: ReadOptions
    flat_exposure: bool
    triangles: Sequence[Triangle]
    reading: Reading | None = None

    @property
    def has_exposure(self) -> bool:
        """Whether any line has an exposure, from its premium or as a flat one."""
        return self.flat_exposure or any(triangle.premium is not None for triangle in self.triangles)


def create(root: Path, data: OwnData | None = None) -> dict[str, Any]:
    """Write a workspace's files in `root` where they are missing, and copy the user's `data` in.

    Returns:
        The settings that `data` needs, by dotted key, for the caller to save; none without it.
    """
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file, not a folder")
    changes = _settings_for(data) if data else {}
    copies = _plan_copies(root, data) if data else {}  # first, so that a refusal leaves nothing written
    if not (root / PARAMS).exists():
        write(root / PARAMS, _default_params())
    if not (root / "dvc.yaml").exists():
        write(root / "dvc.yaml", bundled("dvc.yaml").read_bytes())
    _extend_gitignore(root / ".gitignore")
    if data and not (root / SELECTIONS).exists():
        write(root / SELECTIONS, _example_selections(data.triangles[0]))
    for target, source in copies.items():
        write(target, source.read_bytes())
    if data and data.reading:
        save_reading(_of_the_copies(data.reading), root / READING)
    return changes


def workspace_in_memory(root: Path, data: OwnData) -> Workspace:
    """Return the workspace that `create` would make, in memory alone and with the data files where they are."""
    changes = _settings_for(data)
    changes["pull.files"] = [str(path) for path in data.files]
    changes["pull.premium"] = str(data.premium) if data.premium else None
    values: dict[str, Any] = {}
    for key, value in changes.items():
        assign(values, key, value)
    return Workspace(root, parse(Settings, plain(values)), data.reading)


def _settings_for(data: OwnData) -> dict[str, Any]:
    """Return by dotted key the settings for a company's triangles: all of them, no floor, and the models they suit."""
    return {
        "pull.source": "files",
        "pull.files": [_input_name(path) for path in data.files],
        "pull.premium": _input_name(data.premium) if data.premium else None,
        **{f"pull.read.{name}": value for name, value in data.options.model_dump(mode="json").items()},
        "select.periods": [],
        "select.lines": [],
        "select.groups": [],
        "select.min_lines": 1,
        "select.floor": None,
        "fit.models": usual_models(data.triangles, data.flat_exposure),
        "fit.priors.exposure": "flat" if data.flat_exposure else "premium",
        **{f"tail.{loss}.factor": "auto" for loss in LOSSES},
        "dependency.models": ["recommended", "csr"],
        "margin.models": ["recommended", "csr"],
        "margin.scenarios": OWN_DATA_SCENARIOS,
        "margin.risk_adjustment": OWN_DATA_CONFIDENCE_LEVEL,
        "margin.horizon_without_preset": ["ultimate", "one-year"],
    }


def _input_name(path: Path) -> str:
    """Return where a data file is copied to. Its name may say what it holds, so only what DVC misreads is replaced."""
    return "input/" + re.sub(r"[^\w .,()+-]", "_", path.name)


def _of_the_copies(reading: Reading) -> Reading:
    """Return the reading with its files named as they are under input/."""
    sheets = (sheet.with_(file=Path(_input_name(Path(sheet.file))).name) for sheet in reading.sheets)
    return reading.with_(sheets=tuple(sheets))


def _plan_copies(root: Path, data: OwnData) -> dict[Path, Path]:
    """Return the source of each copy under input/, by its target. Refuse to overwrite a different file."""
    sources = list(data.files)
    if data.premium:
        sources.append(data.premium)
    copies: dict[Path, Path] = {}
    for source in sources:
        target = root / _input_name(source)
        if target in copies or (target.exists() and target.read_bytes() != source.read_bytes()):
            raise InputError(f"{target} would be overwritten by another file of that name; rename or remove one")
        copies[target] = source
    return copies


def _extend_gitignore(path: Path) -> None:
    """Add the lines of `IGNORED_BY_GIT` that the file lacks."""
    present = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    missing = [line for line in IGNORED_BY_GIT if line not in present]
    write(path, "".join(f"{line}\n" for line in present + missing))


def _default_params() -> str:
    """Return the text of a new params.yaml: the shipped file's layout and comments, with the default values.

    The values are reset because in a checkout the shipped file is also the one that runs change.
    """
    document = read_yaml(bundled(PARAMS).read_text(encoding="utf-8"), PARAMS)
    _reset_section(document, defaults())
    return dump_yaml(document)


def _reset_section(section: dict[str, object], values: dict[str, object]) -> None:
    """Make a section of a YAML document hold exactly `values`. It is changed in place, which keeps its comments."""
    for name in set(section) - set(values):
        del section[name]
    for name, value in values.items():
        subsection = section.get(name)
        if isinstance(value, dict) and isinstance(subsection, dict):
            _reset_section(subsection, value)
        else:
            assign(section, name, value)


def _example_selections(triangle: Triangle) -> str:
    """Return the text of a new selections.yaml. Each example is a comment, in the triangle's own origins and ages."""
    loss = next(iter(triangle.values))
    first_age = triangle.ages[0]
    second_age = triangle.ages[1] if len(triangle.ages) > 1 else first_age
    text = f"""\
# Your judgements, each with its reason. Until you select ultimates, those of the headline model are booked.
# Take the # off what you want, and run again: no model is refitted. Ages are months, where a link starts.
format: 1
default:
  # {loss}:
  #   average: volume  # or simple, medial, geometric
  #   recent: 5
  #   exclude: [{{origin: {_quoted(triangle.origins[0])}, age: {second_age}, why: one large claim}}]
  #   factors: {{{first_age}: {{value: 2.2, why: as last year}}}}
  #   tail: auto  # or a factor, or a curve
  # expected_loss_ratio: 0.68
  # ultimates:
  #   default: {{weights: {{{loss}_chain_ladder: 0.5, recommended: 0.5}}}}
  #   {_quoted(triangle.origins[-1])}: {{amount: 16000, why: pricing}}
  # spread: recommended  # the model whose distribution is moved to these ultimates
"""
    if triangle.line:
        text += f"""
# lines:  # overrides the default, key by key
#   {_quoted(triangle.line)}:
#     {loss}: {{average: simple}}
"""
    return text


def _quoted(label: str) -> str:
    """Quote a label from the user's file, so that YAML reads it as that very text."""
    return json.dumps(label, ensure_ascii=False)
