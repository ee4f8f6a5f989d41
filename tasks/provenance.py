"""What a set of results was made from."""

import hashlib
import platform
from importlib import metadata

from runoff.files import bundled
from tasks.code import code_paths, digest
from tasks.fitted import INDEX
from tasks.workspace import Workspace


def provenance(workspace: Workspace) -> dict[str, str]:
    source = workspace.read_json("data/source.json")
    engines = sorted(set(workspace.read(INDEX)["engine"]) - {""})
    code = hashlib.sha256("".join(map(digest, code_paths(bundled("dvc.yaml")))).encode()).hexdigest()
    return {
        "data_source": source["source"],
        "data_checksum": source["checksum"],
        "engine": ", ".join(engines) or "none",
        "code_version": f"{metadata.version('runoff')}+{code[:12]}",
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in ("numpy", "scipy", "arviz-stats")},
    }
