"""One section of selections.yaml is read and changed here, without touching those that it inherits from."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from runoff.booking.relative_origins import with_plain_origins
from runoff.booking.selections import DEFAULT
from runoff.booking.selections_document import Keys
from runoff.booking.selections_file import full_name, sections_of
from runoff.core.triangle import Triangle
from runoff.core.yaml_text import plain
from runoff.errors import InputError


class Section:
    """One part of a document of selections. It is made when it is first written to.

    A `path` is the keys that lead down from the section to one selection, such as `"paid", "factors", 12`.

    Args:
        document: The whole of selections.yaml, as plain values or a YAML tree. It is changed in place.
        keys: They lead to the section. With none, it is the whole document.
        wider_sections: Those that it inherits from, widest first.
    """

    def __init__(self, document: dict[Any, Any], keys: Keys = (), wider_sections: Sequence[Keys] = ()) -> None:
        self.document = document
        self._keys = keys
        self._wider_sections = wider_sections

    def get(self, *path: object) -> Any:
        """What the section itself has at `path`, or None."""
        return _value_at(self.document, (*self._keys, *path))

    def inherited(self, *path: object) -> Any:
        """A plain copy of what the nearest wider section, such as `default`, has at `path`; None if none has it."""
        for keys in reversed(self._wider_sections):
            value = _value_at(self.document, (*keys, *path))
            if value is not None:
                return plain(value)
        return None

    def put(self, value: Any, *path: object) -> None:
        """Write `value` at `path`, making any mappings that lead to it."""
        node = self.document
        for name in (*self._keys, *path[:-1]):
            key = key_in(node, name)
            if node.get(key) is None:
                node[key] = {}
            node = node[key]
        node[key_in(node, path[-1])] = value

    def remove(self, *path: object) -> None:
        """Delete the entry at `path`, and each mapping that this leaves empty, apart from the section `default`."""
        keys = (*self._keys, *path)
        while keys:
            parent_keys = keys[:-1]
            parent = _value_at(self.document, parent_keys)
            if not isinstance(parent, dict):
                return
            parent.pop(key_in(parent, keys[-1]), None)
            if parent or parent_keys == (DEFAULT,):
                return
            keys = parent_keys

    def select(self, value: Any, why: str, *path: object) -> None:
        """Write a selection at `path`, with its reason `why` if there is one. None takes the section's own away.

        Raises InputError if the selection to be taken away is only inherited.
        """
        if value is None:
            if self.get(*path) is None and self.inherited(*path) is not None:
                raise InputError(
                    "this is selected for several lines; type over it here, or take it away for every line"
                )
            self.remove(*path)
        elif why:
            entry = value if isinstance(value, dict) else {"value": value}
            self.put(entry | {"why": why}, *path)
        else:
            self.put(value, *path)


class LineSection(Section):
    """The section of the line `triangle`; or `default`, if the line has no name or an edit is for `every_line`."""

    def __init__(self, document: dict[Any, Any], triangle: Triangle, every_line: bool = False) -> None:
        name = "" if every_line else full_name(triangle)
        written_lines = [str(line) for line in document.get("lines") or ()]
        widest_first = sections_of(written_lines, name)
        narrowest = widest_first[-1]
        is_for_this_line = not name or narrowest[-1].casefold() == name.casefold()
        keys = narrowest if is_for_this_line else ("lines", name)
        super().__init__(document, keys, [wider for wider in widest_first if wider != keys])
        self.triangle = triangle
        self.is_for_every_line = every_line

    def origin_key(self, origin: str, name: str) -> str:
        """The key of an origin's entry under `name`: the one that it has, such as `latest`, or else its label.

        For every line, the youngest origin is written as `latest`, so that its selection moves with the valuation.
        """
        entries = self.get(name)
        written = [str(key) for key in entries] if isinstance(entries, dict) else []
        if origin in written or self.inherited(name, origin) is not None:  # which wins over any relative one
            return origin
        for key in written:
            if with_plain_origins(key, self.triangle.origins, "origin") == origin:
                return key
        return "latest" if self.is_for_every_line and origin == self.triangle.origins[-1] else origin


def as_yaml_label(label: str) -> int | str:
    """A label such as `1997` as a number, which YAML writes without quotes; any other as it is."""
    return int(label) if re.fullmatch(r"[1-9][0-9]{0,8}", label) else label


def _value_at(node: Any, keys: tuple[object, ...]) -> Any:
    """Follow the keys down through nested mappings. Gives None if one of them is missing."""
    for name in keys:
        if not isinstance(node, dict):
            return None
        node = node.get(key_in(node, name))
    return node


def key_in(node: Mapping[Any, Any], name: object) -> Any:
    """The key that `name` has in this mapping, or would be given. The file may have either 1997 or "1997"."""
    for key in node:
        if str(key) == str(name):
            return key
    return as_yaml_label(str(name))
