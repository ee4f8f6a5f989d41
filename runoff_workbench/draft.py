"""selections.yaml as a page first saw it, with the page's edits."""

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
from runoff_workbench.edits import Edit, apply

BLANK = f"format: {FORMAT}\n"


@dataclass(frozen=True)
class Saved:
    path: Path
    content: bytes  # empty if there is no file

    @classmethod
    def at(cls, path: Path) -> "Saved":
        return cls(path, path.read_bytes() if path.exists() else b"")

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @cached_property
    def text(self) -> str:
        return decoded(self.content, self.path.name)[0]

    @cached_property
    def selections(self) -> Selections:
        return selections_in(self._document, self.path)

    def after(self, edits: Sequence[Edit], triangles: Mapping[str, Triangle]) -> Selections:
        """Quickly, on plain values."""
        if not edits:
            return self.selections
        return selections_in(self._applied(copy.deepcopy(self._plain), edits, triangles), self.path)

    def content_after(self, edits: Sequence[Edit], triangles: Mapping[str, Triangle]) -> bytes:
        """In the file's own encoding and layout. It is read back, and must say what the page has shown."""
        text = edited(self.text or BLANK, self.path.name, lambda document: self._applied(document, edits, triangles))
        written, shown = selections_in(read_yaml(text, self.path.name), self.path), self.after(edits, triangles)
        if (_less_format(written.document), written.reasons) != (_less_format(shown.document), shown.reasons):
            raise InputError(f"{self.path.name} shares these entries through a YAML anchor, so change them by hand")
        return text.encode(decoded(self.content, self.path.name)[1])

    @cached_property
    def _document(self) -> Any:
        return read_yaml(self.text, self.path.name) or {}

    @cached_property
    def _plain(self) -> Any:
        _ = self.selections  # a fault of the file's own is told with its line
        return plain(self._document)

    def _applied(self, document: Any, edits: Sequence[Edit], triangles: Mapping[str, Triangle]) -> Any:
        for edit in edits:
            if edit.line not in triangles:
                raise InputError(f"an unsaved change is for {edit.line}, which the data no longer has; undo it")
            apply(document, edit, triangles[edit.line])
        return document


def _less_format(document: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in document.items() if key != "format"}
