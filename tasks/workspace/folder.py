"""A workspace is a folder with params.yaml and dvc.yaml. The stages pass their results to one another as its files."""

import json
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow.parquet as pq

from runoff.booking.selections_file import Selections, read_selections
from runoff.capital.basis import Basis
from runoff.core import files
from runoff.core.csv_tables import read_csv, write_csv
from runoff.core.triangle import MEASURES, Triangle
from runoff.errors import InputError
from runoff.intake import tidy
from runoff.intake.reading.entries import Reading
from runoff.intake.reading.file import load_reading
from tasks.workspace.settings import Settings, load

PARAMS = "params.yaml"
SELECTIONS = "selections.yaml"
READING = "reading.yaml"
COMMENTARY = "commentary.txt"  # the actuary's own words, for the reports
REQUIRED_FILES = (PARAMS, "dvc.yaml")
PULLED_TRIANGLES = "data/triangles.parquet"
SOURCE_RECORD = "data/source.json"  # where the pulled triangles came from
SELECTED_TRIANGLES = "data/selected.parquet"
WHOLE_AMOUNTS = {f"whole_{name}": name for name in MEASURES}  # its columns from before losses were set aside
FIT_INDEX = "data/fits.csv"  # a row for each fit, with its status and its key in the cache
PRIVATE = ".runoff"
FIT_CACHE = "fits"  # under PRIVATE
ROW_CACHE = "rows"  # under PRIVATE

MOST_SHARES = 4  # trades the use of more cores against loading the workspace again for each share


@dataclass(frozen=True)
class Workspace:
    """Reads and writes the files of one workspace. A file's `name` is its path from `root`.

    Attributes:
        root: The workspace's folder.
        settings: Those in force, from its params.yaml.
        unsaved_reading: Stands for reading.yaml, in a workspace that is only in memory.
    """

    root: Path
    settings: Settings
    unsaved_reading: Reading | None = None

    @classmethod
    def at(cls, root: Path) -> "Workspace":
        """Read the workspace in `root` as its params.yaml stands, without the lock or the checks of `lock.opened`."""
        require_workspace(root)
        return cls(root, load(root / PARAMS, changes={}).settings)

    @property
    def private(self) -> Path:
        """The folder of caches, locks and logs: not versioned, and safe to delete when nothing is running."""
        return self.root / PRIVATE

    @property
    def workers(self) -> int:
        """The number of worker processes: the setting run.workers, or else one for each core."""
        return self.settings.run.workers or _usable_cores()

    @property
    def shares(self) -> int:
        """The number of parts that a short stage is split into, each of which must first load the workspace."""
        return min(self.workers, MOST_SHARES)

    def margin_basis(self) -> Basis:
        """Return the risk measure and rates for discounting and margins. This reads any yield curve."""
        return self.settings.margin.basis(self.root)

    def pulled_table(self) -> pd.DataFrame:
        """Read the tidy table of all the triangles that the pull stage found."""
        return tidy.read_table(self.existing(PULLED_TRIANGLES))

    def triangles(self, table: pd.DataFrame | None = None) -> list[Triangle]:
        """Return the triangles of a tidy table, or else those that the select stage chose, less what is set aside.

        Each is marked with the basis that the settings give: gross, ceded, net or none.
        """
        if table is None:
            table = tidy.read_table(self.existing(SELECTED_TRIANGLES))
        basis = self.settings.pull.read.basis or ""
        return [replace(triangle, basis=basis) for triangle in tidy.to_triangles(table)]

    def valuation(self) -> int:
        """Return the latest date of the chosen triangles, in months."""
        return max(triangle.valuation for triangle in self.triangles())

    def whole_triangles(self) -> list[Triangle] | None:
        """Return the chosen triangles as they are on file; None unless the select stage has set losses aside."""
        path = self.root / SELECTED_TRIANGLES
        if not path.exists() or WHOLE_AMOUNTS.keys().isdisjoint(pq.read_schema(path).names):
            return None
        table = tidy.read_table(path)
        return self.triangles(
            table.assign(**{loss: table[name] for name, loss in WHOLE_AMOUNTS.items() if name in table})
        )

    def selections(self) -> Selections:
        """Read the user's selections. With no selections.yaml, they are empty."""
        path = self.root / SELECTIONS
        return read_selections(path if path.exists() else None)

    def commentary(self) -> str:
        """Read the actuary's commentary, which is empty if there is no such file."""
        path = self.root / COMMENTARY
        if not path.exists():
            return ""
        try:
            return path.read_text(encoding="utf-8-sig")
        except UnicodeDecodeError:
            raise InputError(f"{COMMENTARY} is not plain text in UTF-8; save it again in that encoding") from None
        except OSError as error:
            raise InputError(f"{COMMENTARY} cannot be read: {error.strerror}") from None

    def reading(self) -> Reading | None:
        """Read how the user's files are to be read. With no reading.yaml, that is proposed anew each time."""
        path = self.root / READING
        return self.unsaved_reading or (load_reading(path) if path.exists() else None)

    def existing(self, name: str) -> Path:
        """Return the path of a file that an earlier stage writes, or tell the user to run that stage."""
        path = self.root / name
        if not path.exists():
            raise InputError(f"{name} is missing: run the earlier stages first, with `runoff run` or `dvc repro`")
        return path

    def read(self, name: str) -> pd.DataFrame:
        """Read a CSV file that an earlier stage wrote."""
        return read_csv(self.existing(name))

    def write(self, name: str, table: pd.DataFrame) -> None:
        """Write a table as a CSV file."""
        write_csv(table, self.root / name)

    def read_result(self, table_name: str) -> pd.DataFrame:
        """Read results/TABLE_NAME.csv."""
        return self.read(f"results/{table_name}.csv")

    def write_result(self, table_name: str, table: pd.DataFrame) -> None:
        """Write results/TABLE_NAME.csv."""
        self.write(f"results/{table_name}.csv", table)

    def read_json(self, name: str) -> Any:
        return json.loads(self.existing(name).read_text(encoding="utf-8"))

    def write_json(self, name: str, value: Any) -> None:
        files.write(self.root / name, json.dumps(value, indent=2, allow_nan=False) + "\n")


def is_workspace(root: Path) -> bool:
    return all((root / name).is_file() for name in REQUIRED_FILES)


def require_workspace(root: Path) -> None:
    """Raise `InputError`, naming the file that is missing, unless `root` is a workspace."""
    for name in REQUIRED_FILES:
        if not (root / name).is_file():
            raise InputError(f"{root} is not a workspace, as it has no {name}; make one with `runoff init DIR`")


def plot_name(period: str, model: str, loss: str) -> str:
    """Return the path, from the workspace, of one model's p-p plot."""
    safe_period = re.sub(r"[^A-Za-z0-9-]", "_", period)
    return f"results/plots/pp-{safe_period}-{model}-{loss}.png"


def _usable_cores() -> int:
    """Count the cores that this process may use, where the system says, and otherwise all of them."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
