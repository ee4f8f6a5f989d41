"""Change a user's YAML file, and leave the rest of it as they wrote it."""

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

COMMENT = re.compile(r"""(?:"(?:\\.|[^"\\])*+"|(?<!\w)'[^']*+'|(?<=\S)#|[^#])*+(#.*)""")


def edited(text: str, name: str, change: Callable[[Any], object]) -> str:
    """`change` alters the document in place. No comment is lost, even if its entry is deleted."""
    before = text.replace("\r\n", "\n").removesuffix("\n") + "\n"
    yaml = _styled_as(before)
    if (document := yaml.load(before)) is None:
        change(document := CommentedMap())
        after = before + _dumped(yaml, document)
    else:
        unchanged = _dumped(yaml, document)
        change(document)
        after = _dumped(yaml, document)
        after = _with_comments(_in_own_words(before, unchanged, after, name), before)
    return after.replace("\n", "\r\n") if "\r\n" in text else after


def _styled_as(text: str) -> YAML:
    yaml = YAML()
    yaml.width, yaml.preserve_quotes = 10_000, True
    indent = len(first[1]) if (first := re.search(r"(?m)^( +)[^\s#-]", text)) else 2
    yaml.indent(mapping=indent, sequence=indent + 2, offset=indent)
    return yaml


def _dumped(yaml: YAML, document: Any) -> str:
    yaml.dump(document, output := io.StringIO())
    return output.getvalue()


def _in_own_words(before: str, unchanged: str, after: str, name: str) -> str:
    """The writer has its own spacing. Lines that it alone would alter are put back, if they then mean the same."""
    old, same, new = (text.splitlines(keepends=True) for text in (before, unchanged, after))
    own = {j: old[i] for i, j in _matching(*([re.sub(r"\s", "", line) for line in each] for each in (old, same)))}
    restored = {k: own[j] for j, k in _matching(same, new) if j in own}
    text = "".join(restored.get(k, line) for k, line in enumerate(new))
    try:
        return text if plain(read_yaml(text, name)) == plain(read_yaml(after, name)) else after
    except InputError:
        return after


def _matching(first: list[str], second: list[str]) -> list[tuple[int, int]]:
    blocks = difflib.SequenceMatcher(None, first, second, autojunk=False).get_matching_blocks()
    return [(i + n, j + n) for i, j, size in blocks for n in range(size)]


def _with_comments(after: str, before: str) -> str:
    old, new = before.splitlines(), after.splitlines()
    lost, lines, last = Counter(map(_comment, old)) - Counter(map(_comment, new)), [], []
    for kind, i, i_end, j, j_end in difflib.SequenceMatcher(None, old, new, autojunk=False).get_opcodes():
        if kind == "insert" and not new[j].startswith(" ") and all(line.lstrip()[:1] in "#" for line in old[i:]):
            last = new[j:j_end]  # a new section goes below the comments that end the file
            continue
        for line in old[i:i_end] if kind != "equal" else ():
            if (comment := _comment(line)) and lost[comment] > 0:
                lost[comment] -= 1
                lines.append(line[: len(line) - len(line.lstrip())] + comment)
        lines += new[j:j_end]
    return "\n".join(lines + last) + "\n"


def _comment(line: str) -> str:
    return match[1].rstrip() if (match := COMMENT.match(line)) else ""
