"""`runoff doctor` describes an installation and a workspace for a bug report, with no data, names or secrets."""

import locale
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path
from urllib.parse import urlsplit

from runoff.core.files import user_cache
from runoff.engines import cmdstan_engine
from runoff.errors import InputError
from tasks.services.prefect import named_server
from tasks.workspace.code_stamps import installed_code
from tasks.workspace.folder import FIT_CACHE, PARAMS, PRIVATE, Workspace
from tasks.workspace.machine import on_a_network, paths_are_limited
from tasks.workspace.settings import Settings

PACKAGES = ("prefect", "dvc", "mlflow", "stanli", "cmdstanpy", "numpy", "scipy", "pandas", "typer")
# Environment variables that start so are listed by name, and never with their values.
VARIABLE_PREFIXES = ("PREFECT_", "MLFLOW_TRACKING_", "RUNOFF_", "CMDSTAN", "HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY")


def findings(root: Path) -> dict[str, str]:
    """Describe this installation and the workspace in `root`, as text by label. The home folder is shown as `~`."""
    described = _describe_installation() | _describe_workspace(root)
    return {label: text.replace(str(Path.home()), "~") for label, text in described.items()}


def _describe_installation() -> dict[str, str]:
    """Describe the versions, the other programs, and the folders that Runoff uses outside a workspace."""
    why_not_cmdstan = cmdstan_engine.unusable()
    variables = sorted(name for name in os.environ if name.upper().startswith(VARIABLE_PREFIXES))
    return {
        "runoff": f"{metadata.version('runoff')}+{installed_code()}",
        "python": f"{platform.python_version()} on {platform.platform()}, {os.cpu_count()} cores",
        "encodings": f"files {locale.getpreferredencoding()}, paths {sys.getfilesystemencoding()}",
        **{name: metadata.version(name) for name in PACKAGES},
        "engine for auto": f"stanli, as {why_not_cmdstan}" if why_not_cmdstan else cmdstan_engine.version(),
        "git": "found" if shutil.which("git") else "not found, so dvc exp and dvc metrics diff cannot work",
        "variables set": ", ".join(variables),
        "temporary folder": _writability(Path(tempfile.gettempdir())),
        "user's cache": _writability(user_cache()),
    }


def _describe_workspace(root: Path) -> dict[str, str]:
    """Describe a workspace's settings, disk and stores, or say why `root` has no usable one."""
    try:
        settings = Workspace.at(root).settings
    except InputError:  # its message may quote the file
        return {"workspace": "its settings are refused" if (root / PARAMS).exists() else "none here"}
    dvc_remote = _default_dvc_remote(root)
    contacts = _contacts(settings, dvc_remote)
    mlflow_uri = os.environ.get("MLFLOW_TRACKING_URI")
    path_limit = ", limited" if paths_are_limited() else ""
    disk = "a network drive" if on_a_network(root) else "a local disk"
    return {
        "workspace": f"format {settings.format}, source {settings.pull.source}, engine {settings.fit.engine}",
        "its path": f"{len(str(root))} characters{path_limit}, on {disk}",
        **{f"{folder}/": _writability(root / folder) for folder in (".", "results", PRIVATE)},
        "free space": f"{shutil.disk_usage(root).free / 1e9:,.1f} GB",
        "cached fits": _count_and_size((root / PRIVATE / FIT_CACHE).glob("*.npz")),
        "retained fits": _count_and_size(root.glob("retained/*/*.npz")),
        "MLflow store": _scheme_and_host(mlflow_uri) if mlflow_uri else _count_and_size(root.glob("mlflow.db")),
        "DVC remote": _scheme_and_host(dvc_remote) if dvc_remote else "none",
        "would contact": "; ".join(contacts) or "loopback alone",
    }


def _default_dvc_remote(root: Path) -> str | None:
    """Return the address of the workspace's default DVC remote, if it has one."""
    from dvc.config import Config

    if not (root / ".dvc").is_dir():
        return None
    config = Config(str(root / ".dvc"))
    name = config["core"].get("remote")
    return config["remote"].get(name, {}).get("url")


def _contacts(settings: Settings, dvc_remote: str | None) -> list[str]:
    """List each server that a run would call, and the way that it would send messages."""
    addresses = {
        "Prefect": named_server(),
        "MLflow": os.environ.get("MLFLOW_TRACKING_URI"),
        "DVC push": dvc_remote if settings.run.push else None,
        "Dask": settings.run.dask,
        "CAS files": settings.pull.cas.location if settings.pull.source == "cas" else None,
    }
    contacts = [f"{name} at {_scheme_and_host(url)}" for name, url in addresses.items() if url and urlsplit(url).netloc]
    if target := os.environ.get("RUNOFF_NOTIFY"):
        channel = urlsplit(target).scheme or "a Prefect block"
        contacts.append(f"messages by {channel}")
    return contacts


def _scheme_and_host(url: str) -> str:
    """Cut an address down to its scheme and host, as any other part may be a secret."""
    scheme, _, after_scheme = url.partition("://")
    after_password = after_scheme.rpartition("@")[2]
    host = urlsplit("//" + after_password).netloc
    return f"{scheme}://{host}" if host else "a file or folder"


def _writability(folder: Path) -> str:
    """Say whether a file can be made in `folder`, or in its nearest parent if it does not exist yet."""
    try:
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        with tempfile.TemporaryFile(dir=nearest):
            return "writable"
    except OSError as error:
        return f"NOT writable: {error.strerror}"


def _count_and_size(paths: Iterable[Path]) -> str:
    sizes = [path.stat().st_size for path in paths]
    return f"{len(sizes)} file(s), {sum(sizes) / 1e6:,.1f} MB"
