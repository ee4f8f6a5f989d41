"""The answers to the Close view's requests: list, compare, sign and reopen the closes, and keep the commentary."""

import hashlib
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from runoff.closing.close import Close, all_closes
from runoff.closing.comparison import FIGURES, Comparison
from runoff.core import files
from runoff.core.csv_tables import amount_format
from runoff.core.settings_base import Options
from runoff.errors import InputError
from runoff_workbench.edit import LongEntry
from runoff_workbench.formatting import format_figure
from runoff_workbench.runner import PipelineRunner
from runoff_workbench.saving import ChangedOnDiskError, between_runs
from tasks.workspace.folder import COMMENTARY

# The only files of results/ that the page may open, in the workspace or in a close.
REPORT_MEDIA_TYPES = {
    "report.html": "text/html",
    "summary.pdf": "application/pdf",
    "report.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "disclosures.xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
LONGEST_COMMENTARY = 100_000  # characters; some twenty pages
TOTALS = ("reserve", "best_estimate", "risk_margin", "provision")


class CloseRequest(Options):
    """What the Close view sends.

    Attributes:
        by: Who signs.
        date: The close to reopen, and `why`.
        first: What to compare with the `second`: a close, a Git revision or the draft.
        commentary: The text to save, over the version whose digest is `commentary_base`.
    """

    by: LongEntry = ""
    date: LongEntry = ""
    why: LongEntry = ""
    first: LongEntry = ""
    second: LongEntry = ""
    commentary: str = Field("", max_length=LONGEST_COMMENTARY)
    commentary_base: str = ""


class CloseRoutes:
    """The server's side of the Close view, for the workspace in `root`. The `runner` signs, as the command would."""

    def __init__(self, root: Path, runner: PipelineRunner) -> None:
        self._root = root
        self._runner = runner

    def view(self) -> dict[str, Any]:
        """The closes, newest first, and the commentary."""
        closes = all_closes(self._root)
        spec = amount_format(
            max((abs(total.reserve or 0) for close in closes for total in close.record.totals), default=0)
        )
        standing = [close for close in closes if not close.is_reopened]
        content = self._commentary()
        return {
            "closes": [_close_row(close, spec) for close in reversed(closes)],
            "to_reopen": standing[-1].name if standing else None,
            "commentary": content.decode("utf-8-sig", errors="replace"),
            "commentary_base": hashlib.sha256(content).hexdigest(),
        }

    def compare(self, request: CloseRequest) -> dict[str, Any]:
        from tasks.comparing import compare_versions

        if self._runner.running:
            raise InputError("the pipeline is running; compare when it has finished")
        return _comparison(compare_versions(self._root, request.first.strip() or None, request.second.strip() or None))

    def sign(self, request: CloseRequest) -> None:
        from tasks.closing import checked_name

        self._runner.start(self._root, "close", f"--by={checked_name(request.by)}")

    def reopen(self, request: CloseRequest) -> None:
        if request.date not in {close.name for close in all_closes(self._root)}:
            raise InputError("there is no such close")
        if not request.why.strip() or not request.why.isprintable():
            raise InputError("say why the close is reopened")
        self._runner.start(self._root, "close", request.date, "--reopen", f"--why={request.why}")

    def save_commentary(self, request: CloseRequest) -> None:
        with between_runs(self._root, self._runner):
            if request.commentary_base != hashlib.sha256(self._commentary()).hexdigest():
                raise ChangedOnDiskError(f"{COMMENTARY} has changed on disk since it was opened, so nothing was saved")
            files.write((self._root / COMMENTARY).resolve(), request.commentary.encode(errors="replace"))

    def report(self, close_name: str, name: str) -> Path | None:
        """Find one of a close's reports. Both are looked up by name, so no request can spell a path to another file."""
        folders = {close.name: close.folder for close in all_closes(self._root)}
        if close_name in folders and name in reports_in(folders[close_name]):
            return folders[close_name] / "results" / name
        return None

    def _commentary(self) -> bytes:
        path = self._root / COMMENTARY
        return path.read_bytes() if path.exists() else b""


def reports_in(folder: Path) -> list[str]:
    """The names of the reports that a workspace or a close has."""
    return [name for name in REPORT_MEDIA_TYPES if (folder / "results" / name).is_file()]


def _close_row(close: Close, spec: str) -> dict[str, Any]:
    record = close.record
    totals = pd.DataFrame(map(vars, record.totals)).drop_duplicates("group")[list(TOTALS)].astype(float)
    remarks = [
        f"Reopened: {close.why_reopened}" if close.is_reopened else "",
        f"Data rolled from {record.rolled_from}" if record.rolled_from else "",
        *(f"Changed since it was signed: {change}" for change in close.changes(with_fits=False)),
    ]
    return {
        "name": close.name,
        "by": record.signature.by,
        "on": record.signature.signed_at[:10],
        "figures": [format_figure(amount, spec) for amount in totals.sum(skipna=False)],
        "unanswered": len(record.unanswered),
        "remark": "; ".join(filter(None, remarks)),
        "reports": reports_in(close.folder),
    }


def _comparison(comparison: Comparison) -> dict[str, Any]:
    """Give each book's totals, and then its lines' reserves. A ceded book is in its gross one's net figure."""
    figures = comparison.figures[comparison.figures["book"] != "ceded"]
    spec = amount_format(figures[["first", "second"]].abs().max().max())
    has_lines = figures.loc[~figures["total"], "line"].nunique() > 1
    shown = pd.concat(
        [figures[figures["total"]], figures[~figures["total"] & (figures["figure"] == "reserve") & has_lines]]
    )
    names_the_book = len(figures.drop_duplicates(["group", "book"])) > 1
    rows = []
    for row in shown.itertuples():
        label = FIGURES[row.figure] if row.total else f"Reserve of {row.line}"
        book = f" ({f'{row.group} {row.book}'.strip()})" if names_the_book else ""
        amounts = [format_figure(row.first, spec), format_figure(row.second, spec)]
        rows.append([label + book, *amounts, format_figure(row.change, spec, signed=True)])
    return {
        "versions": [f"{version.name}: {version.description}" for version in (comparison.first, comparison.second)],
        "names": [comparison.first.name, comparison.second.name],
        "figures": rows,
        "differences": [
            [each.topic.capitalize(), each.name, each.first, each.second] for each in comparison.differences
        ],
    }
