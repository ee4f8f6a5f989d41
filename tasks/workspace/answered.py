"""The workspace remembers when each answer was first run, and what was then at stake, so that it can lapse."""

from collections.abc import Sequence

from runoff.booking.answers import Answer, FirstSeen
from runoff.errors import InputError
from tasks.workspace.folder import Workspace

ANSWERED = "data/answered.json"
FORMAT = 1


def load_first_seen(workspace: Workspace) -> list[FirstSeen]:
    if not (workspace.root / ANSWERED).exists():
        return []
    try:
        stored = workspace.read_json(ANSWERED)
        if stored["format"] == FORMAT:
            return [FirstSeen(**entry | {"answer": Answer(**entry["answer"])}) for entry in stored["answers"]]
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{ANSWERED} is damaged; restore it with `dvc checkout --force {ANSWERED}`") from None
    raise InputError(f"{ANSWERED} has format {stored['format']}, and this version of Runoff reads {FORMAT}")


def save_first_seen(workspace: Workspace, seen: Sequence[FirstSeen]) -> None:
    entries = [vars(first) | {"answer": first.answer.model_dump(exclude_none=True)} for first in seen]
    workspace.write_json(ANSWERED, {"format": FORMAT, "answers": entries})
