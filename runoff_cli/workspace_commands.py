"""Commands that work in a workspace."""

from pathlib import Path
from typing import Annotated

import typer

import tasks  # noqa: F401  (sets the process defaults before anything heavy is imported)

app = typer.Typer()


@app.command()
def init(directory: Path) -> None:
    """Make a workspace: params.yaml, dvc.yaml and DVC."""
    from tasks.scaffold import create

    create(directory.resolve())
    print(f"Workspace ready. In {directory}, review params.yaml and then: runoff run")


@app.command()
def run(
    profile: Annotated[str | None, typer.Option(help="quick or monograph: a preset, saved to params.yaml.")] = None,
    pairs: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="A setting, saved to params.yaml.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Run every stage; cached fits are still used.")] = False,
) -> None:
    """Run the stale stages of the pipeline in this workspace."""
    from flows import launch
    from runoff_cli.leaderboard import show_results
    from tasks.settings import assignments

    show_results(launch.run(Path.cwd(), assignments(profile, pairs or []), force))


@app.command()
def stage(name: str) -> None:
    """Run one stage; this is what dvc.yaml calls."""
    from flows import launch

    launch.stage(Path.cwd(), name)


@app.command()
def ui(port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 0) -> None:
    """Open this workspace's runs in the MLflow UI, on loopback."""
    from tasks.ui import serve_ui

    serve_ui(Path.cwd(), port, announce=lambda url: print(f"MLflow UI: {url}", flush=True))
