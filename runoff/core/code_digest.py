"""The code that a module reaches, and a digest of it, so that stored fits outlive changes to other code."""

import ast
import hashlib
from functools import cache
from pathlib import Path

from runoff.core.files import PACKAGE


@cache
def code_digest(module: str) -> str:
    """Hash `module` and each project module that it imports, leaving out comments, docstrings and layout."""
    return hashlib.sha256("".join(map(_bare_source, imported_files(module))).encode()).hexdigest()


def imported_files(module: str) -> list[Path]:
    """The files of `module` and of every project module that it reaches through import statements."""
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        if (path := _file_of(waiting.pop())) and path not in found:
            found.add(path)
            waiting += _imports(path)
    return sorted(found)


@cache
def _file_of(module: str) -> Path | None:
    if not module.startswith(("runoff.", "tasks.")):
        return None
    base = PACKAGE.parent.joinpath(*module.split("."))
    path = base / "__init__.py" if base.is_dir() else base.with_suffix(".py")
    return path if path.is_file() else None


@cache
def _imports(path: Path) -> list[str]:
    names: list[str] = []
    for node in _statements(path):
        if isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return names


@cache
def _bare_source(path: Path) -> str:
    for node in _statements(path):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            node.body[0] = ast.Pass()
    return _written(_statements(path)[0])


@cache
def _statements(path: Path) -> list[ast.AST]:
    """The module, and then every statement in it."""
    found: list[ast.AST] = [ast.parse(path.read_bytes())]
    for node in found:
        found.extend(
            inner for name in ("body", "orelse", "finalbody", "handlers", "cases") for inner in getattr(node, name, ())
        )
    return found


def _written(node: object) -> str:
    """The same on every Python, as `ast.unparse` and `ast.dump` are not: later ones add empty fields and strings."""
    if isinstance(node, ast.JoinedStr):
        parts = [part for part in node.values if not (isinstance(part, ast.Constant) and part.value == "")]
        return f"JoinedStr{_written(parts)}"
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.AST):
        fields = (f"{name}={_written(value)}" for name, value in ast.iter_fields(node) if value not in (None, []))
        return f"{type(node).__name__}({','.join(fields)})"
    return f"[{','.join(map(_written, node))}]" if isinstance(node, list) else ascii(node)
