"""A digest of the code that a model runs, so that stored fits outlive changes to other code."""

import ast
import hashlib
from functools import cache
from pathlib import Path

from runoff.files import PACKAGE


@cache
def code_digest(module: str) -> str:
    """Hash `module` and each project module that it imports, leaving out comments, docstrings and layout."""
    return hashlib.sha256("".join(_source(path)[0] for path in imported_files(module)).encode()).hexdigest()


def imported_files(module: str) -> list[Path]:
    """The files of `module` and of every project module that it reaches through import statements."""
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        name = waiting.pop()
        base = PACKAGE.parent.joinpath(*name.split("."))
        path = base / "__init__.py" if base.is_dir() else base.with_suffix(".py")
        if name.partition(".")[0] in ("runoff", "tasks") and name != "runoff" and path.is_file() and path not in found:
            found.add(path)
            waiting += _source(path)[1]
    return sorted(found)


@cache
def _source(path: Path) -> tuple[str, list[str]]:
    tree = ast.parse(path.read_bytes())
    imports: list[str] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module:
            imports += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            node.body[0] = ast.Pass()
    return ast.unparse(tree), imports
