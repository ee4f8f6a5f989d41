"""What a user does on the page is turned here into changes to the document of selections.yaml."""

from collections.abc import Callable, Mapping
from typing import Any

from runoff.booking.selections import DEFAULT
from runoff.booking.selections_file import COMPANY, SHARED_BY_INSURERS
from runoff.core.triangle import Triangle
from runoff.core.yaml_text import plain
from runoff.errors import InputError
from runoff.intake.lines import is_shared_by_insurers
from runoff_workbench import company_edits
from runoff_workbench.edit import Edit
from runoff_workbench.sections import LineSection, Section, as_yaml_label
from runoff_workbench.typed_numbers import read_amount, read_count, read_number


def apply_edit(document: dict[Any, Any], edit: Edit, triangles: Mapping[str, Triangle]) -> None:
    """Make an edit, in place, in the section of `document` that it is for. `triangles` are by their names."""
    edit = edit.model_copy(update={"why": " ".join(edit.why.split())})
    if edit.kind == "several":
        shared = {"line": edit.line, "every_line": edit.every_line, "why": edit.why}
        for part in edit.parts:
            apply_edit(document, part.model_copy(update=shared), triangles)
    elif edit.kind in COMPANY_EDITORS or edit.form == COMPANY:
        COMPANY_EDITORS.get(edit.kind, company_edits.edit_form)(Section(document), edit)
    elif edit.line in triangles:
        if edit.kind == "amount" and edit.text and is_shared_by_insurers(triangles[edit.line], triangles.values()):
            raise InputError(SHARED_BY_INSURERS)
        EDITORS[edit.kind](LineSection(document, triangles[edit.line], edit.every_line), edit)
    else:
        raise InputError(f"an unsaved change is for {edit.line}, which the data no longer has; undo it")


def _edit_exclusion(section: LineSection, edit: Edit) -> None:
    """Exclude one link ratio, or put it back. A line's list replaces the default's, so it starts as a copy of that."""
    path = (edit.measure, "exclude")
    if section.get(*path) is None:
        section.put(section.inherited(*path) or [], *path)
    excluded = section.get(*path)
    step = section.triangle.step
    positions = [position for position, entry in enumerate(excluded) if _is_same_ratio(entry, edit, step)]
    if edit.kind == "include" and not positions:
        if section.is_for_every_line:
            raise InputError(
                "this ratio is not excluded for every line; put it back with the selections set to this line"
            )
        raise InputError("this ratio is excluded with its whole diagonal, under exclude_diagonals in selections.yaml")
    for position in reversed(positions):
        del excluded[position]
    if edit.kind == "exclude":
        new_entry = {"origin": as_yaml_label(edit.origin), "age": edit.age}
        if edit.why:
            new_entry["why"] = edit.why
        excluded.append(new_entry)
    if not excluded and not section.inherited(*path):  # otherwise the empty list is what overrules the inherited one
        section.remove(*path)


def _is_same_ratio(entry: Mapping[str, Any], edit: Edit, step: int) -> bool:
    """Whether an entry under `exclude` is of the edit's ratio: the same origin, and an age within `step` months."""
    return str(entry["origin"]) == edit.origin and abs(int(entry["age"]) - edit.age) < step


def _edit_average(section: LineSection, edit: Edit) -> None:
    """Select the kind of average, and its window. A count of diagonals replaces one of ratios, and the reverse."""
    counts = {"recent": read_count(edit.recent, "diagonals"), "last": read_count(edit.last, "ratios")}
    section.select(edit.text, edit.why, edit.measure, "average")
    takes_all = not any(counts.values())
    for name, count in counts.items():
        if count:
            section.select(count, edit.why, edit.measure, name)
        elif takes_all and section.inherited(edit.measure, name) is not None:
            section.select("all", edit.why, edit.measure, name)  # or the inherited count would still hold
        else:
            section.remove(edit.measure, name)


def _edit_factor(section: LineSection, edit: Edit) -> None:
    """Type over the factor of one link."""
    factor = read_number(edit.text, "a factor, such as 1.25")
    section.select(factor, edit.why, edit.measure, "factors", edit.age)


def _edit_tail(section: LineSection, edit: Edit) -> None:
    """Select a tail factor or a curve, and keep those options of the earlier tail that still apply."""
    text = edit.text.strip()
    factor: str | float | None
    if text[:1].isalpha():
        factor = text.casefold().replace(" ", "_")
    else:
        factor = read_number(text, "a factor, such as 1.05, or a curve")
    path = (edit.measure, "tail")
    earlier = plain(section.get(*path) or section.inherited(*path))
    earlier_options = earlier if isinstance(earlier, dict) else {}
    kept = {name: earlier_options[name] for name in _tail_options_that_apply(factor) if name in earlier_options}
    tail = {"factor": factor, **kept} if kept else factor
    section.select(tail, edit.why, *path)


def _tail_options_that_apply(factor: str | float | None) -> list[str]:
    """Any tail has a length and a standard deviation. A named curve also has the links that it is fitted to."""
    if factor in (None, 1):
        return []
    if isinstance(factor, str) and factor != "auto":
        return ["years", "sd", "from_age", "to_age"]
    return ["years", "sd"]


def _edit_loss_ratio(section: LineSection, edit: Edit) -> None:
    """Select an origin's expected loss ratio. One that was written for the whole line becomes the others' default."""
    loss_ratio = read_number(edit.text, "a loss ratio, such as 68% or 0.68", allow_percent=True)
    written = section.get("expected_loss_ratio")
    is_by_origin = isinstance(written, Mapping) and "value" not in written
    if written is not None and not is_by_origin:
        section.put({DEFAULT: written}, "expected_loss_ratio")
    section.select(loss_ratio, edit.why, "expected_loss_ratio", section.origin_key(edit.origin, "expected_loss_ratio"))


def _edit_weights(section: LineSection, edit: Edit) -> None:
    """Select an origin's ultimate as a weighted mean of methods. Weights that are blank or zero are left out."""
    weights = {}
    for method, text in edit.weights.items():
        weight = read_number(text, "a weight, such as 50% or 0.5", allow_percent=True)
        if weight:
            weights[method] = weight
    ultimate = {"weights": weights} if weights else None
    section.select(ultimate, edit.why, "ultimates", section.origin_key(edit.origin, "ultimates"))


def _edit_amount(section: LineSection, edit: Edit) -> None:
    """Type over an origin's ultimate."""
    if section.is_for_every_line:
        raise InputError("an amount is for one line; type it with the selections set to this line")
    amount = read_amount(edit.text)
    ultimate = None if amount is None else {"amount": amount}
    origin = edit.origin if ultimate else section.origin_key(edit.origin, "ultimates")  # an amount never moves on
    section.select(ultimate, edit.why, "ultimates", origin)


EDITORS: dict[str, Callable[[LineSection, Edit], None]] = {
    "exclude": _edit_exclusion,
    "include": _edit_exclusion,
    "average": _edit_average,
    "factor": _edit_factor,
    "tail": _edit_tail,
    "loss_ratio": _edit_loss_ratio,
    "weights": _edit_weights,
    "amount": _edit_amount,
    "form": company_edits.edit_form,
}
COMPANY_EDITORS: dict[str, Callable[[Section, Edit], None]] = {
    "segment": company_edits.edit_segment,
    "answer": company_edits.edit_answer,
    "review": company_edits.edit_review,
    "removal": company_edits.edit_removal,
}
