"""Commands that work in a workspace."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import tasks  # noqa: F401  (sets the process defaults before anything heavy is imported)
from runoff.errors import InputError
from runoff_cli.file_options import FileOptions, FlatExposure, reads_files

if TYPE_CHECKING:
    from tasks.workspace.scaffold import OwnData

app = typer.Typer()


@app.command()
@reads_files
def init(
    directory: Path,
    more: Annotated[list[Path] | None, typer.Argument(hidden=True)] = None,
    data: Annotated[list[Path] | None, typer.Option(metavar="FILE...", help="Your own triangles.")] = None,
    flat_exposure: FlatExposure = False,
    *,
    reading: FileOptions,
) -> None:
    """Make a workspace: params.yaml, dvc.yaml and DVC. Without --data it studies Schedule P."""
    from flows import launch

    if data is None and (more or reading.premium or reading.given or flat_exposure):
        raise InputError("name the files to read with --data FILE")
    own = _own_data([*data, *(more or [])], reading, flat_exposure) if data else None
    launch.init(directory.resolve(), own)
    print(f"Workspace ready. In {directory}, review params.yaml and then: runoff run")


@app.command()
def run(
    profile: Annotated[
        str | None, typer.Option(help="quick, monograph, full or cycle: a preset, saved to params.yaml.")
    ] = None,
    pairs: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting, saved to params.yaml.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Run every stage; cached fits are still used.")] = False,
    verbose: Annotated[bool, typer.Option("--verbose", help="Print every table, and not the headline alone.")] = False,
) -> None:
    """Run the stale stages of the pipeline in this workspace."""
    from flows import launch
    from runoff_cli.run_output import show_results
    from tasks.workspace.profiles import assignments

    show_results(launch.run(Path.cwd(), assignments(profile, pairs or []), force, studies=profile is not None), verbose)


@app.command()
@reads_files
def workbench(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]", help="Triangles with no workspace yet.")
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 0,
    browser: Annotated[bool, typer.Option("--browser/--no-browser", help="Open the page.")] = True,
    flat_exposure: FlatExposure = False,
    *,
    reading: FileOptions,
) -> None:
    """Make selections by eye on a local page, and see the reserve move."""
    from runoff_workbench.bench import Bench
    from runoff_workbench.server import serve

    if not files and (reading.premium or reading.given or flat_exposure):
        raise InputError("these options are for a FILE; a workspace has its own under pull.read in params.yaml")
    bench = Bench(Path.cwd(), _own_data(files, reading, flat_exposure) if files else None)
    serve(bench, port, browser, announce=lambda url: print(f"Workbench: {url}", flush=True))


@app.command()
def stage(name: str) -> None:
    """Run one stage; this is what dvc.yaml calls."""
    from flows import launch

    launch.stage(Path.cwd(), name)


@app.command()
def ui(port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 0) -> None:
    """Open this workspace's runs in the MLflow UI, on loopback."""
    from tasks.services.mlflow_ui import serve_ui

    serve_ui(Path.cwd(), port, announce=lambda url: print(f"MLflow UI: {url}", flush=True))


@app.command()
def serve(
    cron: Annotated[str | None, typer.Option(metavar="EXPR", help="A cron schedule.")] = None,
    interval: Annotated[float | None, typer.Option(metavar="SECONDS", min=1, help="A fixed interval.")] = None,
    timezone: Annotated[str, typer.Option(metavar="ZONE", help="Of the schedule, such as Europe/Zurich.")] = "UTC",
    notify: Annotated[
        str | None,
        typer.Option(metavar="TARGET", help="Tell of failures and surprises: a Prefect block, or an Apprise address."),
    ] = None,
) -> None:
    """Run this workspace on a schedule, until interrupted."""
    from flows import launch

    launch.serve(
        Path.cwd(), cron, interval, timezone, notify, announce=lambda url: print(f"Prefect UI: {url}", flush=True)
    )


@app.command()
def prune(
    everything: Annotated[bool, typer.Option("--all", help="Also the fits of the present results.")] = False,
) -> None:
    """Delete cached fits that the present results do not use."""
    from tasks.workspace.prune import prune

    files, size = prune(Path.cwd(), everything)
    print(f"Removed {files} file(s), {size / 1e6:,.1f} MB.")


@app.command()
def doctor() -> None:
    """Describe this installation and workspace for a bug report. It holds no data or secrets, and contacts nothing."""
    from tasks.services.doctor import findings

    for name, value in findings(Path.cwd()).items():
        print(f"{name + ':':<22}{value}")


def _own_data(files: list[Path], reading: FileOptions, flat_exposure: bool) -> "OwnData":
    from tasks.execution.progress import say, say_reading
    from tasks.workspace.scaffold import OwnData

    read = reading.read(files)
    say_reading(read.descriptions, read.notes)
    own = OwnData(files, reading.premium, reading.options(), flat_exposure, read.triangles)
    if not own.has_exposure:
        say("warning", "Without premium the lognormal models, such as csr, are left out; see --flat-exposure.")
    return own
