"""Git is asked here about a workspace, and told of its closes. Without Git, a workspace works all the same."""

import re
import shutil
import subprocess
from collections.abc import Iterable
from pathlib import Path

from runoff.errors import ServiceError


def is_installed() -> bool:
    return shutil.which("git") is not None


def tracks(root: Path) -> bool:
    """Whether `root` lies in a Git work tree that does not ignore it."""
    if not is_installed():
        return (root / ".git").exists()
    return succeeds(root, "rev-parse", "--show-toplevel") and not succeeds(root, "check-ignore", "--quiet", "dvc.yaml")


def succeeds(root: Path, *arguments: str) -> bool:
    """Run a Git command in `root`, silently, and say whether its exit status was 0."""
    return _run(root, arguments).returncode == 0


def commit_named(root: Path, revision: str) -> str | None:
    """Return the commit that a branch, a tag or any other revision names; None if it names none."""
    if not is_installed() or revision.startswith("-"):
        return None
    return _run(root, ["rev-parse", "--verify", "--quiet", f"{revision}^{{commit}}"]).stdout.strip() or None


def commit_and_tag(root: Path, names: Iterable[str], tag: str, message: str, author: str) -> str:
    """Commit these files of the workspace and no others, and tag that commit. Return the tag's whole name.

    In a subfolder of a repository the tag starts with that folder, as another workspace may close on the same date.
    `author` is used only where Git has not been told who the user is. A tag that exists is left as it is.
    """
    prefix = _output(root, "rev-parse", "--show-prefix").strip()
    tag = re.sub(r"[^\w/-]+", "-", prefix, flags=re.ASCII).lstrip("-") + tag
    if succeeds(root, "rev-parse", "--verify", "--quiet", f"refs/tags/{tag}"):
        if message.strip() not in _output(root, "tag", "--list", "--format=%(contents)", tag):
            raise ServiceError(f"Git has a tag {tag} of something else; delete or rename it")
        return tag
    identity = (
        [] if succeeds(root, "var", "GIT_COMMITTER_IDENT") else ["-c", f"user.name={author}", "-c", "user.email="]
    )
    listing = ("--literal-pathspecs", "ls-files", "-z", "--cached", "--others", "--exclude-standard", "--", *names)
    paths = sorted(set(_output(root, *listing).split("\0")) - {""})
    _output(root, "--literal-pathspecs", "add", "--all", "--", *paths)
    _output(root, *identity, "--literal-pathspecs", "commit", "--allow-empty", "--only", "-m", message, "--", *paths)
    _output(root, *identity, "tag", "--annotate", "--cleanup=verbatim", "-m", message, tag)
    return tag


def _output(root: Path, *arguments: str) -> str:
    done = _run(root, arguments)
    if done.returncode:
        raise ServiceError(f"Git failed: {' '.join((done.stderr or done.stdout).split())}")
    return done.stdout


def _run(root: Path, arguments: Iterable[str]) -> subprocess.CompletedProcess[str]:
    command = ["git", *arguments]
    return subprocess.run(command, cwd=root, capture_output=True, check=False, encoding="utf-8", errors="replace")
