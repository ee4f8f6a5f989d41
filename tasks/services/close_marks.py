"""A close that is in place is made known here: DVC versions it, Git tags it, and MLflow marks its run.

These follow the rename that signs it, so a note in the workspace says that they are due until all are done. The next
`runoff close` or `runoff run` finishes what an interruption left.
"""

from pathlib import Path

from runoff.closing.close import CLOSES, Close, close_folders
from runoff.closing.writing import discard_unfinished
from runoff.core import files
from runoff.errors import ServiceError
from tasks.services import git, mlflow, records
from tasks.services.dvc import Repository
from tasks.workspace.checks import BOOKING_STAGES, named_files
from tasks.workspace.code_stamps import STAMPS
from tasks.workspace.folder import PARAMS, Workspace

DUE = "close-to-mark"  # under the private folder; it holds the close's name
# What a clone needs beside the user's files, which DVC's `.dvc` files stand for where it versions them.
FOR_A_CLONE = (PARAMS, "dvc.yaml", "dvc.lock", ".dvc", ".dvcignore", ".gitattributes", STAMPS, CLOSES)
IGNORE_LISTS = (".gitignore", "data/.gitignore", "results/.gitignore")


def note_as_due(workspace: Workspace, name: str) -> None:
    files.write(workspace.private / DUE, name)


def finish(workspace: Workspace, repository: Repository) -> str | None:
    """Version every close that DVC lacks, and mark one that is due. Return its Git tag, or "" with no Git.

    Returns None if none was due.
    """
    discard_unfinished(workspace.root)
    repository.version_closes()
    note = workspace.private / DUE
    if not note.exists():
        return None
    folder = workspace.root / CLOSES / note.read_text(encoding="utf-8")
    tag = None
    if folder in close_folders(workspace.root):
        close = Close(folder)
        if close.record.valuation_months >= workspace.valuation():  # results rest only on the closes before them
            repository.record_despite(f"{CLOSES}/{close.name}", BOOKING_STAGES)
        tag = _mark(workspace, close)
    note.unlink()
    return tag


def _mark(workspace: Workspace, close: Close) -> str:
    """Tag a close in Git and in MLflow. One's failure does not hold up the other."""
    record = close.record
    signature = record.signature
    tags = {
        "close": record.valuation,
        "close_revision": str(signature.revision),
        "close_status": "reopened" if close.is_reopened else "signed",
        "signed_by": signature.by,
        "close_sha256": close.digest,
    }
    stands = f"the close {close.name} is in place, and the next `runoff run` will try again to mark it"
    try:
        return "" if close.is_reopened else _tag_in_git(workspace, close)
    except ServiceError as error:
        raise ServiceError(f"{stands}. {error}") from error
    finally:
        with mlflow.explained(f"{stands} in MLflow"):
            records.log(workspace)
            mlflow.tag_run(workspace, record.run, tags)


def _tag_in_git(workspace: Workspace, close: Close) -> str:
    if not (git.is_installed() and git.tracks(workspace.root)):
        return ""
    signature = close.record.signature
    tag = f"close-{close.name}" + (f"-revision-{signature.revision}" if signature.revision > 1 else "")
    message = f"Sign the close of {close.record.valuation}\n\nSigned by {signature.by}\nSHA-256 {close.digest}\n"
    return git.commit_and_tag(workspace.root, _files_for_git(workspace), tag, message, signature.by)


def _files_for_git(workspace: Workspace) -> list[str]:
    """List what makes the workspace again. Git itself leaves out what is absent, and what DVC has it ignore."""
    root = workspace.root
    named = {name for names in named_files(workspace).values() for name in names}
    inside = [Path(name) for name in named if (root / name).resolve().is_relative_to(root.resolve())]
    with_pointers = [name for path in inside for name in (path, Path(f"{path}.dvc"), path.with_name(".gitignore"))]
    return [*FOR_A_CLONE, *IGNORE_LISTS, *(path.as_posix() for path in with_pointers)]
