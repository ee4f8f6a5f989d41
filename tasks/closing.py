"""A workspace's results are signed here as a close, and a close is reopened. It is no stage: only a person does it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pandas as pd

from runoff.booking.answers import UNANSWERED
from runoff.closing import writing
from runoff.closing.close import (
    CLOSES,
    Close,
    Record,
    Signature,
    Total,
    all_closes,
    close_folders,
    closes_in_force,
    folder_name,
)
from runoff.errors import InputError, listed
from runoff.report.results import Results
from tasks import report
from tasks.execution.retained import Retained
from tasks.services import close_marks
from tasks.services.dvc import STAGES, Repository
from tasks.workspace.checks import named_files
from tasks.workspace.folder import PARAMS, READING, SELECTED_TRIANGLES, SOURCE_RECORD, Workspace
from tasks.workspace.lock import open_workspace
from tasks.workspace.provenance import RUN_RECORD

LONGEST_NAME = 100  # characters, of whoever signs
TOTALS = ("reserve", "best_estimate", "risk_margin", "risk_adjustment", "provision")
OF_A_DECISION = ["code", "line", "group", "origin", "at_stake", "decision"]


@dataclass(frozen=True)
class SignedClose:
    """A `close` that has just been signed, and its Git `tag`, which is empty where there is no Git."""

    close: Close
    tag: str


def sign(root: Path, by: str) -> SignedClose:
    """Keep the present results of the workspace in `root` as the close of their date, signed `by` this person."""
    by = checked_name(by)
    with open_workspace(root) as workspace:
        repository = Repository(workspace)
        finished = close_marks.finish(workspace, repository)
        if finished is not None and (interrupted := _signed_as(workspace, by)):
            return SignedClose(interrupted, finished)
        _require_results_to_sign(workspace, repository)
        close = sign_results(workspace, by)
        tag = close_marks.finish(workspace, Repository(workspace))
        repository.push_if_asked()
        return SignedClose(close, tag or "")


def sign_results(workspace: Workspace, by: str) -> Close:
    """Write the close of a locked workspace's results, which the caller knows to be up to date."""
    from runoff.report import build

    results = build.concluded(report.gather_results(workspace))
    valuation = _one_valuation(results)
    signature = Signature(by, _now(), _next_revision(workspace.root, valuation))
    record = _record(workspace, results, valuation, signature)
    close_marks.note_as_due(workspace, folder_name(record.valuation))
    with writing.new_close(workspace.root, record) as folder:
        for name in _files_to_keep(workspace, results):
            writing.keep(workspace.root / name, folder / _name_in_a_close(name, workspace.root))
        report.write_reports(replace(results, signature=signature), workspace, folder)
    return Close(workspace.root / CLOSES / folder_name(record.valuation))


def reopen(root: Path, why: str, date: str | None = None, to_sign_again: bool = False) -> Close:
    """Let the close of this `date`, or else the latest, be signed again. It is kept, and in force until then.

    If the present results are `to_sign_again` at once, and could not be, nothing is reopened.
    """
    if not why.strip():
        raise InputError("say why the close is reopened, with --why TEXT")
    with open_workspace(root) as workspace:
        repository = Repository(workspace)
        close_marks.finish(workspace, repository)
        close = _close_to_reopen(root, date)
        if to_sign_again:
            _require_results_to_sign(workspace, repository)
            if workspace.valuation() != close.record.valuation_months:
                raise InputError(f"the present results are not at {close.record.valuation}, so nothing was reopened")
        close_marks.note_as_due(workspace, f"{close.name}.revision-{close.record.signature.revision}")
        repository.forget_close(close.folder)
        reopened = writing.reopened(close, why.strip(), _now())
        close_marks.finish(workspace, Repository(workspace))
        return reopened


def checked_name(by: str) -> str:
    name = " ".join(by.split())
    if not name or len(name) > LONGEST_NAME or not name.isprintable():
        raise InputError(f"say who signs, in at most {LONGEST_NAME} characters, with --by NAME")
    return name


def _signed_as(workspace: Workspace, by: str) -> Close | None:
    """Find the close that this person has signed of these very results."""
    run = workspace.read_json(RUN_RECORD)["name"]
    standing = [close for close in all_closes(workspace.root) if not close.is_reopened]
    return next((close for close in standing if close.record.run == run and close.record.signature.by == by), None)


def _require_results_to_sign(workspace: Workspace, repository: Repository) -> None:
    if not workspace.settings.reads_own_files:
        raise InputError("a close is of your own book, and this workspace is a study of Schedule P")
    if repository.stale(*STAGES):
        raise InputError("the results are not up to date, so nothing was signed; run `runoff run`, and review them")


def _one_valuation(results: Results) -> int:
    """Return the results' date in months, unless they cannot be signed."""
    headline = results.tables["headline"]
    if headline["valuation"].nunique() > 1:
        raise InputError(
            f"a close has one date, and the lines are valued at {listed(sorted(set(headline['valuation'])))}"
        )
    lacking = headline[headline["reserve"].isna() & ~headline["total"]]
    if len(lacking):
        raise InputError(
            f"nothing is booked for {listed(list(lacking['line']))}; select its ultimates, or leave it out"
        )
    if headline["reserve"].isna().any():
        raise InputError(
            "there is no total to sign, as only some lines have paid losses; add them, or sign those lines apart"
        )
    return results.portfolios[0].lines[0].valuation


def _next_revision(root: Path, valuation: int) -> int:
    """Return the number that a close of this date would have. Refuse one that would contradict a standing close."""
    closes = closes_in_force(root)
    at_this_date = [close for close in closes if close.record.valuation_months == valuation]
    if at_this_date and not at_this_date[0].is_reopened:
        record = at_this_date[0].record
        raise InputError(
            f"{record.valuation} was signed by {record.signature.by}, and stays as it is. To sign it again, first run "
            "`runoff close --reopen --why TEXT`"
        )
    _require_none_later(root, valuation)
    for close in closes:
        if close.is_reopened and close.record.valuation_months < valuation:
            raise InputError(f"{close.record.valuation} has been reopened; sign it again before any later date")
    return at_this_date[0].record.signature.revision + 1 if at_this_date else 1


def _require_none_later(root: Path, valuation: int) -> None:
    later = [close for close in all_closes(root) if close.record.valuation_months > valuation and not close.is_reopened]
    if later:
        raise InputError(
            f"the close of {later[-1].record.valuation} is later, and its opening may not change; reopen that first, "
            f"with `runoff close {later[-1].name} --reopen --why TEXT`"
        )


def _close_to_reopen(root: Path, date: str | None) -> Close:
    closes = all_closes(root)
    if not closes:
        raise InputError("there is no close to reopen")
    wanted = [close for close in closes if date in (None, folder_name(close.record.valuation))]
    if not wanted:
        raise InputError(f"there is no close {date}; `runoff close --list` shows those that there are")
    close = wanted[-1]
    if close.is_reopened:
        raise InputError(f"{close.record.valuation} is open already; sign it, or name an earlier date to reopen")
    _require_none_later(root, close.record.valuation_months)
    return close


def _record(workspace: Workspace, results: Results, valuation: int, signature: Signature) -> Record:
    headline = workspace.read_result("headline")
    decisions = workspace.read_result("decisions")
    unanswered = decisions.loc[decisions["status"].isin(UNANSWERED), OF_A_DECISION].drop_duplicates()
    totals = _plain_rows(headline.loc[headline["total"], ["group", "book", "currency", *TOTALS]])
    run = workspace.read_json(RUN_RECORD)
    return Record(
        valuation=headline["valuation"].iloc[0],
        valuation_months=valuation,
        signature=signature,
        run=run["name"],
        provenance=run["provenance"],
        totals=[Total(**total) for total in totals],
        unanswered=_plain_rows(unanswered),
        company_currency=results.company.currency or "",
        rolled_from=results.rolled_from,
    )


def _plain_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Give a table's rows as JSON can hold them, with None for a figure that is missing."""

    def plain(value: Any) -> Any:
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return [{name: plain(value) for name, value in row.items()} for row in table.to_dict("records")]


def _files_to_keep(workspace: Workspace, results: Results) -> Iterator[str]:
    """Name what a close holds beside its reports. Of the data files, which DVC versions, it has the triangles."""
    root = workspace.root
    closes = {folder.relative_to(root).as_posix() for folder in close_folders(root)}
    yield from (name for name in named_files(workspace)["report"] if name not in closes)
    yield from (name for name in (PARAMS, READING, "dvc.lock", "results/metrics.json") if (root / name).exists())
    yield from (SOURCE_RECORD, RUN_RECORD, SELECTED_TRIANGLES)
    yield from (f"results/{path.name}" for path in sorted(root.glob("results/*.csv")))
    for line in results.lines:
        if math.isfinite(line.amounts.unpaid):  # without which no booking of this run is retained
            retained = Retained(root, line.triangle).files_of_the_booking(line.spread)
            yield from (path.relative_to(root).as_posix() for path in retained)


def _name_in_a_close(name: str, root: Path) -> str:
    """Keep a file's path from the workspace. One from outside it goes under `elsewhere`, by its whole path."""
    path = (root / name).resolve()
    if path.is_relative_to(root.resolve()):
        return path.relative_to(root.resolve()).as_posix()
    return "/".join(["elsewhere", *path.parts[1:]])


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
