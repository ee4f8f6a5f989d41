"""This module names the software that a result was made with."""

import platform
from importlib import metadata

PACKAGES = ("runoff", "numpy", "scipy", "pandas")


def versions() -> dict[str, str]:
    """The installed versions of Python and of `PACKAGES`, by name."""
    packages = {name: metadata.version(name) for name in PACKAGES}
    return {"python": platform.python_version(), **packages}
