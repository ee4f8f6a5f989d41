"""Let DVC see the code that each stage runs.

In a checkout, `${code}` in dvc.yaml is the checkout, and DVC hashes the files itself. Elsewhere the code lies in an
environment that differs between machines, so `${code}` is a folder of small stamps, one digest for each path.
"""

import hashlib
import shutil
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from runoff.core.code_digest import imported_files
from runoff.core.files import PACKAGE, bundled, write

STAMPS = ".code"
ALL_CODE = ("flows", "runoff", "stan", "tasks")
AROUND_EVERY_STAGE = {"flows", "tasks/services"}  # they run it, and set its environment


def code_paths(stage: str) -> list[str]:
    """What a stage's imports reach. A module brings its whole folder, and so any data file that lies beside it."""
    paths = {"/".join(path.relative_to(PACKAGE.parent).parts[:2]) for path in imported_files(f"tasks.{stage}")}
    return sorted(paths | AROUND_EVERY_STAGE | ({"stan"} if "runoff/models" in paths else set()))


@cache
def installed_code() -> str:
    """A short digest of all the code that any stage runs."""
    return hashlib.sha256("".join(map(_digest, ALL_CODE)).encode()).hexdigest()[:12]


def stamp(root: Path, paths: Iterable[str]) -> None:
    """Bring a workspace's stamps of these paths up to date with the installed code."""
    stamps = {root / STAMPS / name: _digest(name) + "\n" for name in set(paths)}
    found = {path: path.read_text(errors="replace") for path in (root / STAMPS).rglob("*") if path.is_file()}
    if found.keys() != stamps.keys():  # another version's layout
        shutil.rmtree(root / STAMPS, ignore_errors=True)
        found = {}
    for path, value in stamps.items():
        if found.get(path) != value:
            write(path, value)


def _digest(name: str) -> str:
    path = bundled(name) if name == "stan" else PACKAGE.parent / name
    paths = [path] if path.is_file() else sorted(p for p in path.rglob("*") if p.is_file() and p.suffix != ".pyc")
    return hashlib.sha256(b"".join(p.read_bytes().replace(b"\r\n", b"\n") for p in paths)).hexdigest()
