"""A result that is open in Excel, which on Windows cannot be replaced; and an experiment that was deleted."""

from pathlib import Path

import pytest
from support import tables

from runoff import InputError
from runoff.core.files import write
from tasks.services import mlflow
from tasks.services.dvc import Repository
from tasks.workspace.folder import Workspace

pytestmark = pytest.mark.xdist_group("pipeline")


def hold(monkeypatch, held):
    replace = Path.replace

    def refusing(source, target):
        if Path(target) == held:
            raise PermissionError(13, "The process cannot access the file")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refusing)


def test_an_open_result_is_named_and_everything_is_put_back(moved, monkeypatch):
    before, lock = tables(moved), (moved / "dvc.lock").read_bytes()
    hold(monkeypatch, moved / "results/margins.csv")
    with (
        pytest.raises(PermissionError, match=r"margins.csv; close it"),
        Repository(Workspace.at(moved)).all_or_nothing(),
    ):
        for name in ("dvc.lock", "results/fits.csv", "results/margins.csv"):
            write(moved / name, "new")
    assert (tables(moved), (moved / "dvc.lock").read_bytes()) == (before, lock)


def test_a_result_opened_during_a_failed_run_keeps_its_backup(moved, monkeypatch):
    before, lock = tables(moved), (moved / "dvc.lock").read_bytes()
    with (
        pytest.raises(InputError, match=r"fits.csv could not be put back"),
        Repository(Workspace.at(moved)).all_or_nothing(),
    ):
        for name in ("dvc.lock", "results/fits.csv"):
            write(moved / name, "new")
        hold(monkeypatch, moved / "results/fits.csv")
        raise RuntimeError("a later stage failed")
    assert (moved / "dvc.lock").read_bytes() == lock
    assert next(moved.glob(".runoff/unrestored-*/results/fits.csv")).read_bytes() == before["fits.csv"]


def test_a_deleted_experiment_takes_runs_again(moved):
    client, experiment = mlflow.connect(moved, "runoff")
    client.delete_experiment(experiment)
    client, experiment = mlflow.connect(moved, "runoff")
    assert client.create_run(experiment).info.lifecycle_stage == "active"
