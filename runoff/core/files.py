"""This module writes files atomically, checksums them, and finds those that ship with the package."""

import hashlib
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
PARTIAL = ".partial"  # ends the name of a file that is still being written


def bundled(name: str) -> Path:
    """Locate `stan`, `dvc.yaml` or `params.yaml`: inside the package in a wheel, beside it in a checkout."""
    inside = PACKAGE / "_bundled"
    folder = inside if inside.is_dir() else PACKAGE.parent
    return folder / name


def user_cache() -> Path:
    """Locate the folder for what belongs to the user's machine and not to a workspace, such as compiled programs."""
    cache_home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(cache_home) / "runoff"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it has been written in full."""
    scratch = _scratch_path(path)
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        try:
            scratch.replace(path)
        except PermissionError as error:  # as Windows answers while Excel has the file
            message = f"cannot replace {path}; close it wherever it is open, and run again"
            raise PermissionError(error.errno, message) from None
    finally:
        scratch.unlink(missing_ok=True)


def write(path: Path, content: bytes | str) -> None:
    """Write a whole file atomically; text is UTF-8."""
    with atomic(path) as scratch:
        scratch.write_bytes(content.encode() if isinstance(content, str) else content)


def link(source: Path, path: Path) -> None:
    """Hard-link `path` to `source`, or copy it where the disk cannot. Neither may then be rewritten in place."""
    if path.exists() and path.samefile(source):
        return
    scratch = _scratch_path(path)
    try:
        os.link(source, scratch)
    except OSError:
        write(path, source.read_bytes())
    else:
        scratch.replace(path)


def checksum(path: Path) -> str:
    """The SHA-256 of a file, in hex."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _scratch_path(path: Path) -> Path:
    """Make the folder of `path`, and choose an unused name in it. A rename within one folder is atomic."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{uuid.uuid4().hex}{PARTIAL}")
