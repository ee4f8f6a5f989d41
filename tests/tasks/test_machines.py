"""Shares, long paths, encodings, proxies and `runoff doctor`."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import psutil
import pytest
from support import runoff

from flows.launch import init
from flows.scheduled import schedule_of
from runoff import InputError
from runoff.core.csv_tables import read_csv, write_csv
from tasks.services import notifications
from tasks.services.loopback import bypass_proxy
from tasks.workspace import machine


@pytest.mark.parametrize(("kind", "options"), [("cifs", "rw"), ("nfs4", "rw"), ("NTFS", "rw,remote")])
def test_prefects_database_is_kept_off_a_network_drive(monkeypatch, kind, options):
    mounts = [("/", "ext4", "rw"), ("/mnt/share", kind, options)]
    found = [SimpleNamespace(mountpoint=at, fstype=system, opts=opts) for at, system, opts in mounts]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: found)
    assert not machine.on_a_local_disk(Path("/mnt/share/a/prefect")).is_relative_to("/mnt")
    assert machine.on_a_local_disk(Path("/mnt/shared/prefect")) == Path("/mnt/shared/prefect")


def test_a_private_folder_that_a_colleague_owns_has_a_stand_in(monkeypatch, tmp_path):
    theirs = tmp_path / "work/prefect"
    usual_chmod = Path.chmod

    def chmod(path, mode):
        if path == theirs:
            raise PermissionError
        usual_chmod(path, mode)

    monkeypatch.setattr(Path, "chmod", chmod)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    stand_in = machine.private_folder(theirs)
    assert stand_in.is_relative_to(tmp_path / "cache")
    assert stand_in.is_dir()


@pytest.mark.xdist_group("pipeline")
def test_a_run_leaves_no_write_ahead_log_and_no_path_longer_than_is_allowed_for(tiny_run):
    root = tiny_run[0]
    with closing(sqlite3.connect(root / "mlflow.db")) as database:
        assert database.execute("pragma journal_mode").fetchone() == ("delete",)
    assert max(len(str(path.relative_to(root))) for path in root.rglob("*")) <= machine.LONGEST_INSIDE


def test_a_path_too_long_for_windows_is_refused(monkeypatch, tmp_path):
    monkeypatch.setattr(machine, "paths_are_limited", lambda: True)
    with pytest.raises(InputError, match="Windows leaves room for"):
        init(tmp_path / ("long" * 40))


def test_only_a_csv_file_with_accents_gets_the_mark_that_excel_needs(tmp_path):
    for line, start in (("Sach Zürich", b"\xef\xbb\xbfline"), ("Motor", b"line")):
        write_csv(pd.DataFrame({"line": [line]}), tmp_path / "a.csv")
        assert (tmp_path / "a.csv").read_bytes().startswith(start)
        assert list(read_csv(tmp_path / "a.csv").line) == [line]


@pytest.mark.parametrize(("before", "after"), [("intranet", "intranet,127.0.0.1"), ("*", "*")])
def test_a_proxy_is_bypassed_for_loopback_alone(monkeypatch, before, after):
    monkeypatch.setenv("no_proxy", before)
    monkeypatch.setenv("NO_PROXY", before)
    for url in ("https://mlflow.example", "http://127.0.0.1:5000"):
        bypass_proxy(url)
    assert os.environ["no_proxy"] == after


def test_a_wrong_time_zone_or_address_to_notify_is_refused(monkeypatch):
    assert schedule_of("0 6 * * 1", None, "Asia/Tokyo").timezone == "Asia/Tokyo"
    with pytest.raises(InputError, match="'Zurich' is not a time zone"):
        schedule_of("0 6 * * 1", None, "Zurich")
    assert notifications.channel() is None
    monkeypatch.setenv(notifications.TARGET, "pigeon://loft")
    with pytest.raises(InputError, match="not one that Apprise knows"):
        notifications.channel()


@pytest.mark.xdist_group("own data")
def test_the_doctor_names_what_would_be_contacted_and_no_secret_or_data(own_run):
    root = own_run[0]
    assert "would contact:        loopback alone" in runoff("doctor", cwd=root).stdout
    secrets = {
        "MLFLOW_TRACKING_URI": "https://me:s3cret/x@mlflow.example/s3cret?token=s3cret",
        "PREFECT_API_KEY": "s3cret",
        "RUNOFF_NOTIFY": "slack://s3cret/s3cret",
    }
    said = runoff("doctor", cwd=root, **secrets).stdout
    assert "MLflow at https://mlflow.example; messages by slack" in said
    assert not [text for text in ("s3cret", "my book", str(root), "onerror") if text in said]
