"""YAML that keeps its comments when it is changed."""

import datetime
import io
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.representer import RoundTripRepresenter
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from runoff.errors import InputError


def read_yaml(text: str, name: str) -> Any:
    yaml = YAML()
    yaml.preserve_quotes = True
    try:
        return yaml.load(text)
    except YAMLError as error:
        raise InputError(f"{name} is not valid YAML: {' '.join(str(error).split())}") from None


class _WithNulls(RoundTripRepresenter):
    """A class of its own, as a representer is added for all its users."""


_WithNulls.add_representer(type(None), lambda dumper, _: dumper.represent_scalar("tag:yaml.org,2002:null", "null"))


def dump_yaml(document: Any) -> str:
    yaml, text = YAML(), io.StringIO()
    yaml.width = 200
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.Representer = _WithNulls
    yaml.dump(document, text)
    return text.getvalue()


def pairs_of(pairs: list[str]) -> dict[str, Any]:
    """The values of `--set KEY=VALUE`, by dotted key."""
    values = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes KEY=VALUE, such as fit.draws=4000, not {pair!r}")
        values[key.strip()] = read_yaml(value, f"the value of {key}")
    return values


def assign(document: Any, key: str, value: Any) -> None:
    *sections, last = key.split(".")
    for section in sections:
        if document.get(section) is None:
            document[section] = {}
        document = document[section]
        if not isinstance(document, dict):
            raise InputError(f"unknown setting {key} ({section} has no settings under it)")
    if last in document and plain(document[last]) == plain(value) and not isinstance(value, bool):
        return
    if isinstance(value, list):  # one of DVC's YAML readers refuses a bare colon inside brackets
        value = [DoubleQuotedScalarString(item) if isinstance(item, str) and ":" in item else item for item in value]
    if isinstance(value, list) and isinstance(document.get(last), list):
        document[last][:] = value  # keeps the list's style and comment
    else:
        document[last] = value


def plain(node: Any) -> Any:
    """Built-in types in place of the YAML library's, with text keys so that `1997: 0.6` names an origin."""
    if isinstance(node, Mapping):
        return {str(key): plain(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [plain(value) for value in node]
    node = node.item() if hasattr(node, "item") else node  # a NumPy number
    kind = next((kind for kind in (bool, int, float, str) if isinstance(node, kind)), str)
    return None if node is None else kind(node)


def dates_as_text(document: Any) -> bool:
    """Replace each bare date, which DVC cannot store as a parameter. Returns whether there was one."""
    found = False
    for key, value in document.items() if isinstance(document, dict) else ():
        if isinstance(value, datetime.date):
            document[key] = value.isoformat()
        found |= isinstance(value, datetime.date) or dates_as_text(value)
    return found
