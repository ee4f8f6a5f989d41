"""The results that `runoff compare` sets side by side are found here: in a close, in a Git revision, or on file.

Each is described by what ran, as dvc.lock and its own tables have it, and not by files that were edited afterwards.
"""

import io
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from runoff.booking.answers import ANSWERED
from runoff.booking.selections_document import leaves
from runoff.closing.close import CLOSES, Close, all_closes, folder_name
from runoff.closing.comparison import Comparison, Version, compare
from runoff.core.csv_tables import read_csv
from runoff.core.yaml_text import plain, read_yaml
from runoff.errors import InputError
from tasks.services import git
from tasks.services.dvc import STAGES, Repository
from tasks.workspace.folder import SELECTIONS, SOURCE_RECORD, Workspace
from tasks.workspace.lock import locked
from tasks.workspace.provenance import RUN_RECORD

DRAFT = "draft"
CHECKSUM_DIGITS = 12  # enough to tell two files apart by eye
Reader = Callable[[str], bytes]  # gives a file's content by its path from the workspace


def compare_versions(root: Path, first: str | None = None, second: str | None = None) -> Comparison:
    """Compare two of the closes, the Git revisions and the `DRAFT`: by default the latest close, and the draft."""
    with locked(root):
        workspace = Workspace.at(root)
        if not workspace.settings.reads_own_files:
            raise InputError("this workspace is a study of Schedule P; compare its runs with `runoff ui`")
        closes = all_closes(root)
        if first is None and not closes:
            raise InputError("there is no close to compare with; sign one with `runoff close`, or name a Git revision")
        names = [first or closes[-1].name, second or DRAFT]
        return compare(*(_version(workspace, closes, name) for name in names))


def _version(workspace: Workspace, closes: list[Close], name: str) -> Version:
    root = workspace.root
    if name == DRAFT:
        is_stale = (root / "dvc.lock").exists() and Repository(workspace).stale(*STAGES)
        description = "the last run, which is not up to date" if is_stale else "the present draft"
        return _read(name, description, lambda path: workspace.existing(path).read_bytes())
    exact = [close for close in closes if close.name == name]
    named = exact or [close for close in closes if folder_name(close.record.valuation) == name]
    if named:
        close = named[-1]
        close.require_unchanged()
        description = f"signed by {close.record.signature.by}" + (", and reopened" if close.is_reopened else "")
        return _read(close.name, description, lambda path: (close.folder / path).read_bytes())
    commit = git.commit_named(root, name)
    if commit is None:
        raise InputError(
            f"{name!r} is not a close, a Git revision or `{DRAFT}`; `runoff close --list` shows the closes"
        )
    return _read(name, f"Git commit {commit[:CHECKSUM_DIGITS]}", partial(Repository(workspace).read_at, commit))


def _read(name: str, description: str, read: Reader) -> Version:
    stages = plain(read_yaml(read("dvc.lock").decode(), "dvc.lock"))["stages"]
    headline = read_csv(io.BytesIO(read("results/headline.csv")))
    run = json.loads(read(RUN_RECORD))
    source = json.loads(read(SOURCE_RECORD))
    settings = {}
    for stage in STAGES:
        for entry in leaves(stages.get(stage, {}).get("params", {}).get("params.yaml", {})):
            settings[".".join(entry.keys)] = "" if entry.value in (None, []) else str(entry.value)
    files = {path: digest[:CHECKSUM_DIGITS] for path, digest in source["files"].items()}
    data = {"valuation": ", ".join(dict.fromkeys(headline["valuation"])), **_named_files(stages), **files}
    selections = {f"company {name}": value for name, value in run.get("company", {}).items()} | _judgements(read)
    software = {name: value for name, value in run["provenance"].items() if not name.startswith("data_")}
    made_from = {"data": data, "selections": selections, "settings": settings, "software": software}
    return Version(name, description, headline, made_from)


def _named_files(stages: dict[str, Any]) -> dict[str, str]:
    """Give the checksum of each of the user's files that the stages read, apart from the selections."""
    outputs = {output["path"] for stage in stages.values() for output in stage.get("outs", [])}
    checksums = {}
    for stage in ("pull", "book"):
        for dependency in stages[stage]["deps"]:
            path = dependency["path"]
            is_code = path.removeprefix("./").split("/")[0] in (".code", "runoff", "tasks", "flows", "stan")
            if not (is_code or path in outputs or path == SELECTIONS or path.startswith(f"{CLOSES}/")):
                checksums[path] = dependency["md5"][:CHECKSUM_DIGITS]
    return checksums


def _judgements(read: Reader) -> dict[str, str]:
    """Give each line's selections and answers. The items of one list, such as its loads, are joined."""
    values: dict[str, list[str]] = {}
    for row in read_csv(io.BytesIO(read("results/judgements.csv"))).itertuples():
        values.setdefault(f"{row.line} {row.group}".strip() + f": {row.selection}", []).append(row.value)
    decisions = read_csv(io.BytesIO(read("results/decisions.csv")))
    for row in decisions[decisions["status"] == ANSWERED].itertuples() if "status" in decisions else ():
        values[f"{row.line} {row.group}".strip() + f": answer to {row.code}"] = [row.answer]
    return {name.removeprefix(": "): "; ".join(items) for name, items in values.items()}
