"""Closes and comparisons are printed here."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from runoff.closing.close import CLOSES, Close, all_closes
from runoff.closing.comparison import FIGURES, TOPICS, Comparison
from runoff.core.csv_tables import amount_format
from runoff_cli.terminal import Column, console, print_json, print_table
from tasks.execution.progress import printable
from tasks.workspace.folder import require_workspace

AMOUNTS = {"reserve": "Reserve", "best_estimate": "Best estimate", "risk_margin": "Margin", "provision": "Provision"}
BY_LINE = ("reserve", "provision")  # the figures that are compared line by line; JSON has all


def list_closes(root: Path, as_json: bool) -> None:
    """Print every revision of every close, and then refuse if the files of any have changed."""
    require_workspace(root)
    closes = all_closes(root)
    changes = {close.name: list(close.changes()) for close in closes}
    entries = [_as_json(close) | {"changes": changes[close.name]} for close in closes]
    if as_json:
        print_json({"closes": entries})
    elif closes:
        _print_closes(entries)
    else:
        console.print("There is no close yet. Sign one with `runoff close --by NAME`.")
    for close in (close for close in closes if changes[close.name]):
        raise close.changed(changes[close.name][0])


def show_signed(close: Close, tag: str, as_json: bool) -> None:
    if as_json:
        print_json(_as_json(close) | {"tag": tag})
        return
    _print_closes([_as_json(close)], title="Signed")
    if unanswered := close.record.unanswered:
        console.print(f"\n{len(unanswered)} decision(s) were signed with no answer:")
        for decision in unanswered:
            of_line = f" of {decision['line']}" if decision["line"] else ""
            console.print(printable(f"- {decision['code']}{of_line}: {decision['decision']}"))
    console.print(f"\nThe signed reports are in {CLOSES}/{close.name}/results.")
    if tag:
        console.print(f"Git has it as {tag}. Share it with `git push --follow-tags` and `dvc push`.")


def show_reopened(close: Close, as_json: bool) -> None:
    if as_json:
        print_json(_as_json(close))
    else:
        console.print(
            f"Reopened {close.record.valuation}. What was signed is kept in {CLOSES}/{close.name}, and is the opening "
            "balance until you sign that date again."
        )


def show_comparison(comparison: Comparison, as_json: bool) -> None:
    versions = {"first": comparison.first, "second": comparison.second}
    if as_json:
        described = {side: {"name": each.name, "description": each.description} for side, each in versions.items()}
        entries = [asdict(difference) for difference in comparison.differences]
        print_json(described | {"figures": comparison.figures.to_dict("records"), "differences": entries})
        return
    for letter, version in zip("AB", versions.values(), strict=True):
        console.print(printable(f"{letter}: {version.name}, {version.description}"))
    for (group, book), rows in comparison.figures.groupby(["group", "book"], sort=False):
        _print_figures(" ".join(filter(None, [group, book])), rows)
    for topic in TOPICS:
        differences = [difference for difference in comparison.differences if difference.topic == topic]
        console.print(f"\n{topic.capitalize()}: {len(differences) or 'no'} difference(s)")
        for entry in differences:
            console.print(printable(f"  {entry.name}: {entry.first or '(none)'} -> {entry.second or '(none)'}"))


def _print_figures(book: str, rows: pd.DataFrame) -> None:
    """Print one book's totals, and if it has several lines, their main figures."""
    spec = "z" + amount_format(rows[["first", "second"]].abs().max().max())
    sides = [Column("first", "A", spec), Column("second", "B", spec), Column("change", "Change", spec)]
    of_book = f", {book}" if book else ""
    totals = rows[rows["total"]].assign(figure=rows["figure"].map(FIGURES))
    print_table(f"In total{of_book}", totals.to_dict("records"), [Column("figure", ""), *sides])
    lines = rows[~rows["total"]]
    for figure in BY_LINE if lines["line"].nunique() > 1 else ():
        of_figure = lines[lines["figure"] == figure]
        if len(of_figure):
            print_table(
                f"{FIGURES[figure]} by line{of_book}", of_figure.to_dict("records"), [Column("line", ""), *sides]
            )


def _as_json(close: Close) -> dict[str, Any]:
    record = asdict(close.record)
    signature = record.pop("signature")
    status = "reopened" if close.is_reopened else "signed"
    return {"name": close.name, "status": status, "why_reopened": close.why_reopened, **signature, **record}


def _print_closes(entries: list[dict[str, Any]], title: str = "Closes") -> None:
    """Print a row for each total of each close."""
    rows = []
    for entry in entries:
        remarks = [
            f"reopened: {entry['why_reopened']}" if entry["status"] == "reopened" else "",
            f"data rolled from {entry['rolled_from']}" if entry["rolled_from"] else "",
            "FILES CHANGED" if entry.get("changes") else "",
        ]
        shown = {
            "on": entry["signed_at"][:10],
            "open": len(entry["unanswered"]),
            "remark": "; ".join(filter(None, remarks)),
        }
        rows += [entry | shown | total for total in entry["totals"] if total["book"] != "ceded"]
    spec = amount_format(max(abs(row["reserve"] or 0) for row in rows))
    columns = [
        Column("name", "Close"),
        Column("by", "Signed by"),
        Column("on", "On"),
        Column("group", "Group"),
        Column("book", "Book"),
        *(Column(name, heading, spec) for name, heading in AMOUNTS.items()),
        Column("open", "Unanswered", "d"),
        Column("remark", ""),
    ]
    print_table(title, rows, columns)
