"""This module changes a user's YAML file, and leaves the rest of it as they wrote it."""

import difflib
import io
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap

from runoff.core.yaml_text import plain, read_yaml
from runoff.errors import InputError

# Captures a line's comment. It first passes over quoted text, and over any # that has no space before it.
COMMENT = re.compile(r"""(?:"(?:\\.|[^"\\])*+"|(?<!\w)'[^']*+'|(?<=\S)#|[^#])*+(#.*)""")
INDENTED_KEY = re.compile(r"(?m)^( +)[^\s#-]")  # captures the indent of a line that is no comment or list item
USUAL_INDENT = 2
LINE_WIDTH = 10_000  # so wide that the writer folds no line


def edited(text: str, name: str, change: Callable[[Any], object]) -> str:
    """Apply a change to YAML text. No comment is lost, even if its entry is deleted.

    Args:
        text: The file's content. Its indents, spacing and line endings are kept.
        name: What messages call the file.
        change: A function that alters the parsed document in place.

    Returns:
        The new content.
    """
    original = text.replace("\r\n", "\n").removesuffix("\n") + "\n"
    yaml = _yaml_styled_as(original)
    document = yaml.load(original)
    if document is None:  # the file has at most comments
        document = CommentedMap()
        change(document)
        changed = original + _dump(yaml, document)
    else:
        round_trip = _dump(yaml, document)
        change(document)
        changed = _dump(yaml, document)
        changed = _restore_spacing(original, round_trip, changed, name)
        changed = _restore_comments(original, changed)
    return changed.replace("\n", "\r\n") if "\r\n" in text else changed


def _yaml_styled_as(text: str) -> YAML:
    """Make a reader and writer that keeps quotes, and indents as `text` does."""
    first_indented = INDENTED_KEY.search(text)
    indent = len(first_indented[1]) if first_indented else USUAL_INDENT
    yaml = YAML()
    yaml.width = LINE_WIDTH
    yaml.preserve_quotes = True
    yaml.indent(mapping=indent, sequence=indent + len("- "), offset=indent)
    return yaml


def _dump(yaml: YAML, document: Any) -> str:
    output = io.StringIO()
    yaml.dump(document, output)
    return output.getvalue()


def _restore_spacing(original: str, round_trip: str, changed: str, name: str) -> str:
    """Put back the user's spacing in the lines that the change left alone, if the file then means the same.

    Args:
        original: The user's text.
        round_trip: The unchanged document as the writer spaces it.
        changed: The changed document as the writer spaces it.
        name: What messages call the file.
    """
    original_lines = original.splitlines(keepends=True)
    round_trip_lines = round_trip.splitlines(keepends=True)
    lines = changed.splitlines(keepends=True)
    source_in_original = _matching_lines(_without_spaces(original_lines), _without_spaces(round_trip_lines))
    source_in_round_trip = _matching_lines(round_trip_lines, lines)
    for position, source in source_in_round_trip.items():
        if source in source_in_original:
            lines[position] = original_lines[source_in_original[source]]
    restored = "".join(lines)
    return restored if _mean_the_same(restored, changed, name) else changed


def _without_spaces(lines: list[str]) -> list[str]:
    return [re.sub(r"\s", "", line) for line in lines]


def _matching_lines(old: list[str], new: list[str]) -> dict[int, int]:
    """Map the position of each line of `new` that a diff finds unchanged to its position in `old`."""
    sources = {}
    for old_start, new_start, size in difflib.SequenceMatcher(None, old, new, autojunk=False).get_matching_blocks():
        for offset in range(size):
            sources[new_start + offset] = old_start + offset
    return sources


def _mean_the_same(first: str, second: str, name: str) -> bool:
    """Whether two texts are both valid YAML, with equal values."""
    try:
        return bool(plain(read_yaml(first, name)) == plain(read_yaml(second, name)))
    except InputError:
        return False


def _restore_comments(original: str, changed: str) -> str:
    """Put each comment that `changed` has lost on a line of its own, where it was in `original`."""
    old = original.splitlines()
    new = changed.splitlines()
    lost = Counter(map(_comment_of, old)) - Counter(map(_comment_of, new))
    lines = []
    last_section = []
    differences = difflib.SequenceMatcher(None, old, new, autojunk=False).get_opcodes()
    for operation, old_start, old_end, new_start, new_end in differences:
        new_lines = new[new_start:new_end]
        is_new_section = operation == "insert" and not new_lines[0].startswith(" ")
        if is_new_section and all(map(_is_blank_or_comment, old[old_start:])):
            last_section = new_lines  # it goes below the comments that end the file
            continue
        if operation != "equal":
            lines += _take_lost_comments(old[old_start:old_end], lost)
        lines += new_lines
    return "\n".join(lines + last_section) + "\n"


def _take_lost_comments(removed_lines: list[str], lost: Counter[str]) -> list[str]:
    """Return the comments of these lines that are in `lost`, each at its line's indent, and count them off it."""
    comments = []
    for line in removed_lines:
        comment = _comment_of(line)
        if comment and lost[comment] > 0:
            lost[comment] -= 1
            indent = line.removesuffix(line.lstrip())
            comments.append(indent + comment)
    return comments


def _is_blank_or_comment(line: str) -> bool:
    content = line.lstrip()
    return not content or content.startswith("#")


def _comment_of(line: str) -> str:
    """The line's comment from its #, or an empty text if it has none."""
    match = COMMENT.match(line)
    return match[1].rstrip() if match else ""
