"""The JSON of the Read view: the cells, a table's entries, the triangles that result, and what is in doubt."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from runoff.core.csv_tables import amount_format
from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake.describe import describe
from runoff.intake.files.sheets import Sheet
from runoff.intake.following.differences import LayoutChangedError
from runoff.intake.grid import column_name
from runoff.intake.reader import Intake
from runoff.intake.reading.entries import FIGURES, Place
from runoff.intake.reading.questions import Question
from runoff.intake.reading.view import View, views
from runoff_workbench.formatting import format_figure, line_label
from runoff_workbench.reading.cells import cells_view
from runoff_workbench.reading.editor import Attempt
from runoff_workbench.reading.fields import fields_of
from runoff_workbench.reading.request import ReadRequest

# A message's advice on flags and settings, which is for those who have no page to click on.
TERMINAL_ADVICE = re.compile(r" \([^()]*\bpull\.read\.[^()]*\)|\. Correct the reading in `runoff workbench`.*")


def read_view(attempt: Attempt, sheets: list[Sheet], request: ReadRequest) -> dict[str, Any]:
    """All that the Read view draws of one attempt at reading `sheets`."""
    place = _open_place(attempt, sheets, request)
    tables = [view for view in views(attempt.reading, sheets) if view.place.sheet == place.sheet]
    open_table = tables[place.table] if tables else None
    has_one_file = len({sheet.file for sheet in sheets}) == 1
    return {
        "sheets": [
            {"name": (sheet.name or sheet.file) if has_one_file else sheet.source, "tables": len(entry.tables)}
            for sheet, entry in zip(sheets, attempt.reading.sheets, strict=True)
        ],
        "sheet": place.sheet,
        "tables": list(map(_table_name, tables)),
        "table": place.table,
        "fields": list(map(asdict, fields_of(open_table))) if open_table else [],
        "cells": cells_view(sheets[place.sheet], tables, open_table, request.top, request.left),
        "is_sound": _is_sound(attempt),
        "layout_changed": isinstance(attempt.refusal, LayoutChangedError),
        "questions": _questions(attempt),
        "notes": [TERMINAL_ADVICE.sub("", note) for note in _notes(attempt)],
        "result": _result(attempt.intake, request) if attempt.intake else None,
    }


def _open_place(attempt: Attempt, sheets: list[Sheet], request: ReadRequest) -> Place:
    """The table that was asked for; or else the one that is in question, or the first."""
    reading = attempt.reading
    if request.sheet is not None and request.sheet < len(sheets):
        last_table = max(len(reading.sheets[request.sheet].tables) - 1, 0)
        return Place(request.sheet, min(request.table, last_table))
    places = [question.place for question in attempt.questions if question.place]
    places += reading.places()
    places += [Place(position, 0) for position, sheet in enumerate(sheets) if not sheet.hidden]
    return places[0] if places else Place(0, 0)


def _table_name(view: View) -> str:
    roles = dict.fromkeys(view.columns[position].role for position in view.having(*FIGURES, "premium"))
    holds = ", ".join(role for role in roles if role != "value")
    return " ".join(filter(None, [view.table.line, holds]))


def _is_sound(attempt: Attempt) -> bool:
    try:
        attempt.sound_intake()
    except InputError:
        return False
    return True


def _questions(attempt: Attempt) -> list[dict[str, Any]]:
    """Each fault as a question, which may have no choices. An answer goes by its `name`."""
    questions = [fault if isinstance(fault, Question) else Question(str(fault)) for fault in attempt.faults]
    return [
        {
            "name": question.text,
            "text": TERMINAL_ADVICE.sub("", question.text),
            "place": question.place._asdict() if question.place else None,
            "choices": [choice.text for choice in question.choices],
        }
        for question in questions
    ]


def _notes(attempt: Attempt) -> list[str]:
    """What was assumed or looks wrong, apart from the doubts, which are put as questions."""
    if attempt.intake is None:
        return []
    doubts = tuple(question.with_choices for question in attempt.questions)
    notes = [*attempt.differences, *(note for note in attempt.intake.notes if not note.startswith(doubts))]
    if attempt.reading.leave_out:
        notes.append(f"The reading leaves out {', '.join(attempt.reading.leave_out)}.")
    for view in views(attempt.reading, attempt.intake.files.sheets):
        notes += _added_columns(view)
    return notes


def _added_columns(view: View) -> Iterator[str]:
    """Name the columns that are added up, as a user who gives a column a role may have meant it to replace another."""
    alike = defaultdict(list)
    for position in view.having(*FIGURES, "premium"):
        column = view.columns[position]
        if position not in view.across:
            alike[column.role, column.line, column.basis].append(column_name(position))
    for (role, _, _), letters in alike.items():
        if len(letters) > 1:
            yield f"Columns {' and '.join(letters)} of {view.sheet.source} are added up as {role}."


def _result(intake: Intake, request: ReadRequest) -> dict[str, Any]:
    """One measure of one of the triangles, cumulative, and the names of the others."""
    by_name = {triangle.name: triangle for triangle in intake.triangles}
    triangle = by_name.get(request.triangle) or intake.triangles[0]
    measure = request.measure if request.measure in triangle.values else next(iter(triangle.values))
    return {
        "triangles": [{"name": name, "label": line_label(each)} for name, each in by_name.items()],
        "triangle": triangle.name,
        "measures": list(triangle.values),
        "measure": measure,
        "description": describe(triangle),
        "reconciliation": list(map(str, intake.reconciliation)),
        **_amounts(triangle, measure),
    }


def _amounts(triangle: Triangle, measure: str) -> dict[str, Any]:
    known = triangle.known(measure)
    return {
        "origins": list(triangle.origins),
        "ages": list(triangle.ages),
        "amounts": _written(known),
        "prior": _prior_years(triangle, measure),
        "premium": None if triangle.premium is None else _written(triangle.premium[np.newaxis])[0],
    }


def _prior_years(triangle: Triangle, measure: str) -> str:
    """The last amount in a row of prior years, in words; empty if there is none."""
    by_date = triangle.prior.get(measure)
    if not by_date:
        return ""
    date, amount = max(by_date.items())
    return f"Prior years, kept beside the triangle: {format_figure(amount, amount_format(amount))} at {date}."


def _written(amounts: Array) -> list[list[str]]:
    spec = amount_format(np.abs(np.nan_to_num(amounts)).max())
    return [[format_figure(amount, spec) for amount in row] for row in amounts.tolist()]
