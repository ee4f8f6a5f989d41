"""This module hashes the code that a module reaches, so that a stored fit outlives changes to all other code."""

import ast
import hashlib
from functools import cache
from pathlib import Path

from runoff.core.files import PACKAGE

PROJECT_PREFIXES = ("runoff.", "tasks.")
STATEMENT_FIELDS = ("body", "orelse", "finalbody", "handlers", "cases")  # where a syntax node holds other statements


@cache
def code_digest(module: str) -> str:
    """Hash `module` and each project module that it imports, leaving out comments, docstrings and layout."""
    code = "".join(_code_without_docstrings(path) for path in imported_files(module))
    return hashlib.sha256(code.encode()).hexdigest()


def imported_files(module: str) -> list[Path]:
    """List the files of `module` and of every project module that it reaches through import statements."""
    files: set[Path] = set()
    to_visit = [module]
    while to_visit:
        path = _file_of(to_visit.pop())
        if path and path not in files:
            files.add(path)
            to_visit += _imported_names(path)
    return sorted(files)


@cache
def _file_of(module: str) -> Path | None:
    """Find the source file of a dotted name, or None if the name is not that of a project module."""
    if not module.startswith(PROJECT_PREFIXES):
        return None
    stem = PACKAGE.parent.joinpath(*module.split("."))
    path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    return path if path.is_file() else None


@cache
def _imported_names(path: Path) -> list[str]:
    """List every dotted name in a file's imports that could be a module: `from a import b` gives `a` and `a.b`."""
    names: list[str] = []
    for node in _statements(path):
        if isinstance(node, ast.ImportFrom) and node.module:
            names.append(node.module)
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return names


@cache
def _code_without_docstrings(path: Path) -> str:
    """Write out a file's syntax tree, with `pass` in place of each docstring."""
    statements = _statements(path)
    for node in statements:
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            node.body[0] = ast.Pass()
    module = statements[0]
    return _portable_dump(module)


@cache
def _statements(path: Path) -> list[ast.AST]:
    """Parse a file, and list its module node and then every statement at any depth."""
    nodes: list[ast.AST] = [ast.parse(path.read_bytes())]
    for node in nodes:  # the list grows as it is walked
        for field in STATEMENT_FIELDS:
            nodes.extend(getattr(node, field, ()))
    return nodes


def _portable_dump(node: object) -> str:
    """Write a syntax tree as text that is the same on every version of Python.

    `ast.unparse` and `ast.dump` will not do, as later versions add empty fields, and empty strings in f-strings.
    """
    if isinstance(node, ast.JoinedStr):
        parts = [part for part in node.values if not (isinstance(part, ast.Constant) and part.value == "")]
        return f"JoinedStr{_portable_dump(parts)}"
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.AST):
        fields = [f"{name}={_portable_dump(value)}" for name, value in ast.iter_fields(node) if value not in (None, [])]
        return f"{type(node).__name__}({','.join(fields)})"
    if isinstance(node, list):
        return f"[{','.join(map(_portable_dump, node))}]"
    return ascii(node)
