"""A close is put in place here, or reopened. Each happens by one rename, so an interruption leaves all or nothing."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from runoff.closing.close import CHECKSUMS, CLOSES, FIT, RECORD, REOPENING, Close, Record, folder_name, signed_files
from runoff.core import files

SCRATCH = f".signing{files.PARTIAL}"  # under CLOSES, as a rename is atomic only within one disk


@contextmanager
def new_close(root: Path, record: Record) -> Iterator[Path]:
    """Yield an empty folder to fill. If the block succeeds, it becomes the close of `record` in the workspace."""
    discard_unfinished(root)
    scratch = root / CLOSES / SCRATCH
    scratch.mkdir(parents=True)
    try:
        yield scratch
        files.write(scratch / RECORD, record.to_text())
        checksums = (f"{files.checksum(path)}  {name}\n" for name, path in signed_files(scratch).items())
        files.write(scratch / CHECKSUMS, "".join(checksums))
        scratch.rename(root / CLOSES / folder_name(record.valuation))
    finally:
        discard_unfinished(root)


def discard_unfinished(root: Path) -> None:
    """Delete what a signing that was killed has left. It holds only copies."""
    shutil.rmtree(root / CLOSES / SCRATCH, ignore_errors=True)


def keep(source: Path, copy: Path) -> None:
    """Put a file in a close. A fit is large and is never edited, so it shares its space with the retained one."""
    if source.suffix == FIT:
        files.link(source, copy)
        return
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, copy)
    with copy.open("rb+") as file:
        os.fsync(file.fileno())


def reopened(close: Close, why: str, when: str) -> Close:
    """Set a close aside under its revision's number, with the reason, so that its date can be signed again."""
    files.write(close.folder / REOPENING, json.dumps({"why": why, "reopened_at": when}, ensure_ascii=False) + "\n")
    folder = close.folder.with_name(f"{close.name}.revision-{close.record.signature.revision}")
    return Close(close.folder.rename(folder))
