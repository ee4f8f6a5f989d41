"""The nested values of selections.yaml: their reasons, their places in the file, and how sections are merged.

An entry is addressed by its path of keys, such as `("lines", "Motor", "paid", "tail")`. In a list the key is the
position, as text.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from runoff.booking.selections import DEVELOPED

Keys = tuple[str, ...]
WHOLE = ("tail", "spread", "benchmark", "inflation", "ulae")  # a line's entry replaces the default's, and is not merged
LISTS = ("exclude", "exclude_diagonals", "set_aside", "loads", "ceded")  # each item is a judgement of its own
WINDOWS = ("recent", "last")  # two ways to say how far back to look; a line's one replaces the default's other


@dataclass(frozen=True)
class Entry:
    """A value, and the path of keys that leads to it."""

    keys: Keys
    value: Any


def without_reasons(node: Any, reasons: dict[Keys, str], keys: Keys = ()) -> Any:
    """Copy a document without its `why` entries, which are put into `reasons` by path, and without empty entries.

    A plain value with a reason is written `{value: 2.2, why: ...}`, and comes out as the value alone.
    """
    if isinstance(node, list):
        return [without_reasons(item, reasons, (*keys, str(position))) for position, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    if node.get("why") is not None:
        reasons[keys] = str(node["why"])
    rest = {}
    for key, item in node.items():
        if key != "why" and item is not None:
            rest[key] = without_reasons(item, reasons, (*keys, key))
    if set(rest) == {"value"}:
        return rest["value"]
    if set(rest) == {"factor"} and _parent(keys) == "factors":
        return rest["factor"]
    return rest


def line_numbers(node: Any, keys: Keys = ()) -> dict[Keys, int]:
    """The line of the file, from 1, on which each entry stands. Only a document that ruamel.yaml loaded has any."""
    if not hasattr(node, "lc"):
        return {}
    numbers = {}
    for key, item in _children(node).items():
        path = (*keys, str(key))
        if place := (node.lc.data or {}).get(key):
            numbers[path] = place[0] + 1
        numbers |= line_numbers(item, path)
    return numbers


def overridden(default: Mapping[str, Any], override: Mapping[str, Any], parent: str = "") -> dict[str, Any]:
    """Copy `default` with the entries of `override`, key by key. `parent` is the key that both stand under."""
    merged = dict(default)
    sets_a_window = any(override.get(key, "all") != "all" for key in WINDOWS)
    if parent in DEVELOPED and sets_a_window:
        merged = {key: value for key, value in merged.items() if key not in WINDOWS}
    for key, value in override.items():
        if isinstance(value, Mapping):
            is_merged = isinstance(default.get(key), Mapping) and key not in WHOLE and parent != "ultimates"
            merged[key] = overridden(default[key] if is_merged else {}, value, key)
        else:
            merged[key] = value
    return merged


def value_at(node: Any, keys: Keys) -> Any:
    """The value at the end of this path, or None if there is none."""
    for key in keys:
        node = {str(name): child for name, child in _children(node).items()}.get(key)
    return node


def leaves(node: Any, keys: Keys = ()) -> Iterator[Entry]:
    """Every value that is not itself a mapping."""
    if isinstance(node, Mapping):
        for key, item in node.items():
            yield from leaves(item, (*keys, key))
    else:
        yield Entry(keys, node)


def judgements_in(node: Any, keys: Keys = ()) -> Iterator[Entry]:
    """Each judgement as a person would count them: an exclusion is one, and so is a whole tail or ultimate."""
    name = keys[-1] if keys else ""
    if name in LISTS and isinstance(node, list):
        for position, item in enumerate(node):
            yield Entry((*keys, str(position)), item)
    elif isinstance(node, Mapping) and name not in WHOLE and _parent(keys) != "ultimates":
        for key, item in node.items():
            yield from judgements_in(item, (*keys, key))
    else:
        yield Entry(keys, node)


def name_in_words(keys: Keys) -> str:
    """A judgement's path as a name, such as `paid factors 24`. A position in a list is left out."""
    if _parent(keys) in LISTS:
        return " ".join(key for key in keys if not key.isdecimal())
    return " ".join(keys)


def value_in_words(value: Any) -> str:
    """A judgement's value as text, such as `origin 2021, age 24`."""
    if not isinstance(value, Mapping):
        return str(value)
    parts = [
        value_in_words(item) if key == "weights" else f"{key} {value_in_words(item)}" for key, item in value.items()
    ]
    return ", ".join(parts)


def _children(node: Any) -> Mapping[Any, Any]:
    """A mapping's entries, or a list's by position. A plain value has none."""
    if isinstance(node, Mapping):
        return node
    return dict(enumerate(node)) if isinstance(node, list) else {}


def _parent(keys: Keys) -> str:
    """The key that an entry stands under; empty at the top."""
    return keys[-2] if len(keys) > 1 else ""
