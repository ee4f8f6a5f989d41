"""The software that a result was made with."""

import platform
from importlib import metadata


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {
        name: metadata.version(name) for name in ("runoff", "numpy", "scipy", "pandas")
    }
