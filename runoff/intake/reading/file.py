"""A reading is written to YAML and read back here."""

from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError
from ruamel.yaml.comments import CommentedMap, CommentedSeq
from ruamel.yaml.events import AliasEvent

from runoff.core.files import write
from runoff.core.settings_base import parse
from runoff.core.yaml_text import dump_yaml, plain, read_yaml
from runoff.errors import InputError
from runoff.intake.reading.entries import FORMAT, Entries, Reading

MOST_BYTES = 2_000_000  # room for some thousands of tables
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
        return parse(Reading, values)
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def save_reading(reading: Reading, path: Path) -> None:
    write(path, f"{PREFACE}format: {FORMAT}\n{as_yaml(reading)}")


def as_yaml(part: Entries) -> str:
    """Write a reading, or a part of one, without the entries that stand at their defaults."""
    return dump_yaml(_laid_out(part.model_dump(mode="json", exclude_defaults=True)))


def _values_in(content: str, name: str) -> Any:
    """Parse YAML that has no alias, with which a small file could stand for a vast one."""
    try:
        if any(isinstance(event, AliasEvent) for event in YAML().parse(content)):
            raise InputError(f"{name} repeats an entry by an alias; write it out")
    except YAMLError:
        pass  # it is worded below
    try:
        return plain(read_yaml(content, name))
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a reading") from None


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
