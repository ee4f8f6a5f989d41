"""The page takes a workspace to a new valuation here: with new files in place of its own, and new dates and rates."""

import base64
import binascii
import shutil
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from runoff.closing.close import CLOSES
from runoff.core import files
from runoff.core.settings_base import Options
from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.read_options import MOST_LISTING_BYTES
from runoff_workbench.edit import Entry
from runoff_workbench.formatting import as_percent
from runoff_workbench.runner import PipelineRunner
from runoff_workbench.saving import between_runs
from runoff_workbench.typed_numbers import read_number
from tasks.workspace.checks import named_files
from tasks.workspace.folder import PARAMS, Workspace
from tasks.workspace.settings import load

REPLACED = "replaced"  # the workspace's folder of the files that the page has replaced
NOT_TABLES = (".stan", ".yaml")  # the page takes data, and never a program


class ValuationRequest(Options):
    """What the panel of the valuation sends.

    Attributes:
        file: Which of the workspace's files is being replaced.
        chosen_name: What the new one is called on the user's machine.
        offset: Where its next part starts. `content` is that part in base64, as a request has a limited size.
        is_last: Whether that completes it.
        as_of: The valuation date, as typed. `roll_to` and `rate` are alike.
    """

    file: str = ""
    chosen_name: str = ""
    offset: int = 0
    content: str = ""
    is_last: bool = False
    as_of: Entry = ""
    roll_to: Entry = ""
    rate: Entry = ""


class ValuationRoutes:
    """The server's side of that panel, for the workspace in `root`. Nothing changes while the `runner` runs."""

    def __init__(self, root: Path, runner: PipelineRunner) -> None:
        self._root = root
        self._runner = runner
        self._parts: Any = None  # a temporary file, which has what has come of the one upload
        self._uploading = ""

    def view(self) -> dict[str, Any] | None:
        """The files and settings that a new valuation changes; None in a study, or where they cannot be read."""
        try:
            workspace = Workspace.at(self._root)
            names = self._replaceable(workspace)
        except InputError:
            return None
        settings = workspace.settings
        if not settings.reads_own_files:
            return None
        return {
            "files": names,
            "as_of": settings.pull.read.as_of or "",
            "roll_to": settings.pull.read.roll_to or "",
            "rate": None if settings.margin.yield_curve else as_percent(settings.margin.risk_free_rate),
        }

    def upload(self, request: ValuationRequest) -> None:
        """Take one part of a new file. With the last it replaces the old one, which is kept under `REPLACED`."""
        if request.file not in self._replaceable(Workspace.at(self._root)):
            raise InputError("that is not one of the workspace's files")
        target = self._root / request.file
        if Path(request.chosen_name).suffix.casefold() != target.suffix.casefold():
            raise InputError(f"{target.name} can be replaced only by another {target.suffix} file")
        if request.offset == 0:
            self._parts = tempfile.TemporaryFile()  # noqa: SIM115
            self._uploading = request.file
        if (
            self._uploading != request.file
            or self._parts.tell() != request.offset
            or request.offset > MOST_LISTING_BYTES
        ):
            raise InputError("the file did not arrive whole, so nothing was replaced; choose it again")
        try:
            self._parts.write(base64.b64decode(request.content, validate=True))
        except (binascii.Error, ValueError):
            raise InputError("the file's content is not base64") from None
        if request.is_last:
            self._uploading = ""
            with self._parts, between_runs(self._root, self._runner):
                self._replace(target)

    def save(self, request: ValuationRequest) -> None:
        """Write the dates, and any flat rate of discount, to params.yaml."""
        changes: dict[str, Any] = {
            "pull.read.as_of": request.as_of.strip() or None,
            "pull.read.roll_to": request.roll_to.strip() or None,
        }
        for date in filter(None, changes.values()):
            if not (date.isdecimal() or periods.any_moment(date) or periods.split_year(date)):
                raise InputError(f"{date!r} is no date; type one such as 2025-03-31")
        rate = read_number(request.rate, "a rate, such as 3% or 0.03", allow_percent=True)
        if rate is not None and rate != Workspace.at(self._root).settings.margin.risk_free_rate:
            changes["margin.risk_free_rate"] = rate
        with between_runs(self._root, self._runner):
            new_text = load(self._root / PARAMS, changes).new_text
            if new_text is not None:
                files.write((self._root / PARAMS).resolve(), new_text)

    def _replace(self, target: Path) -> None:
        if not self._parts.tell():
            raise InputError("that file is empty, so nothing was replaced")
        if target.exists():
            moment = datetime.now(UTC).strftime("%Y-%m-%d %H%M%S %f")
            with files.atomic(self._root / REPLACED / moment / target.name) as copy:
                shutil.copyfile(target, copy)
            files.write(self._root / REPLACED / ".gitignore", "*\n")  # these are data, which Git is not to hold
        self._parts.seek(0)
        with files.atomic(target) as scratch, scratch.open("wb") as file:
            shutil.copyfileobj(self._parts, file)

    def _replaceable(self, workspace: Workspace) -> list[str]:
        """Name the tables that the workspace reads from inside its own folder, with its data first."""
        by_stage = named_files(workspace)
        root = self._root.resolve()
        return [
            name
            for name in dict.fromkeys([*by_stage["pull"], *by_stage["book"]])
            if (root / name).resolve().is_relative_to(root)
            and not name.startswith(f"{CLOSES}/")
            and Path(name).suffix not in NOT_TABLES
        ]
