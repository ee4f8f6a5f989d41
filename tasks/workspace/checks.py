"""These checks refuse settings that are well formed but cannot work in this workspace, before any work is done."""

from collections.abc import Collection, Iterable
from importlib.util import find_spec
from pathlib import Path

from runoff.capital.options import ANY_DATE
from runoff.closing.close import close_folders, closes_in_force
from runoff.engines.interface import includes
from runoff.engines.sampler import choose_engine
from runoff.errors import InputError, listed
from runoff.intake.schedule_p.sources import FILE_LINES, local_files
from tasks.workspace.folder import COMMENTARY, READING, SELECTIONS, Workspace
from tasks.workspace.machine import require_short_path
from tasks.workspace.settings import Settings

BOOKING_STAGES = ("book", "margin", "diversify", "review", "report")  # each of these books the lines for itself
MOST_LINES_IN_A_MESSAGE = 12  # trades showing the right spelling against the message's length


def check(workspace: Workspace) -> None:
    """Raise `InputError` if the settings need a program, a line or a file that is not there. No triangle is read."""
    settings = workspace.settings
    require_short_path(workspace.root)
    if settings.fit.engine == "cmdstan":
        choose_engine("cmdstan")  # raises if it cannot be used
    if settings.run.dask and not find_spec("prefect_dask"):
        raise InputError("setting run.dask needs prefect-dask: install Runoff with its [dask] extra")
    if not settings.reads_own_files:
        _require_known_lines(settings, FILE_LINES.values())
    elif not settings.pull.files:
        raise InputError("setting pull.source is files, but pull.files names none")
    for stage, names in named_files(workspace).items():
        for name in names:
            if not (workspace.root / name).exists():
                raise InputError(f"the settings under {stage} name {name}, which does not exist (try `dvc pull`)")
    closes_in_force(workspace.root)  # raises if one has changed
    workspace.margin_basis()  # raises if the yield curve cannot be read
    workspace.commentary()  # raises if it is not text


def require_settings_fit_the_lines(workspace: Workspace) -> None:
    """Check the settings against the workspace's lines, whose names and dates are known only once they are selected.

    Every stage from `fit` on starts with this, so it also meets a curve that has changed since the fits.
    """
    if workspace.settings.reads_own_files:
        _require_known_lines(workspace.settings, set(workspace.pulled_table()["line"]))
    _require_date_of_the_curve(workspace)


def named_files(workspace: Workspace) -> dict[str, list[str]]:
    """List by stage the user's files and closes that it reads. Those inside the workspace are paths from it."""
    root = workspace.root
    data_files = _data_files(workspace)
    stan_files = _stan_files(workspace)
    booking_files = [workspace.settings.margin.yield_curve, *stan_files]
    by_stage = {"pull": _as_listed(data_files, root), "fit": _as_listed(stan_files, root)}
    if (root / SELECTIONS).exists():
        selections = workspace.selections()
        booking_files += [SELECTIONS, *selections.files()]
        if selections.claim_sets:
            by_stage["pull"].append(SELECTIONS)
        # DVC does not notice a dependency that goes, so this one stays until the stage has put the losses back.
        if selections.sets_losses_aside or workspace.whole_triangles():
            by_stage["select"] = [SELECTIONS]
    for stage in BOOKING_STAGES:
        by_stage[stage] = _as_listed([*booking_files, *close_folders(root)], root)
    if (root / COMMENTARY).exists():
        by_stage["report"].append(COMMENTARY)
    return by_stage


def _require_date_of_the_curve(workspace: Workspace) -> None:
    """Refuse a yield curve of another date than the valuation.

    Left to the stages, this refusal would be recorded as failed margins, and the run would go on.
    """
    basis = workspace.margin_basis()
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


def _require_known_lines(settings: Settings, known: Collection[str]) -> None:
    """Refuse a setting that names a line not in `known`. A misspelt one would silently miss its tail or priors."""
    screen = None if settings.reads_own_files else settings.select.screen
    screened = screen.net_to_direct_cv_below if screen else ()
    lines_by_setting = {
        "select.lines": settings.select.lines,
        "select.screen.net_to_direct_cv_below": screened,
        "fit.line_priors": settings.fit.line_priors,
        "tail.lines": settings.tail.lines,
    }
    for setting, lines in lines_by_setting.items():
        for line in lines:
            if line not in known:
                choices = listed(sorted(known), MOST_LINES_IN_A_MESSAGE)
                raise InputError(f"setting {setting}: {line!r} is not one of the lines {choices}")


def _data_files(workspace: Workspace) -> list[str | Path | None]:
    """List the local files that the triangles are read from. None stands for an optional one that is not given."""
    pull = workspace.settings.pull
    if pull.source == "files":
        return [*pull.files, pull.premium, READING if (workspace.root / READING).exists() else None]
    if pull.source == "cas" and not pull.cas.remote:
        return list(local_files(pull.cas, workspace.root))
    return []


def _stan_files(workspace: Workspace) -> list[str | Path]:
    """List the user's own Stan programs, and then the files that those include."""
    programs = [options["program"] for options in workspace.settings.fit.options.values() if options.get("program")]
    included = []
    for program in programs:
        path = workspace.root / program
        if path.is_file():
            included += includes(path)
    return [*programs, *included]


def _as_listed(names: Iterable[str | Path | None], root: Path) -> list[str]:
    """Write each file once, with forward slashes, and from `root` if it lies inside it. Empty names are dropped."""
    paths = [root / name for name in names if name]
    shortened = [path.relative_to(root) if path.is_relative_to(root) else path for path in paths]
    return list(dict.fromkeys(path.as_posix() for path in shortened))
