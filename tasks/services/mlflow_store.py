"""A workspace's own MLflow store, a SQLite file, is made usable here after an upgrade of MLflow or a move."""

import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from functools import cache
from pathlib import Path

from runoff.core.files import write

ARTIFACT_FOLDER = "mlartifacts"


def prepare_store(path: Path, artifacts_uri: str) -> None:
    """Bring the store at `path` up to the installed MLflow, and point it at the artifact folder where that now is."""
    with closing(sqlite3.connect(path)) as database:
        with suppress(sqlite3.OperationalError):  # while the UI has it open
            database.execute("pragma journal_mode=delete")  # a write-ahead log is unsafe on a shared or synced drive
        has_tables = database.execute("select 1 from sqlite_master where name = 'runs'").fetchone()
        if has_tables:
            _upgrade_schema(path, database)
            _relocate_artifacts(database, artifacts_uri)


def _upgrade_schema(path: Path, database: sqlite3.Connection) -> None:
    """Migrate an older MLflow's store, which is at `path` and open as `database`.

    A copy is migrated, and replaces the store only on success. The old store is kept beside it as mlflow.db.VERSION.
    """
    (version,) = database.execute("select version_num from alembic_version").fetchone()
    if version not in _older_schema_versions():
        return
    with tempfile.TemporaryDirectory() as folder:
        copy_path = Path(folder, "copy.db")
        with closing(sqlite3.connect(copy_path)) as copy:
            database.backup(copy)
            write(path.with_name(f"{path.name}.{version}"), copy_path.read_bytes())
            command = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", f"sqlite:///{copy_path.as_posix()}"]
            subprocess.run(command, capture_output=True, check=True)
            copy.backup(database)


@cache
def _older_schema_versions() -> list[str]:
    """List the versions of the schema that the installed MLflow can migrate from: all that it knows but the newest."""
    from alembic.script import ScriptDirectory
    from mlflow.store import db_migrations

    newest_first = [script.revision for script in ScriptDirectory(db_migrations.__path__[0]).walk_revisions()]
    return newest_first[1:]


def _relocate_artifacts(database: sqlite3.Connection, new_uri: str) -> None:
    """Replace each earlier address of the artifact folder. MLflow stores absolute paths, which a move breaks."""
    locations = database.execute("select distinct artifact_location from experiments").fetchall()
    old_uris = [uri for (uri,) in locations if uri.endswith(f"/{ARTIFACT_FOLDER}") and uri != new_uri]
    with database:
        for old_uri in old_uris:
            for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                database.execute(
                    f"update {table} set {column} = replace({column}, :old, :new) where instr({column}, :old) = 1",
                    {"old": old_uri, "new": new_uri},
                )
