"""A new workspace."""

from pathlib import Path

from runoff.errors import InputError
from runoff.files import bundled, write
from tasks.settings import Settings, assign, dump_yaml, read_yaml
from tasks.versioning import initialise, sync_pipeline
from tasks.workspace import opened

IGNORED = ["/.runoff/", "/mlflow.db*", "/mlartifacts/"]


def create(root: Path) -> None:
    """Write params.yaml and dvc.yaml and set DVC up. What is there already is left as it is."""
    if root.exists() and not root.is_dir():
        raise InputError(f"{root} is a file, not a folder")
    if not (root / "params.yaml").exists():
        write(root / "params.yaml", _default_params())
    if not (root / "dvc.yaml").exists():
        write(root / "dvc.yaml", bundled("dvc.yaml").read_bytes())
    ignore = root / ".gitignore"
    lines = ignore.read_text(encoding="utf-8").splitlines() if ignore.exists() else []
    write(ignore, "".join(f"{line}\n" for line in lines + [line for line in IGNORED if line not in lines]))
    with opened(root) as workspace:
        initialise(root)
        sync_pipeline(workspace)


def _default_params() -> str:
    """The shipped file's layout and comments with the default values, even if a checkout's copy has been changed."""
    document = read_yaml(bundled("params.yaml").read_text(encoding="utf-8"), "params.yaml")

    def reset(node: dict[str, object], defaults: dict[str, object]) -> None:
        for name in set(node) - set(defaults):
            del node[name]
        for name, value in defaults.items():
            inner = node.get(name)
            if isinstance(value, dict) and isinstance(inner, dict):
                reset(inner, value)
            else:
                assign(node, name, value)

    reset(document, Settings().model_dump(mode="json"))
    return dump_yaml(document)
