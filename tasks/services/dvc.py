"""DVC decides which stages are stale, and records the ones that ran."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

from runoff.closing.close import CLOSES, NOT_OF_THE_CLOSE, close_folders
from runoff.core.files import write
from runoff.errors import InputError
from tasks.execution import progress
from tasks.services import git
from tasks.services.dvc_file import sync_dvc_file
from tasks.workspace.checks import named_files
from tasks.workspace.folder import READING, Workspace
from tasks.workspace.rollback import restored_on_failure

STAGES = ("pull", "select", "fit", "validate", "dependency", "book", "margin", "diversify", "review", "report", "track")


def initialise(root: Path) -> None:
    """Set DVC up in `root`, unless it is. So is Git, if installed, as `dvc exp` and `dvc metrics diff` need it."""
    from dvc.repo import Repo

    if (root / ".dvc" / "config").exists():
        return
    _silence_dvc()
    if git.is_installed() and not git.tracks(root):
        git.succeeds(root, "init", "--quiet")
    uses_git = git.tracks(root)
    is_subfolder = uses_git and not (root / ".git").exists()
    with (
        Repo.init(str(root), no_scm=not uses_git, force=True, subdir=is_subfolder) as repo,
        repo.config.edit() as config,
    ):
        config["core"].update(analytics=False, check_update=False)


class Repository:
    """One workspace's DVC repository. Opening it sets DVC up if need be, and brings dvc.yaml up to date.

    Targets are named from inside the workspace, as DVC splits a path at any `@`.
    """

    def __init__(self, workspace: Workspace) -> None:
        from dvc.repo import Repo

        self._workspace = workspace
        initialise(workspace.root)
        sync_dvc_file(workspace, STAGES)
        _silence_dvc()
        config = None if git.tracks(workspace.root) else {"core": {"no_scm": True}}
        self._repo: Any = Repo(str(workspace.root), config=config)
        if workspace.settings.run.push and not self._repo.config["core"].get("remote"):
            raise InputError("setting run.push needs a default DVC remote: dvc remote add --default NAME URL")

    def version_inputs(self) -> None:
        """`dvc add` each data file that lies in the workspace, unless Git already holds it."""
        root = self._workspace.root
        for name in named_files(self._workspace)["pull"]:
            if name == READING:  # it is edited by hand, and `dvc add` would hide it from Git
                continue
            path = root / name
            if path.resolve().is_relative_to(root) and not self._repo.scm.is_tracked(str(path)):
                self._add_if_changed(str(path.resolve().relative_to(root)))

    def version_closes(self) -> None:
        """`dvc add` each close that DVC does not know. One that it knows is never added again, whatever has changed."""
        root = self._workspace.root
        for folder in close_folders(root):
            if not Path(f"{folder}.dvc").exists():
                _ignore_stray_files(root)
                with chdir(root):
                    self._repo.add(folder.relative_to(root).as_posix(), relink=False)

    def forget_close(self, folder: Path) -> None:
        """Delete the `.dvc` file of a close that is about to be renamed. Its files stay, in DVC's cache too."""
        Path(f"{folder}.dvc").unlink()

    def read_at(self, commit: str, name: str) -> bytes:
        """Read a file of the workspace as it was at a Git commit, whether Git or DVC holds it."""
        try:
            with chdir(self._workspace.root), self._repo.switch(commit):
                return bytes(self._repo.dvcfs.read_bytes(f"/{name}"))
        except Exception as error:  # DVC, Git and each kind of remote have errors of their own
            raise InputError(
                f"that Git revision has no {name}, or DVC's cache lacks it; `dvc fetch --all-commits` may bring it"
            ) from error

    def push_if_asked(self) -> None:
        """Send the data and results to the default DVC remote, if the setting run.push is on."""
        if self._workspace.settings.run.push:
            count = self._repo.push()
            progress.say("push", f"{count} file(s) sent to the DVC remote")

    def stale(self, *stages: str) -> bool:
        """Whether any of these stages has code, settings, inputs or outputs other than those in dvc.lock."""
        with chdir(self._workspace.root):
            return bool(self._repo.status(targets=[f"dvc.yaml:{stage}" for stage in stages]))

    def record(self, stage: str) -> None:
        """Enter a stage that has just run in dvc.lock, and its outputs in DVC's cache."""
        with chdir(self._workspace.root):
            self._repo.commit(f"dvc.yaml:{stage}", force=True, relink=False)

    def record_despite(self, dependency: str, stages: Sequence[str]) -> None:
        """Record each of these stages that is stale only for one `dependency`, which cannot have changed it."""
        with chdir(self._workspace.root):
            status = self._repo.status(targets=[f"dvc.yaml:{stage}" for stage in stages])
        for stage in stages:
            changes = [change for name, found in status.items() if name.split(":")[-1] == stage for change in found]
            changed = [Path(path) for change in changes if "changed deps" in change for path in change["changed deps"]]
            if len(changes) == 1 and changed == [Path(dependency)]:
                self.record(stage)

    @contextmanager
    def all_or_nothing(self) -> Iterator[None]:
        """If the block fails, put back the data, results and dvc.lock that were there before it."""
        root = self._workspace.root
        stages = [stage for stage in self._repo.index.stages if getattr(stage, "name", None) in STAGES]
        outputs = [Path(output.fs_path).relative_to(root) for stage in stages for output in stage.outs]
        with restored_on_failure(root, [*outputs, Path("dvc.lock")], backup=self._workspace.private / "before"):
            yield

    def _add_if_changed(self, name: str) -> None:
        """`dvc add` a file, by its path from the workspace, if it is new to DVC or has changed."""
        pointer = f"{name}.dvc"
        with chdir(self._workspace.root):
            if not Path(pointer).exists() or self._repo.status(targets=[pointer]):
                self._repo.add(name, relink=False)


def _ignore_stray_files(root: Path) -> None:
    """Have DVC pass over what Excel and file managers leave in a close that is looked at."""
    path = root / ".dvcignore"
    present = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    patterns = (f"/{CLOSES}/*/**/{start}*" for start in NOT_OF_THE_CLOSE)
    if missing := [pattern for pattern in patterns if pattern not in present]:
        write(path, "".join(f"{line}\n" for line in (*present, *missing)))


def _silence_dvc() -> None:
    logging.getLogger("dvc").setLevel(logging.CRITICAL)
