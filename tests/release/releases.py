"""The recorded releases, for tests to be parametrised over. `record.py` says what a release's folder holds."""

import io
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import observe
import pandas as pd
import pytest


@dataclass(frozen=True)
class Release:
    """Reads the recording of one release."""

    folder: Path

    def document(self, name):
        return json.loads((self.folder / name).read_text())

    def table(self, name):
        return read_table(self.folder / name)

    def stored_files(self):
        """The bytes of each file of its workspace, by path."""
        with zipfile.ZipFile(self.folder / "workspace.zip") as archive:
            return {name: archive.read(name) for name in archive.namelist()}

    def stored_params(self):
        return self.stored_files()["params.yaml"].decode()

    def stored_result(self, name):
        """A result table of its workspace, at the end of 1996."""
        return read_table(io.BytesIO(self.stored_files()[f"results/{name}"]))

    def unpack_workspace(self, root):
        with zipfile.ZipFile(self.folder / "workspace.zip") as archive:
            archive.extractall(root)


def read_table(source):
    """Origins are labels, whether or not a row is called `Total`."""
    return pd.read_csv(source, dtype={"origin": str})


def leaves(node, under=""):
    """The values of nested settings, by dotted key."""
    if not isinstance(node, dict) or not node:
        return {under: node}
    return {path: leaf for key, value in node.items() for path, leaf in leaves(value, f"{under}.{key}").items()}


def recorded_releases(having="interface.json"):
    """The releases whose recording has this file."""
    releases = [Release(path.parent) for path in sorted(observe.HERE.glob(f"*/{having}"))]
    assert releases, f"no release has {having}"
    return releases


def for_each_release(having="interface.json"):
    """Runs a test for each such release. One release's tests go to one worker, so that they can share a run."""
    cases = [
        pytest.param(release, id=release.folder.name, marks=pytest.mark.xdist_group(f"release-{release.folder.name}"))
        for release in recorded_releases(having)
    ]
    return pytest.mark.parametrize("release", cases)
