"""These commands make a workspace, or work in the one that is the current folder."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import tasks  # noqa: F401  (sets the process defaults before anything heavy is imported)
from runoff.errors import InputError
from runoff_cli.arguments import FlatExposure
from runoff_cli.file_options import FileOptions, reads_files

if TYPE_CHECKING:
    from tasks.workspace.scaffold import OwnData

app = typer.Typer()
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")]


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
    """Make a workspace: params.yaml, reading.yaml, dvc.yaml and DVC. Without --data it studies Schedule P."""
    from flows import launch
    from tasks.workspace.folder import READING

    if data is None and (more or reading.any_typed or flat_exposure):
        raise InputError("name the files to read with --data FILE")
    user_data = None
    if data:
        files = [*data, *(more or [])]  # a flag takes one value, so the b.csv of `--data a.csv b.csv` arrives in `more`
        if not reading.saved and (directory / READING).exists():  # which may hold the user's corrections
            reading = replace(reading, saved=directory / READING)
        user_data = _read_user_data(files, reading, flat_exposure)
    launch.init(directory.resolve(), user_data)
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

    changed_settings = assignments(profile, pairs or [])
    workspace = launch.run(Path.cwd(), changed_settings, force, has_profile=profile is not None)
    show_results(workspace, verbose)


@app.command()
@reads_files
def workbench(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]", help="Triangles with no workspace yet.")
    ] = None,
    port: Port = 0,
    browser: Annotated[bool, typer.Option("--browser/--no-browser", help="Open the page.")] = True,
    flat_exposure: FlatExposure = False,
    *,
    reading: FileOptions,
) -> None:
    """Correct how a file is read, and make selections by eye, on a local page."""
    from runoff_workbench import server
    from runoff_workbench.data_files import DataFiles
    from runoff_workbench.workbench import Workbench

    if not files and (reading.any_typed or flat_exposure):
        raise InputError("these options are for a FILE; a workspace has its own under pull.read in params.yaml")
    data = None
    if files:
        saved = reading.saved or reading.reading_of_their_workspace(files)
        data = DataFiles(files, reading.premium, reading.options(), saved, flat_exposure)
    server.serve(Workbench(Path.cwd(), data), port, browser, announce=partial(_print_address, "Workbench"))


@app.command()
def stage(name: str) -> None:
    """Run one stage; this is what dvc.yaml calls."""
    from flows import launch

    launch.stage(Path.cwd(), name)


@app.command()
def ui(port: Port = 0) -> None:
    """Open this workspace's runs in the MLflow UI, on loopback."""
    from tasks.services.mlflow_ui import serve_ui

    serve_ui(Path.cwd(), port, announce=partial(_print_address, "MLflow UI"))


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

    launch.serve(Path.cwd(), cron, interval, timezone, notify, announce=partial(_print_address, "Prefect UI"))


@app.command()
def prune(
    everything: Annotated[bool, typer.Option("--all", help="Also the fits of the present results.")] = False,
) -> None:
    """Delete cached fits that the present results do not use."""
    from tasks.workspace.prune import prune

    file_count, byte_count = prune(Path.cwd(), everything)
    print(f"Removed {file_count} file(s), {byte_count / 1e6:,.1f} MB.")


@app.command()
def doctor() -> None:
    """Describe this installation and workspace for a bug report. It holds no data or secrets, and contacts nothing."""
    from tasks.services.doctor import findings

    for name, value in findings(Path.cwd()).items():
        print(f"{name + ':':<22}{value}")


def _read_user_data(files: list[Path], reading: FileOptions, flat_exposure: bool) -> "OwnData":
    """Read the files that a workspace is to be made of, and tell the user what they hold and lack."""
    from tasks.execution.progress import say, say_reading
    from tasks.workspace.scaffold import OwnData

    data = reading.read(files)
    say_reading(data.descriptions, data.notes)
    user_data = OwnData(
        files, reading.premium, reading.options(), flat_exposure, data.triangles, data.reading_to_save()
    )
    if not user_data.has_exposure:
        say("warning", "Without premium the lognormal models, such as csr, are left out; see --flat-exposure.")
    return user_data


def _print_address(server_name: str, url: str) -> None:
    """Say where a server listens. It is flushed, as the command goes on running and its output may be a pipe."""
    print(f"{server_name}: {url}", flush=True)
