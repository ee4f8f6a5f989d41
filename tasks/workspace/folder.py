"""A folder with params.yaml and dvc.yaml, and the files that the stages pass to one another."""

import json
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from runoff.booking.selections_file import Selections, read_selections
from runoff.core import files
from runoff.core.csv_tables import read_csv, write_csv
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.intake import tidy
from tasks.workspace import settings as params

MOST_SHARES = 4
PRIVATE = ".runoff"
FIT_CACHE, ROW_CACHE = "fits", "rows"  # under PRIVATE
OWN_FILES = ("params.yaml", "dvc.yaml")
SELECTIONS = "selections.yaml"
FIT_INDEX = "data/fits.csv"


@dataclass(frozen=True)
class Workspace:
    root: Path
    settings: params.Settings

    @classmethod
    def at(cls, root: Path) -> "Workspace":
        """As params.yaml stands, without the lock or the checks of `opened`."""
        require_workspace(root)
        return cls(root, params.load(root / "params.yaml", {})[0])

    @property
    def private(self) -> Path:
        """Caches, locks and logs: not versioned, and safe to delete when nothing is running."""
        return self.root / PRIVATE

    @property
    def workers(self) -> int:
        return self.settings.run.workers or _cores()

    @property
    def shares(self) -> int:
        """The parts that a short stage is split into, each of which must first load the workspace."""
        return min(self.workers, MOST_SHARES)

    def existing(self, name: str) -> Path:
        if not (self.root / name).exists():
            raise InputError(f"{name} is missing: run the earlier stages first, with `runoff run` or `dvc repro`")
        return self.root / name

    def triangles(self, table: pd.DataFrame | None = None) -> list[Triangle]:
        """Those of a tidy table, or else those that were selected."""
        triangles = tidy.to_triangles(
            tidy.read_table(self.existing("data/selected.parquet")) if table is None else table
        )
        return [replace(triangle, basis=self.settings.pull.read.basis or "") for triangle in triangles]

    def selections(self) -> Selections:
        return read_selections(path if (path := self.root / SELECTIONS).exists() else None)

    def read(self, name: str) -> pd.DataFrame:
        return read_csv(self.existing(name))

    def write(self, name: str, table: pd.DataFrame) -> None:
        write_csv(table, self.root / name)

    def read_json(self, name: str) -> Any:
        return json.loads(self.existing(name).read_text(encoding="utf-8"))

    def write_json(self, name: str, value: Any) -> None:
        files.write(self.root / name, json.dumps(value, indent=2, allow_nan=False) + "\n")


def is_workspace(root: Path) -> bool:
    return all((root / name).is_file() for name in OWN_FILES)


def require_workspace(root: Path) -> None:
    for name in OWN_FILES:
        if not (root / name).is_file():
            raise InputError(f"{root} is not a workspace, as it has no {name}; make one with `runoff init DIR`")


def plot_name(period: str, model: str, loss: str) -> str:
    return f"results/plots/pp-{re.sub(r'[^A-Za-z0-9-]', '_', period)}-{model}-{loss}.png"


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
