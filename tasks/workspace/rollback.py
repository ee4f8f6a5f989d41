"""A run that fails puts back the files that were there before it, so that a workspace never mixes two runs' results."""

import filecmp
import os
import shutil
import uuid
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from runoff.errors import InputError


@contextmanager
def restored_on_failure(root: Path, names: Sequence[Path], backup: Path) -> Iterator[None]:
    """Back up some files and folders, and put them back if the block fails or is interrupted.

    Args:
        root: The workspace's folder.
        names: What to protect, as paths from `root`. One that does not exist yet is removed again on failure.
        backup: The folder for the copies, which is deleted afterwards.

    Raises:
        InputError: If a file could not be put back. The copies are then kept, in a folder that the message names.
    """
    shutil.rmtree(backup, ignore_errors=True)
    for name in names:
        _back_up(root / name, backup / name)
    try:
        yield
    except BaseException as error:
        unrestored = []
        for name in names:
            try:
                _restore(backup / name, root / name)
            except OSError:  # the file has changed, and another program holds it
                unrestored.append(name)
        if unrestored:
            kept = backup.rename(backup.with_name(f"unrestored-{uuid.uuid4().hex[:8]}"))
            raise InputError(
                f"the run stopped, and {root / unrestored[0]} could not be put back. Close it wherever it is open, and "
                f"run again; its earlier content is in {kept}"
            ) from error
        raise
    finally:
        shutil.rmtree(backup, ignore_errors=True)


def _back_up(source: Path, copy: Path) -> None:
    """Copy a file or a folder, if it exists."""
    copy.parent.mkdir(parents=True, exist_ok=True)
    if source.is_dir():
        shutil.copytree(source, copy, copy_function=_link_or_copy)
    elif source.exists():
        shutil.copy2(source, copy)


def _link_or_copy(source: str, copy: str) -> None:
    """Back up one file of a folder. Those are replaced and never rewritten, so a hard link keeps the old content."""
    try:
        os.link(source, copy)
    except OSError:
        shutil.copy2(source, copy)


def _restore(copy: Path, path: Path) -> None:
    """Move `copy` back to `path`, or remove `path` if it has no copy. A file that has not changed is left alone.

    This only renames and deletes, so it works on a full disk.
    """
    if path.is_dir():
        shutil.rmtree(path)
    if not copy.exists():
        path.unlink(missing_ok=True)
        return
    is_unchanged = path.is_file() and filecmp.cmp(copy, path, shallow=False)
    if not is_unchanged:
        copy.replace(path)
