"""Let DVC see the code that each stage runs.

In a checkout, `${code}` in dvc.yaml is the checkout, and DVC hashes the files itself. Elsewhere the code lies in an
environment that differs between machines, so `${code}` is a folder of small stamps, one digest for each stage.

DVC has no hook that runs before it looks at them, and a stage that always ran would never let `dvc status` be clean.
So DVC sees an upgrade only once Runoff has rewritten the stamps, as it does whenever it runs in the workspace.
"""

import hashlib
import shutil
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from runoff.core.code_digest import imported_files
from runoff.core.files import PACKAGE, bundled, write

STAMPS = ".code"  # the folder of stamps, in a workspace
STAGE_STAMP_PREFIX = "runoff/stages/"  # then the stage's name; the stamps of 0.1.0 are named by a path of the code
ALL_CODE = ("flows", "runoff", "stan", "tasks")
AROUND_EVERY_STAGE = {"flows", "tasks/services"}  # they run it, and set its environment
VERSION_DIGITS = 12  # of the digest in a version such as 0.2.0+DIGEST: short enough to read in a report


def code_paths(stage: str) -> list[str]:
    """List the code that a stage's imports reach, as paths such as `runoff/core` or `tasks/fit.py`.

    A module in a subpackage brings its whole folder, and so any data file that lies beside it.
    """
    paths = set(AROUND_EVERY_STAGE)
    for module_file in imported_files(f"tasks.{stage}"):
        package_and_member = module_file.relative_to(PACKAGE.parent).parts[:2]
        paths.add("/".join(package_and_member))
    if "runoff/models" in paths:
        paths.add("stan")
    return sorted(paths)


@cache
def installed_code() -> str:
    """Return a short digest of all the code that any stage runs."""
    return _joint_digest(ALL_CODE)[:VERSION_DIGITS]


def stamp(root: Path, names: Iterable[str]) -> None:
    """Make the stamps of the workspace in `root` be those of these names, each with the installed code's digest.

    A stamp that is already right is not written again.
    """
    folder = root / STAMPS
    wanted = {folder / name: f"{_digest(name)}\n".encode() for name in set(names)}
    present = read_stamps(root)
    if present.keys() != wanted.keys():  # another version's layout
        shutil.rmtree(folder, ignore_errors=True)
        present = {}
    for path, content in wanted.items():
        if present.get(path) != content:
            write(path, content)


def read_stamps(root: Path) -> dict[Path, bytes]:
    """Return the content of each stamp of the workspace in `root`, by its path. A checkout has none."""
    return {path: path.read_bytes() for path in _files_under(root / STAMPS)}


@cache
def _digest(name: str) -> str:
    """Hash the installed code behind a stamp's name: all of a stage's, or that at one path. Line ends do not count."""
    if name.startswith(STAGE_STAMP_PREFIX):
        return _joint_digest(code_paths(name.removeprefix(STAGE_STAMP_PREFIX)))
    contents = [path.read_bytes().replace(b"\r\n", b"\n") for path in _code_files(name)]
    return hashlib.sha256(b"".join(contents)).hexdigest()


def _joint_digest(names: Iterable[str]) -> str:
    """Hash the digests of the code at several paths into one."""
    return hashlib.sha256("".join(map(_digest, names)).encode()).hexdigest()


def _code_files(name: str) -> list[Path]:
    """List the files at a path from `code_paths`, in the same order on every system, without bytecode or hidden files.

    An installed package has the Stan programs in its folder `_bundled`, which counts only under the name `stan`.
    """
    location = bundled(name) if name == "stan" else PACKAGE.parent / name
    if location.is_file():
        return [location]
    files = [path for path in _files_under(location) if path.suffix != ".pyc" and not path.name.startswith(".")]
    if name != "stan":
        files = [path for path in files if "_bundled" not in path.parts]
    return sorted(files, key=lambda path: path.parts)  # Windows would sort the paths themselves without case


def _files_under(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file()]
