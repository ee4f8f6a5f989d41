"""Where a file cannot be read without the user's word, a question says what is in doubt and what would settle it."""

import json
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from runoff.errors import InputError
from runoff.intake.reading.entries import Place, Reading
from runoff.intake.reading.file import as_yaml

HOW_TO_EDIT = (
    "Correct it by eye with `runoff workbench FILE`, or edit it in reading.yaml. If there is none,\n"
    "`runoff check FILE --save-reading reading.yaml` writes it, and `--reading reading.yaml` reads by it."
)


@dataclass(frozen=True)
class Choice:
    """One answer to a question.

    Attributes:
        text: What it says of the file.
        how: The flag or the entry that says the same, for someone who cannot be asked.
        edit: Returns a reading that says so.
    """

    text: str
    how: str
    edit: Callable[[Reading], Reading]


def quoted(name: str) -> str:
    """Write a name as it is typed in a reading, where a bare one could be taken for a number or a list."""
    return json.dumps(name, ensure_ascii=False)


class Question(InputError):
    """A reading cannot be used as it stands. Raised, it is a refusal that lists the ways on.

    Attributes:
        text: What is wrong, or in doubt.
        place: The table that it is about, if it is about one.
        choices: The answers that can be offered. There may be none.
        reading: The reading as far as it had got, which the choices edit. The reader sets it.
    """

    def __init__(self, text: str, place: Place | None = None, choices: Sequence[Choice] = ()) -> None:
        super().__init__(text)
        self.text = text
        self.place = place
        self.choices = tuple(choices)
        self.reading: Reading | None = None

    @property
    def with_choices(self) -> str:
        """The text and its choices, on one line."""
        if not self.choices:
            return self.text
        choices = "; or ".join(f"{choice.text} ({choice.how})" for choice in self.choices)
        return f"{self.text}. Say which holds: {choices}"

    def __str__(self) -> str:
        if self.reading is None or self.place is None:
            return self.with_choices
        sheet = self.reading.sheets[self.place.sheet].with_(tables=(self.reading.table(self.place),), seen=None)
        part = textwrap.indent(as_yaml(sheet), "    ")
        return f"{self.with_choices}\n\nThis is the part of the reading to correct:\n\n{part}\n{HOW_TO_EDIT}"

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        """Cross to another process as the message alone, since an edit cannot."""
        return InputError, (str(self),)
