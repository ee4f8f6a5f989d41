"""DVC decides which stages are stale, and records the ones that ran."""

import filecmp
import logging
import os
import re
import shutil
import subprocess
import uuid
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

from runoff.core.files import bundled, write
from runoff.core.yaml_text import dump_yaml, plain, read_yaml
from runoff.errors import InputError
from tasks.execution import progress
from tasks.workspace import code_stamps
from tasks.workspace.checks import named_files
from tasks.workspace.folder import SELECTIONS, Workspace

STAGES = ("pull", "select", "fit", "validate", "dependency", "book", "margin", "diversify", "review", "report", "track")


def initialise(root: Path) -> None:
    """Set DVC up, with Git where there is one, as `dvc exp` and `dvc metrics diff` need it."""
    from dvc.repo import Repo

    if (root / ".dvc" / "config").exists():
        return
    logging.getLogger("dvc").setLevel(logging.CRITICAL)
    if shutil.which("git") and not _tracked_by_git(root):
        _git(root, "init", "--quiet")
    tracked = _tracked_by_git(root)
    subdir = tracked and not (root / ".git").exists()
    with Repo.init(str(root), no_scm=not tracked, force=True, subdir=subdir) as repo, repo.config.edit() as config:
        config["core"].update(analytics=False, check_update=False)


def sync_pipeline(workspace: Workspace) -> None:
    """Make dvc.yaml list this version's stages, their code, and the files that the settings name. Other stages stay."""
    path = workspace.root / "dvc.yaml"
    document = read_yaml(path.read_text(encoding="utf-8"), path.name)
    if not isinstance(document, dict) or not isinstance(document.get("stages"), dict):
        raise InputError("dvc.yaml has no stages; delete it and run `runoff init .` to write it again")
    template, before = read_yaml(bundled("dvc.yaml").read_text(encoding="utf-8"), path.name), plain(document)
    stamped = workspace.root != bundled("dvc.yaml").parent and not (workspace.root / "runoff" / "api.py").exists()
    code = {name: [code_stamps.OF_A_STAGE + name] if stamped else code_stamps.code_paths(name) for name in STAGES}
    named = named_files(workspace)
    outs = {out for stage in template["stages"].values() for out in stage.get("outs", []) if isinstance(out, str)}
    written = read_yaml((workspace.root / "params.yaml").read_text(encoding="utf-8-sig"), "params.yaml")
    for name, stage in template["stages"].items():
        stage["deps"][:] = [
            *(dep for dep in stage["deps"] if dep in outs),
            *(f"${{code}}/{path}" for path in code[name]),
            *(file.replace("${", r"\${") for file in named.get(name, [])),
        ]
        stage["params"][:] = [key for key in stage["params"] if _is_written(written, key)]
        document["stages"][name] = stage
    if stamped:
        others = [item for item in document.get("vars", []) if "code" not in item]
        document["vars"] = [{"code": code_stamps.STAMPS}, *others]
        code_stamps.stamp(workspace.root, (path for paths in code.values() for path in paths))
        _keep_line_ends(workspace.root, [f"{code_stamps.STAMPS}/**", *(f for files in named.values() for f in files)])
    plots = document.setdefault("plots", [])
    plots += [plot for plot in template["plots"] if not any(next(iter(plot)) in own for own in plots)]
    if plain(document) != before:
        write(path, dump_yaml(document))


def _keep_line_ends(root: Path, names: list[str]) -> None:
    """DVC hashes bytes, so Git must not change those of a dependency, as core.autocrlf would."""
    path = root / ".gitattributes"
    before = path.read_bytes() if path.exists() else b""
    inside = (name for name in names if not Path(name).is_absolute() and not name.startswith(".."))
    patterns = dict.fromkeys(re.sub(r"[^\w./*-]+", "*", name, flags=re.ASCII) for name in (*inside, SELECTIONS))
    lines = [line for pattern in patterns if (line := f"/{pattern} -text".encode()) not in before.splitlines()]
    if lines:
        write(path, b"\n".join([*before.splitlines(), *lines, b""]))


def _is_written(settings: Any, key: str) -> bool:
    """DVC refuses a parameter that params.yaml lacks, as an older workspace may a single setting."""
    section, _, name = key.partition(".")
    return not name or name in (settings.get(section) or {})


class Repository:
    """One workspace's DVC repository. Targets are named from inside it, as DVC splits a path at any `@`."""

    def __init__(self, workspace: Workspace) -> None:
        from dvc.repo import Repo

        self.workspace = workspace
        initialise(workspace.root)
        sync_pipeline(workspace)
        logging.getLogger("dvc").setLevel(logging.CRITICAL)
        config = None if _tracked_by_git(workspace.root) else {"core": {"no_scm": True}}
        self.repo: Any = Repo(str(workspace.root), config=config)
        if workspace.settings.run.push and not self.repo.config["core"].get("remote"):
            raise InputError("setting run.push needs a default DVC remote: dvc remote add --default NAME URL")

    def version_inputs(self) -> None:
        """`dvc add` each data file that lies in the workspace, unless Git already holds it."""
        root = self.workspace.root
        for path in (root / name for name in named_files(self.workspace)["pull"]):
            if path.resolve().is_relative_to(root) and not self.repo.scm.is_tracked(str(path)):
                name = str(path.resolve().relative_to(root))
                with chdir(root):
                    if not Path(f"{name}.dvc").exists() or self.repo.status(targets=[f"{name}.dvc"]):
                        self.repo.add(name, relink=False)

    def push_if_asked(self) -> None:
        if self.workspace.settings.run.push:
            progress.say("push", f"{self.repo.push()} file(s) sent to the DVC remote")

    def stale(self, *stages: str) -> bool:
        with chdir(self.workspace.root):
            return bool(self.repo.status(targets=[f"dvc.yaml:{stage}" for stage in stages]))

    def record(self, stage: str) -> None:
        with chdir(self.workspace.root):
            self.repo.commit(f"dvc.yaml:{stage}", force=True, relink=False)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """If the block fails, put back the data, results and dvc.lock that were there before it."""
        root, saved = self.workspace.root, self.workspace.private / "before"
        outs = [
            Path(out.fs_path)
            for stage in self.repo.index.stages
            if getattr(stage, "name", None) in STAGES
            for out in stage.outs
        ]
        names = [path.relative_to(root) for path in (*outs, root / "dvc.lock")]
        shutil.rmtree(saved, ignore_errors=True)
        for name in names:
            _copy(root / name, saved / name)
        try:
            yield
        except BaseException as error:
            if held := [name for name in names if not _restored(saved / name, root / name)]:
                kept = saved.rename(saved.with_name(f"unrestored-{uuid.uuid4().hex[:8]}"))
                raise InputError(
                    f"the run stopped, and {root / held[0]} could not be put back. Close it wherever it is open, and "
                    f"run again; its earlier content is in {kept}"
                ) from error
            raise
        finally:
            shutil.rmtree(saved, ignore_errors=True)


def _copy(source: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, copy, copy_function=_link_or_copy)
    elif source.exists():
        shutil.copy2(source, copy)


def _link_or_copy(source: str, copy: str) -> None:
    """Files in these folders are replaced and never rewritten, so a hard link keeps the old content."""
    try:
        os.link(source, copy)
    except OSError:
        shutil.copy2(source, copy)


def _restored(copy: Path, path: Path) -> bool:
    """Renames only, so it works on a full disk. False if the file has changed, and another program holds it."""
    try:
        if path.is_dir():
            shutil.rmtree(path)
        if not copy.exists():
            path.unlink(missing_ok=True)
        elif not (path.is_file() and filecmp.cmp(copy, path, shallow=False)):
            copy.replace(path)
    except OSError:
        return False
    return True


def _tracked_by_git(root: Path) -> bool:
    """Whether `root` lies in a Git work tree that does not ignore it."""
    if not shutil.which("git"):
        return (root / ".git").exists()
    return _git(root, "rev-parse", "--show-toplevel") and not _git(root, "check-ignore", "--quiet", "dvc.yaml")


def _git(root: Path, *arguments: str) -> bool:
    return subprocess.run(["git", *arguments], cwd=root, capture_output=True, check=False).returncode == 0
