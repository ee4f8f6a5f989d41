"""Let DVC see the code that each stage runs.

In a checkout, `${code}` in dvc.yaml is the checkout, and DVC hashes the files itself. Elsewhere the code lies in an
environment that differs between machines, so `${code}` is a folder of small stamps, one digest for each path.
"""

import hashlib
import re
import shutil
from functools import cache
from pathlib import Path

from runoff.files import PACKAGE, bundled, write

STAMPS = ".code"


def code_paths(pipeline: Path) -> list[str]:
    return sorted(set(re.findall(r"\$\{code\}/([\w./]+)", pipeline.read_text(encoding="utf-8"))))


def digest(name: str) -> str:
    path = bundled(name) if name == "stan" else PACKAGE.parent / name
    paths = [path] if path.is_file() else sorted(p for p in path.rglob("*") if p.is_file() and p.suffix != ".pyc")
    return hashlib.sha256(b"".join(p.read_bytes().replace(b"\r\n", b"\n") for p in paths)).hexdigest()


@cache
def installed_code() -> str:
    """A short digest of all the code that any stage runs."""
    return hashlib.sha256("".join(map(digest, code_paths(bundled("dvc.yaml")))).encode()).hexdigest()[:12]


def stamp(root: Path) -> None:
    """Bring a workspace's stamps up to date with the installed code."""
    stamps = {  # a folder's stamp lies inside it, as another stage may name one of its files
        root / STAMPS / (name if Path(name).suffix else f"{name}/digest"): digest(name) + "\n"
        for name in code_paths(bundled("dvc.yaml"))
    }
    found = {path: path.read_text(errors="replace") for path in (root / STAMPS).rglob("*") if path.is_file()}
    if found.keys() != stamps.keys():  # another version's layout
        shutil.rmtree(root / STAMPS, ignore_errors=True)
        found = {}
    for path, value in stamps.items():
        if found.get(path) != value:
            write(path, value)
