"""Let DVC see the code that each stage runs.

In a checkout, `${code}` in dvc.yaml is the checkout, and DVC hashes the files itself. Elsewhere the code lies in an
environment that differs between machines, so `${code}` is a folder of small stamps, one digest for each stage.

DVC has no hook that runs before it looks at them, and a stage that always ran would never let `dvc status` be clean.
So runoff_stamps.pth, which Python reads as it starts, calls `refresh` when the program is DVC in such a workspace.
"""

import hashlib
import shutil
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path

from runoff.core.code_digest import imported_files
from runoff.core.files import PACKAGE, bundled, write

STAMPS = ".code"
OF_A_STAGE = "runoff/stages/"  # a stamp's name; those of 0.1.0 are named by a path of the code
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
    stamps = {root / STAMPS / name: f"{_digest(name)}\n".encode() for name in set(paths)}
    found = {path: path.read_bytes() for path in (root / STAMPS).rglob("*") if path.is_file()}
    if found.keys() != stamps.keys():  # another version's layout
        shutil.rmtree(root / STAMPS, ignore_errors=True)
        found = {}
    for path, value in stamps.items():
        if found.get(path) != value:
            write(path, value)


def refresh() -> None:
    """Bring the stamps of the workspace that holds the working directory up to date."""
    here = Path.cwd()
    root = next((folder for folder in (here, *here.parents) if (folder / STAMPS / "runoff").is_dir()), None)
    if root and (root / "dvc.yaml").is_file():
        found = [path.relative_to(root / STAMPS) for path in (root / STAMPS).rglob("*") if path.is_file()]
        with suppress(PermissionError):  # a reader of someone else's workspace
            stamp(root, [path.as_posix() for path in found])


@cache
def _digest(name: str) -> str:
    if name.startswith(OF_A_STAGE):
        return hashlib.sha256("".join(map(_digest, code_paths(name.removeprefix(OF_A_STAGE)))).encode()).hexdigest()
    path = bundled(name) if name == "stan" else PACKAGE.parent / name
    inside = (p for p in path.rglob("*") if p.is_file() and p.suffix != ".pyc" and not p.name.startswith("."))
    code = [p for p in inside if name == "stan" or "_bundled" not in p.parts]
    paths = [path] if path.is_file() else sorted(code, key=lambda p: p.parts)  # Windows would sort without case
    return hashlib.sha256(b"".join(p.read_bytes().replace(b"\r\n", b"\n") for p in paths)).hexdigest()
