"""These commands sign a workspace's close, and compare two sets of its results."""

from pathlib import Path
from typing import Annotated

import typer

import tasks  # noqa: F401  (sets the process defaults before anything heavy is imported)
from runoff.errors import InputError
from runoff_cli.arguments import Json

app = typer.Typer()


@app.command()
def close(
    date: Annotated[str | None, typer.Argument(help="The close to reopen, if not the latest.")] = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Sign the present results in this name.")] = None,
    show: Annotated[bool, typer.Option("--list", help="List the closes, and check their files.")] = False,
    reopen: Annotated[bool, typer.Option("--reopen", help="Let a close be signed again; it is kept.")] = False,
    why: Annotated[str | None, typer.Option(metavar="TEXT", help="The reason for reopening.")] = None,
    as_json: Json = False,
) -> None:
    """Sign the present results as the close of their date. The next valuation opens on it."""
    from runoff_cli import close_output

    if show == (by is not None or reopen):
        raise InputError("give --by NAME to sign, --reopen --why TEXT to reopen, or --list")
    if not reopen and (date or why is not None):
        raise InputError("a DATE and --why are for --reopen; a close is signed at the date of the present results")
    if show:
        close_output.list_closes(Path.cwd(), as_json)
        return
    from tasks import closing

    signer = None if by is None else closing.checked_name(by)
    if reopen:
        reopened = closing.reopen(Path.cwd(), why or "", date, to_sign_again=signer is not None)
        if signer is None:
            close_output.show_reopened(reopened, as_json)
    if signer is not None:
        signed = closing.sign(Path.cwd(), signer)
        close_output.show_signed(signed.close, signed.tag, as_json)


@app.command()
def compare(
    first: Annotated[str | None, typer.Argument(metavar="[A]", help="By default, the latest close.")] = None,
    second: Annotated[str | None, typer.Argument(metavar="[B]", help="By default, the draft.")] = None,
    as_json: Json = False,
) -> None:
    """Set two results side by side, and say what differs. Each is a close's date, a Git revision, or `draft`."""
    from runoff_cli.close_output import show_comparison
    from tasks.comparing import compare_versions

    show_comparison(compare_versions(Path.cwd(), first, second), as_json)
