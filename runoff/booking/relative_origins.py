"""In the selections `latest` is the youngest origin, and `latest-1` the one before. They get their labels here."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

RELATIVE = re.compile(r"latest(?: ?- ?(\d{1,3}))?")
BY_ORIGIN = ("ultimates", "expected_loss_ratio", "earned", "on_level", "loss_level")  # their keys are origins
NAME_ORIGINS = ("origin", "origins")  # their values are


def with_plain_origins(node: Any, origins: Sequence[str], key: str = "") -> Any:
    """Copy the values under `key` with each relative origin named plainly. An entry for the plain origin wins.

    An entry for an origin before the first is left out, so that one default can serve lines of any length.
    """
    if isinstance(node, list):
        return [with_plain_origins(item, origins, key) for item in node]
    if not isinstance(node, Mapping):
        return _plain(node, origins) or node if key in NAME_ORIGINS else node
    entries = {name: with_plain_origins(value, origins, name) for name, value in node.items()}
    if key not in BY_ORIGIN:
        return entries
    relative = {_plain(name, origins): value for name, value in entries.items() if _plain(name, origins)}
    return relative | {name: value for name, value in entries.items() if not RELATIVE.fullmatch(name)}


def _plain(written: object, origins: Sequence[str]) -> str:
    """Give the label that a relative origin stands for. It is empty for any other value, or one before the first."""
    match = RELATIVE.fullmatch(str(written))
    back = int(match[1] or 0) if match else len(origins)
    return origins[-1 - back] if back < len(origins) else ""
