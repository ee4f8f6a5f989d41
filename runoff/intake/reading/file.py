"""A reading is written to YAML and read back here."""

import contextlib
import textwrap
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.events import AliasEvent, CollectionEndEvent, CollectionStartEvent

from runoff.core.files import write
from runoff.core.settings_base import parse
from runoff.core.yaml_text import dump_yaml, plain, read_yaml
from runoff.errors import InputError
from runoff.intake.read_options import DESCRIBING, ReadOptions, option
from runoff.intake.reading.entries import FORMAT, Entries, Reading

MOST_BYTES = 2_000_000
MOST_VALUES = 100_000  # names and values: room for some 600 tables, and few enough to be parsed in seconds
MOST_DEPTH = 12  # of lists and mappings within each other; a reading needs 8
LONGEST_MESSAGE = 1000  # characters; it quotes the wrong values, which may be of any size
SPREAD_OUT = {"sheets", "tables", "columns", "other_lines", "seen"}
PREFACE = """\
# How Runoff reads your data. Change what is wrong; an entry that you delete is proposed again.
# `seen` lets the next valuation's file be followed as it grows, and is not for editing.
"""


def load_reading(path: Path) -> Reading:
    """Read and check a saved reading."""
    try:
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
        if len(content) > MOST_BYTES:
            raise InputError(f"{path.name} passes the limit of {MOST_BYTES // 10**6} MB for a reading")
        values = _values_in(content.decode("utf-16" if b"\0" in content else "utf-8-sig"), path.name)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path.name} is not UTF-8 text") from None
    if not isinstance(values, dict) or not values.get("sheets"):
        raise InputError(f"{path.name} has no `sheets`; write a reading with `runoff check FILE --save-reading PATH`")
    version = values.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(f"{path.name} has format {version}, and this version of Runoff reads up to {FORMAT}")
    try:
        reading = parse(Reading, values)
        _require_describing(reading.options)
    except InputError as error:
        raise InputError(f"{path.name}: {textwrap.shorten(str(error), LONGEST_MESSAGE)}") from None
    return reading


def save_reading(reading: Reading, path: Path) -> None:
    write(path, f"{PREFACE}format: {FORMAT}\n{as_yaml(reading)}")


def as_yaml(part: Entries) -> str:
    """Write a reading, or a part of one, without the entries that stand at their defaults."""
    return dump_yaml(_laid_out(part.model_dump(mode="json", exclude_defaults=True)))


def _values_in(content: str, name: str) -> Any:
    try:
        with contextlib.suppress(YAMLError):  # `read_yaml` words it
            _require_plain_and_small(content, name)
        return plain(read_yaml(content, name))
    except InputError:
        raise
    except (ValueError, TypeError, OverflowError, AssertionError) as error:  # such as from the date 2024-13-45
        raise InputError(f"{name} is not valid YAML: {error}") from None


def _require_plain_and_small(content: str, name: str) -> None:
    """Refuse, before any value is built, what would take long to build. By aliases, a small file can be a vast one."""
    depth = 0
    for count, event in enumerate(YAML().parse(content)):
        depth += isinstance(event, CollectionStartEvent) - isinstance(event, CollectionEndEvent)
        if isinstance(event, AliasEvent):
            raise InputError(f"{name} repeats an entry by an alias; write it out")
        if getattr(event, "tag", None):
            raise InputError(f"{name} has a tag, on line {event.start_mark.line + 1}; write plain values")
        if depth > MOST_DEPTH:
            raise InputError(f"{name} is nested too deeply to be a reading")
        if count > MOST_VALUES:
            raise InputError(f"{name} passes the limit of {MOST_VALUES:,} names and values for a reading")


def _require_describing(options: ReadOptions) -> None:
    """Refuse an option that chooses among the triangles, since in a reading it would do nothing."""
    for name in options.model_dump(exclude_defaults=True):
        if name not in DESCRIBING:
            raise InputError(f"`{name}` is no part of a reading; give it as {option(name, '')}")


def _laid_out(value: Any, is_spread: bool = True) -> Any:
    """Give a line to each entry of a reading, a sheet or a table, and to each of their `SPREAD_OUT`."""
    if isinstance(value, dict):
        node: Any = CommentedMap({key: _laid_out(item, is_spread and key in SPREAD_OUT) for key, item in value.items()})
    elif isinstance(value, list):
        node = CommentedSeq(_laid_out(item, is_spread) for item in value)
    else:
        return int(value) if isinstance(value, float) and value.is_integer() else value
    if not is_spread:
        node.fa.set_flow_style()
    return node
