"""Settings that are well formed but cannot work here, found before any work is done."""

from collections.abc import Collection
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from runoff.capital.options import ANY_DATE
from runoff.engines.interface import includes
from runoff.engines.sampler import choose_engine
from runoff.errors import InputError, listed
from runoff.intake import tidy
from runoff.intake.schedule_p.sources import FILE_LINES, local_files
from tasks.workspace.folder import SELECTIONS, Workspace
from tasks.workspace.machine import require_short_path
from tasks.workspace.settings import Settings


def check(workspace: Workspace) -> None:
    settings = workspace.settings
    require_short_path(workspace.root)
    if settings.fit.engine == "cmdstan":
        choose_engine("cmdstan")
    if settings.run.dask and not find_spec("prefect_dask"):
        raise InputError("setting run.dask needs prefect-dask: install Runoff with its [dask] extra")
    if settings.pull.source != "files":
        _require_lines(settings, FILE_LINES.values())
    elif not settings.pull.files:
        raise InputError("setting pull.source is files, but pull.files names none")
    for stage, names in named_files(workspace).items():
        if absent := [name for name in names if not (workspace.root / name).is_file()]:
            raise InputError(f"the settings under {stage} name {absent[0]}, which does not exist (try `dvc pull`)")
    settings.margin.basis(workspace.root)


def require_settings_fit_the_lines(workspace: Workspace) -> None:
    """Check the settings against the workspace's lines, whose names and dates are known only once they are selected.

    Every stage from `fit` on starts with this, so it also meets a curve that has changed since the fits.
    """
    if workspace.settings.pull.source == "files":
        _require_lines(workspace.settings, set(tidy.read_table(workspace.existing("data/triangles.parquet"))["line"]))
    _require_date_of_the_curve(workspace)


def _require_date_of_the_curve(workspace: Workspace) -> None:
    """Left to the stages, this refusal would be recorded as failed margins, and the run would go on."""
    basis = workspace.settings.margin.basis(workspace.root)
    if basis.date is None:
        return
    triangles = workspace.triangles()
    try:
        for triangle in triangles:
            basis.require_date_of(triangle)
    except InputError as error:
        if len({triangle.valuation for triangle in triangles}) == 1:
            raise
        raise InputError(
            f"{error}. These triangles have several valuation dates, so only curve_date: {ANY_DATE} suits them all"
        ) from None


def _require_lines(settings: Settings, lines: Collection[str]) -> None:
    """A misspelt line would otherwise go without its tail or priors, and nobody would know."""
    screen = settings.select.screen if settings.pull.source != "files" else None
    named = {
        "select.lines": settings.select.lines,
        "select.screen.net_to_direct_cv_below": screen.net_to_direct_cv_below if screen else (),
        "fit.line_priors": settings.fit.line_priors,
        "tail.lines": settings.tail.lines,
    }
    for name, given in named.items():
        if unknown := [line for line in given if line not in lines]:
            raise InputError(f"setting {name}: {unknown[0]!r} is not one of the lines {listed(sorted(lines), 12)}")


def named_files(workspace: Workspace) -> dict[str, list[str]]:
    """The user's files that each stage reads, as the settings name them."""
    settings, root = workspace.settings, workspace.root
    pull: list[str | Path | None] = []
    if settings.pull.source == "files":
        pull = [*settings.pull.files, settings.pull.premium]
    elif settings.pull.source == "cas" and not settings.pull.cas.remote:
        pull = [*local_files(settings.pull.cas, root)]
    programs = [options.get("program") for options in settings.fit.options.values()]
    included = [path for name in programs if name and (root / name).is_file() for path in includes(root / name)]
    curve = [settings.margin.yield_curve]
    judged = [
        *curve,
        *programs,
        *included,
        *([SELECTIONS, *workspace.selections().files()] if (root / SELECTIONS).exists() else []),
    ]
    named: dict[str, list[Any]] = {"pull": pull, "fit": programs + included}
    named |= dict.fromkeys(("book", "margin", "diversify", "review", "report"), judged)
    return {
        stage: list(dict.fromkeys(_relative(root / name, root) for name in names if name))
        for stage, names in named.items()
    }


def _relative(path: Path, root: Path) -> str:
    return (path.relative_to(root) if path.is_relative_to(root) else path).as_posix()
