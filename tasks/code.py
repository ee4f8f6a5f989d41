"""Let DVC see the code that each stage runs.

In a checkout, `${code}` in dvc.yaml is the checkout, and DVC hashes the files itself. Elsewhere the code lies in an
environment that differs between machines, so `${code}` is a folder of small stamps, one digest for each path.
"""

import hashlib
import re
from pathlib import Path

from runoff.files import PACKAGE, bundled, write

STAMPS = ".code"


def code_paths(pipeline: Path) -> list[str]:
    return sorted(set(re.findall(r"\$\{code\}/([\w./]+)", pipeline.read_text(encoding="utf-8"))))


def digest(name: str) -> str:
    path = bundled(name) if name == "stan" else PACKAGE.parent / name
    paths = [path] if path.is_file() else sorted(p for p in path.rglob("*") if p.is_file() and p.suffix != ".pyc")
    return hashlib.sha256(b"".join(p.read_bytes().replace(b"\r\n", b"\n") for p in paths)).hexdigest()


def stamp(root: Path) -> None:
    """Bring a workspace's stamps up to date with the installed code."""
    for name in code_paths(bundled("dvc.yaml")):
        path, value = root / STAMPS / name, digest(name) + "\n"
        if not path.is_file() or path.read_text() != value:
            write(path, value)
