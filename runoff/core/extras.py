"""This module imports the libraries that come only with Runoff's optional extras."""

import importlib
from types import ModuleType


def import_extra(module: str, extra: str) -> ModuleType:
    """Import `module`. If it is missing, the error names the `extra` of Runoff that installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(f"this needs {module}: install Runoff with its [{extra}] extra") from error
