"""This module reads, changes and writes YAML documents, which keep their comments."""

import datetime
import io
from collections.abc import Mapping
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.representer import RoundTripRepresenter
from ruamel.yaml.scalarstring import DoubleQuotedScalarString

from runoff.errors import InputError

LINE_WIDTH = 200  # the writer folds a longer line


class _NullRepresenter(RoundTripRepresenter):
    """This writes None as `null`. It is a subclass because a rule added to a class holds for all of its users."""


def _represent_null(representer: RoundTripRepresenter, _value: None) -> Any:
    return representer.represent_scalar("tag:yaml.org,2002:null", "null")


_NullRepresenter.add_representer(type(None), _represent_null)


def read_yaml(text: str, name: str) -> Any:
    """Parse YAML into a document that remembers its comments and quotes. `name` is what an error calls the text."""
    yaml = YAML()
    yaml.preserve_quotes = True
    try:
        return yaml.load(text)
    except YAMLError as error:
        one_line = " ".join(str(error).split())
        raise InputError(f"{name} is not valid YAML: {one_line}") from None


def dump_yaml(document: Any) -> str:
    """Write a document as YAML in Runoff's own layout, with any comments that it was read with."""
    yaml = YAML()
    yaml.width = LINE_WIDTH
    yaml.indent(mapping=2, sequence=4, offset=2)
    yaml.Representer = _NullRepresenter
    output = io.StringIO()
    yaml.dump(document, output)
    return output.getvalue()


def parse_set_arguments(pairs: list[str]) -> dict[str, Any]:
    """Parse the `KEY=VALUE` arguments of `--set` into values by dotted key. Each value is read as YAML."""
    values = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes KEY=VALUE, such as fit.draws=4000, not {pair!r}")
        values[key.strip()] = read_yaml(value, f"the value of {key}")
    return values


def assign(document: Any, key: str, value: Any) -> None:
    """Set a dotted key, such as `fit.draws`, in place. A value that is already there stays as it was written."""
    *section_names, name = key.split(".")
    section = document
    for section_name in section_names:
        if section.get(section_name) is None:
            section[section_name] = {}
        section = section[section_name]
        if not isinstance(section, dict):
            raise InputError(f"unknown setting {key} ({section_name} has no settings under it)")
    is_unchanged = name in section and plain(section[name]) == plain(value)
    if is_unchanged and not isinstance(value, bool):  # to Python, true equals 1
        return
    if isinstance(value, list):
        value = [_quote_if_colon(item) for item in value]
    if isinstance(value, list) and isinstance(section.get(name), list):
        section[name][:] = value  # keeps the list's style and comment
    else:
        section[name] = value


def plain(node: Any) -> Any:
    """Convert a document to built-in types. Keys become text, so that `1997: 0.6` names an origin."""
    if isinstance(node, Mapping):
        return {str(key): plain(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [plain(value) for value in node]
    if hasattr(node, "item"):  # a NumPy number
        node = node.item()
    if node is None:
        return None
    for built_in in (bool, int, float):
        if isinstance(node, built_in):
            return built_in(node)
    return str(node)


def dates_as_text(document: Any) -> bool:
    """Replace each bare date with its text, in place, as DVC cannot store a date as a parameter.

    Returns:
        Whether there was any.
    """
    if not isinstance(document, dict):
        return False
    had_date = False
    for key, value in document.items():
        if isinstance(value, datetime.date):
            document[key] = value.isoformat()
            had_date = True
        else:
            had_date |= dates_as_text(value)
    return had_date


def _quote_if_colon(item: Any) -> Any:
    """Quote a list item such as `mack:paid`, as one of DVC's YAML readers refuses a bare colon inside brackets."""
    if isinstance(item, str) and ":" in item:
        return DoubleQuotedScalarString(item)
    return item
