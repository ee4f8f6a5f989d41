"""The user's files of losses are named here, whether or not they have a workspace yet."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from runoff.intake.read_options import ReadOptions
from runoff.intake.reader import Intake
from tasks.workspace.folder import READING, Workspace
from tasks.workspace.scaffold import OwnData


@dataclass(frozen=True)
class DataFiles:
    """Some files of losses, and all that has been said of how to read them.

    Attributes:
        paths: Those of the triangles or listings.
        premium: A separate file of premium, if there is one.
        options: The flags, or the settings under pull.read.
        reading: The file of their saved reading, if they have one.
        flat_exposure: Whether a new workspace is to give every origin the same exposure.
    """

    paths: Sequence[Path]
    premium: Path | None
    options: ReadOptions
    reading: Path | None = None
    flat_exposure: bool = False

    @classmethod
    def of(cls, workspace: Workspace) -> "DataFiles":
        """The files that a workspace's settings name."""
        root = workspace.root
        pull = workspace.settings.pull
        premium = root / pull.premium if pull.premium else None
        reading = root / READING if (root / READING).exists() else None
        return cls([root / name for name in pull.files], premium, pull.read, reading)

    def digest(self) -> str:
        """A name for the files as they are on disk now. It changes with any of them, and with the options."""
        stamps = [file_stamp(path) for path in (*self.paths, self.premium) if path]
        saved = self.reading.read_bytes() if self.reading and self.reading.is_file() else None
        return hashlib.sha256(repr((self, stamps, saved)).encode()).hexdigest()

    def read_as(self, intake: Intake) -> OwnData:
        """What a workspace of these files is made from, once they have been read."""
        reading = intake.reading_to_save()
        return OwnData(self.paths, self.premium, self.options, self.flat_exposure, intake.triangles, reading)


@dataclass(frozen=True)
class FileStamp:
    """Enough to tell that a file has changed, without reading it."""

    modified_ns: int
    size: int


def file_stamp(path: Path) -> FileStamp | None:
    """The file's stamp, or None if there is no such file."""
    if not path.exists():
        return None
    status = path.stat()
    return FileStamp(status.st_mtime_ns, status.st_size)
