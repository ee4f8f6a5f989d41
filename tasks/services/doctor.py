"""What a bug report needs to know of an installation and a workspace, with no data, names or secrets."""

import locale
import os
import platform
import shutil
import sys
import sysconfig
import tempfile
from importlib import metadata
from pathlib import Path
from urllib.parse import urlsplit

from runoff.core.files import user_cache
from runoff.engines import cmdstan_engine
from runoff.errors import InputError
from tasks.services.prefect import named_server
from tasks.workspace.code_stamps import installed_code
from tasks.workspace.folder import FIT_CACHE, PRIVATE, Workspace
from tasks.workspace.machine import on_a_network, paths_are_limited

PACKAGES = ("prefect", "dvc", "mlflow", "stanli", "cmdstanpy", "numpy", "scipy", "pandas", "typer")
VARIABLES = ("PREFECT_", "MLFLOW_TRACKING_", "RUNOFF_", "CMDSTAN", "HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY")


def findings(root: Path) -> dict[str, str]:
    reason, dvc = cmdstan_engine.unusable(), shutil.which("dvc")
    own_dvc = dvc and Path(dvc).parent.resolve() == Path(sysconfig.get_path("scripts")).resolve()
    found = {
        "runoff": f"{metadata.version('runoff')}+{installed_code()}",
        "python": f"{platform.python_version()} on {platform.platform()}, {os.cpu_count()} cores",
        "encodings": f"files {locale.getpreferredencoding()}, paths {sys.getfilesystemencoding()}",
        **{name: metadata.version(name) for name in PACKAGES},
        "engine for auto": f"stanli, as {reason}" if reason else cmdstan_engine.version(),
        "git": "found" if shutil.which("git") else "not found, so dvc exp and dvc metrics diff cannot work",
        "dvc on PATH": "Runoff's own" if own_dvc else "another, which cannot see an upgrade" if dvc else "none",
        "variables set": ", ".join(sorted(name for name in os.environ if name.upper().startswith(VARIABLES))),
        "temporary folder": _writable(Path(tempfile.gettempdir())),
        "user's cache": _writable(user_cache()),
        **_workspace(root),
    }
    return {name: value.replace(str(Path.home()), "~") for name, value in found.items()}


def _workspace(root: Path) -> dict[str, str]:
    try:
        settings = Workspace.at(root).settings
    except InputError:  # its message may quote the file
        return {"workspace": "its settings are refused" if (root / "params.yaml").exists() else "none here"}
    from dvc.config import Config

    config = Config(str(root / ".dvc")) if (root / ".dvc").is_dir() else {"core": {}, "remote": {}}
    remote = config["remote"].get(config["core"].get("remote"), {}).get("url")
    addresses = {
        "Prefect": named_server(),
        "MLflow": os.environ.get("MLFLOW_TRACKING_URI"),
        "DVC push": remote if settings.run.push else None,
        "Dask": settings.run.dask,
        "CAS files": settings.pull.cas.location if settings.pull.source == "cas" else None,
    }
    contacted = [f"{name} at {_place(url)}" for name, url in addresses.items() if url and urlsplit(url).netloc]
    notified = urlsplit(target).scheme or "a Prefect block" if (target := os.environ.get("RUNOFF_NOTIFY")) else ""
    disk = "a network drive" if on_a_network(root) else "a local disk"
    return {
        "workspace": f"format {settings.format}, source {settings.pull.source}, engine {settings.fit.engine}",
        "its path": f"{len(str(root))} characters{', limited' if paths_are_limited() else ''}, on {disk}",
        **{f"{name}/": _writable(root / name) for name in (".", "results", PRIVATE)},
        "free space": f"{shutil.disk_usage(root).free / 1e9:,.1f} GB",
        "cached fits": _size(list((root / PRIVATE / FIT_CACHE).glob("*.npz"))),
        "retained fits": _size(list(root.glob("retained/*/*.npz"))),
        "MLflow store": _place(uri) if (uri := addresses["MLflow"]) else _size(list(root.glob("mlflow.db"))),
        "DVC remote": _place(remote) if remote else "none",
        "would contact": "; ".join(contacted + [f"messages by {notified}"] * bool(notified)) or "loopback alone",
    }


def _place(url: str) -> str:
    """The scheme and host alone, as any other part may be a secret."""
    scheme, _, rest = url.partition("://")
    host = urlsplit("//" + rest.rpartition("@")[2]).netloc
    return f"{scheme}://{host}" if host else "a file or folder"


def _writable(folder: Path) -> str:
    try:
        with tempfile.TemporaryFile(dir=next(each for each in (folder, *folder.parents) if each.exists())):
            return "writable"
    except OSError as error:
        return f"NOT writable: {error.strerror}"


def _size(paths: list[Path]) -> str:
    return f"{len(paths)} file(s), {sum(path.stat().st_size for path in paths) / 1e6:,.1f} MB"
