"""A workspace's dvc.yaml is kept in step here with the installed code and with the workspace's settings.

The dvc.yaml that ships with Runoff is the template. Each stage's dependencies are then worked out anew: the outputs of
earlier stages, the code that it runs, and the user's files that it reads.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from runoff.core.files import bundled, write
from runoff.core.yaml_text import dump_yaml, plain, read_yaml
from runoff.errors import InputError
from tasks.workspace import code_stamps
from tasks.workspace.checks import named_files
from tasks.workspace.folder import COMMENTARY, PARAMS, SELECTED_TRIANGLES, SELECTIONS, Workspace

# DVC notices a dependency that comes, but not one that goes. So the report lists this file, which it reads in any
# case, exactly when there is no commentary: deleting the commentary then brings a new dependency.
IN_PLACE_OF_COMMENTARY = SELECTED_TRIANGLES


def sync_dvc_file(workspace: Workspace, stages: Sequence[str]) -> None:
    """Make dvc.yaml list this version's stages, their code, and the files that the settings name.

    Stages and plots that the user has added stay. `stages` are the names of Runoff's own.
    """
    root = workspace.root
    path = root / "dvc.yaml"
    document = read_yaml(path.read_text(encoding="utf-8"), path.name)
    if not isinstance(document, dict) or not isinstance(document.get("stages"), dict):
        raise InputError("dvc.yaml has no stages; delete it and run `runoff init .` to write it again")
    template = read_yaml(bundled("dvc.yaml").read_text(encoding="utf-8"), path.name)
    before = plain(document)

    uses_stamps = not _is_a_checkout(root)
    if uses_stamps:
        code = {name: [code_stamps.STAGE_STAMP_PREFIX + name] for name in stages}
    else:
        code = {name: code_stamps.code_paths(name) for name in stages}
    user_files = named_files(workspace)
    for name, stage in _filled_stages(template, root, code, user_files).items():
        document["stages"][name] = stage
    if uses_stamps:
        _point_code_at_stamps(document)
        code_stamps.stamp(root, [stamp for stamps in code.values() for stamp in stamps])
        all_user_files = [name for names in user_files.values() for name in names]
        _keep_line_ends(root, [f"{code_stamps.STAMPS}/**", *all_user_files])
    _add_missing_plots(document, template)

    if plain(document) != before:
        write(path, dump_yaml(document))


def _is_a_checkout(root: Path) -> bool:
    """Whether the workspace is Runoff's own source tree, where DVC can hash the code itself."""
    return root == bundled("dvc.yaml").parent or (root / "runoff" / "api.py").exists()


def _filled_stages(
    template: Any, root: Path, code: dict[str, list[str]], user_files: dict[str, list[str]]
) -> dict[str, Any]:
    """Give the template's stages this workspace's dependencies and parameters, and return them by name.

    Their lists are changed in place, which keeps their layout and comments.

    Args:
        template: The shipped dvc.yaml, as read.
        root: The workspace's folder.
        code: By stage, the paths of its code or its stamps, from the folder `${code}`.
        user_files: By stage, the user's files that it reads.
    """
    stages = template["stages"]
    outputs = {output for stage in stages.values() for output in stage.get("outs", []) if isinstance(output, str)}
    params = read_yaml((root / PARAMS).read_text(encoding="utf-8-sig"), PARAMS)
    for name, stage in stages.items():
        from_earlier_stages = [path for path in stage["deps"] if path in outputs]
        if name == "report":
            from_earlier_stages = [path for path in from_earlier_stages if path != IN_PLACE_OF_COMMENTARY]
            if COMMENTARY not in user_files[name]:
                from_earlier_stages.append(IN_PLACE_OF_COMMENTARY)
        code_paths = ["${code}/" + path for path in code[name]]
        escaped_files = [path.replace("${", r"\${") for path in user_files.get(name, [])]  # or DVC reads a variable
        stage["deps"][:] = from_earlier_stages + code_paths + escaped_files
        stage["params"][:] = [key for key in stage["params"] if _has_parameter(params, key)]
    return stages


def _has_parameter(params: Any, key: str) -> bool:
    """Whether params.yaml, as read, has `key`: a whole section, which is always there, or `section.name`.

    DVC refuses a parameter that the file lacks, and an older workspace may lack a single setting.
    """
    section, _, name = key.partition(".")
    return not name or name in (params.get(section) or {})


def _point_code_at_stamps(document: dict[str, Any]) -> None:
    """Set dvc.yaml's variable `code` to the folder of stamps, and keep its other variables."""
    other_variables = [entry for entry in document.get("vars", []) if "code" not in entry]
    document["vars"] = [{"code": code_stamps.STAMPS}, *other_variables]


def _add_missing_plots(document: dict[str, Any], template: Any) -> None:
    """Add the template's plots that dvc.yaml lacks. Each is a mapping with one key, the plot's name."""
    plots = document.setdefault("plots", [])
    missing = []
    for plot in template["plots"]:
        name = next(iter(plot))
        if not any(name in present for present in plots):
            missing.append(plot)
    plots += missing


def _keep_line_ends(root: Path, names: list[str]) -> None:
    """Mark these files and the selections in .gitattributes, so that Git never changes their line ends.

    DVC hashes bytes, so core.autocrlf would otherwise make a stage stale. Files outside the workspace are left out.
    """
    path = root / ".gitattributes"
    present = path.read_bytes().splitlines() if path.exists() else []
    inside = [name for name in names if not Path(name).is_absolute() and not name.startswith("..")]
    patterns = dict.fromkeys(_as_git_pattern(name) for name in [*inside, SELECTIONS])
    wanted = [f"/{pattern} -text".encode() for pattern in patterns]
    missing = [line for line in wanted if line not in present]
    if missing:
        write(path, b"\n".join(present + missing) + b"\n")


def _as_git_pattern(name: str) -> str:
    """Put a wildcard for each run of spaces, accents or other unusual characters, so that no quoting is needed."""
    return re.sub(r"[^\w./*-]+", "*", name, flags=re.ASCII)
