"""Settings that are well formed but cannot work here, found before any work is done."""

from runoff.engines.sampler import choose_engine
from runoff.errors import InputError
from runoff.schedule_p.sources import FILE_LINES, local_files
from tasks.workspace import Workspace


def check(workspace: Workspace) -> None:
    settings = workspace.settings
    if settings.fit.engine == "cmdstan":
        choose_engine("cmdstan")
    limits = settings.select.screen.net_to_direct_cv_below if settings.select.screen else {}
    for name, lines in (("select.lines", settings.select.lines), ("select.screen.net_to_direct_cv_below", limits)):
        if unknown := [line for line in lines if line not in FILE_LINES.values()]:
            raise InputError(f"setting {name}: {unknown[0]!r} is not one of {', '.join(FILE_LINES.values())}")
    named_files(workspace)


def named_files(workspace: Workspace) -> dict[str, list[str]]:
    """The user's files that each stage reads, as the settings name them."""
    pull, root = workspace.settings.pull, workspace.root
    paths = local_files(pull.cas, root) if pull.source == "cas" and not pull.cas.remote else []
    return {"pull": [(path.relative_to(root) if path.is_relative_to(root) else path).as_posix() for path in paths]}
