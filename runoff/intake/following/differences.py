"""How files differ from the layout of their reading is worded here."""

import difflib
from collections.abc import Iterator, Sequence

from runoff.errors import InputError, listed
from runoff.intake.reading.view import undated

MOST_DIFFERENCES = 4  # in a message
TO_KEEP = "runoff check FILE --reading reading.yaml --save-reading reading.yaml"
Differences = list[str]  # each is a clause that names its file


class LayoutChangedError(InputError):
    """The files are not laid out as they were when their reading was saved."""

    def __init__(self, *differences: str) -> None:
        super().__init__(*differences)

    def __str__(self) -> str:
        return (
            f"the layout is not that of the reading: {'; '.join(self.args[:MOST_DIFFERENCES])}. Correct the reading in "
            f"`runoff workbench`; or correct reading.yaml, if need be, and keep it with `{TO_KEEP}`. Without "
            "--reading, that proposes a new one"
        )


def changed_words(source: str, before: Sequence[str], now: Sequence[str]) -> Iterator[str]:
    """Say which words of a sheet have come, gone or changed, apart from their dates."""
    matcher = difflib.SequenceMatcher(None, list(map(undated, before)), list(map(undated, now)), autojunk=False)
    for change, old_start, old_stop, start, stop in matcher.get_opcodes():
        old = listed(list(map(repr, before[old_start:old_stop])), MOST_DIFFERENCES)
        new = listed(list(map(repr, now[start:stop])), MOST_DIFFERENCES)
        if change == "replace":
            yield f"{source} has {new} where it had {old}"
        elif change == "delete":
            yield f"{source} no longer has {old} where it did"
        elif change == "insert":
            yield f"{source} now has {new}"
