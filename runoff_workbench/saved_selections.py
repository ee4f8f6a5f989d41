"""One version of selections.yaml is held here, and the page's edits are made to copies of it."""

import copy
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from runoff.booking.selections_file import FORMAT, Selections, decoded, selections_in
from runoff.core.triangle import Triangle
from runoff.core.yaml_edit import edited
from runoff.core.yaml_text import plain, read_yaml
from runoff.errors import InputError
from runoff_workbench.edit import Edit
from runoff_workbench.edits import apply_edit

BLANK_FILE = f"format: {FORMAT}\n"


@dataclass(frozen=True)
class SavedSelections:
    """selections.yaml as it was on disk at one moment.

    Attributes:
        path: Where the file is, or would be.
        content: Its bytes; empty if there is no file.
    """

    path: Path
    content: bytes

    @classmethod
    def read(cls, path: Path) -> "SavedSelections":
        """The file as it is now, which need not exist."""
        return cls(path, path.read_bytes() if path.exists() else b"")

    @cached_property
    def digest(self) -> str:
        """The name by which the page refers to this version."""
        return hashlib.sha256(self.content).hexdigest()

    @cached_property
    def text(self) -> str:
        text, _ = decoded(self.content, self.path.name)
        return text

    @property
    def selections(self) -> Selections:
        """What the file itself selects. Raises InputError, with the line of the file, for a fault in it.

        They are made anew each time, as a file that they name may have changed.
        """
        return selections_in(self._yaml_tree, self.path)

    def selections_after(self, edits: Sequence[Edit], triangles: Mapping[str, Triangle]) -> Selections:
        """The selections with the edits made. This works on plain values, which is quick enough for every click.

        Args:
            edits: The unsaved edits, oldest first.
            triangles: Every line, by the name that an edit gives it.
        """
        if not edits:
            return self.selections
        document = copy.deepcopy(self._plain_document)
        _apply_edits(document, edits, triangles)
        return selections_in(document, self.path)

    def content_after(self, edits: Sequence[Edit], triangles: Mapping[str, Triangle]) -> bytes:
        """The bytes to save, in the file's own encoding and layout. The arguments are those of `selections_after`.

        The new text is read back, and must say what the page has shown. It does not if an edited entry is shared.
        """
        name = self.path.name
        text = edited(self.text or BLANK_FILE, name, lambda document: _apply_edits(document, edits, triangles))
        written = selections_in(read_yaml(text, name), self.path)
        shown = self.selections_after(edits, triangles)
        if _without_format(written.document) != _without_format(shown.document) or written.reasons != shown.reasons:
            raise InputError(f"{name} shares these entries through a YAML anchor, so change them by hand")
        _, encoding = decoded(self.content, name)
        return text.encode(encoding)

    @cached_property
    def _yaml_tree(self) -> Any:
        return read_yaml(self.text, self.path.name) or {}

    @cached_property
    def _plain_document(self) -> Any:
        """The file as dicts and lists, which no longer know their lines in it."""
        _ = self.selections  # so a fault of the file's own is raised first, with its line
        return plain(self._yaml_tree)


def _apply_edits(document: Any, edits: Sequence[Edit], triangles: Mapping[str, Triangle]) -> None:
    """Make each edit in turn to the document, in place."""
    for edit in edits:
        apply_edit(document, edit, triangles)


def _without_format(document: Mapping[str, Any]) -> dict[str, Any]:
    """The document without its `format`, which a new file gains on being saved."""
    return {key: value for key, value in document.items() if key != "format"}
