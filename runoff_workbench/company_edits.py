"""The edits that are of no one line's factors or ultimates are made here: forms, segments, answers and reviews."""

from collections.abc import Mapping
from typing import Any

from runoff.booking.selections_document import LISTS, without_reasons
from runoff.booking.selections_file import ANSWERS, COMPANY, REVIEWED
from runoff.core.yaml_text import plain
from runoff.errors import InputError, SelectionError
from runoff.intake.words import without_basis
from runoff_workbench.edit import Edit
from runoff_workbench.forms import FORMS, VALUE
from runoff_workbench.sections import Section, key_in
from runoff_workbench.typed_numbers import read_amount


def edit_form(section: Section, edit: Edit) -> None:
    """Write a form's fields over its entry, and keep whatever else that has. With no fields, the entry is deleted."""
    if edit.form not in FORMS:
        raise InputError(f"there is no form {edit.form!r}")
    form = FORMS[edit.form]
    values = form.values(edit.fields)
    if form.is_list:
        _edit_list(section, edit, values)
        return
    written = section.get(edit.form)
    if VALUE in values and not (isinstance(written, dict) and isinstance(values[VALUE], dict)):
        section.select(values[VALUE], edit.why, edit.form)
    elif VALUE in values:
        _update(written, _with_the_rest_deleted(written, values[VALUE]), edit.why)
    else:
        entry = written if isinstance(written, dict) else _copy_to_edit(written or section.inherited(edit.form))
        is_filled = any(value is not None for value in values.values())
        _update(entry, values | dict.fromkeys(form.replaces if is_filled else ()), edit.why)
        if set(entry) - {"why"}:
            section.put(entry, edit.form)
        else:
            section.select(None, "", edit.form)


def removal_for(error: InputError) -> dict[str, Any] | None:
    """Describe the edit that takes out the entry at fault, for one that names what the data no longer have."""
    keys = error.keys if isinstance(error, SelectionError) else ()
    for position, key in enumerate(keys[:-1]):
        if key in (*LISTS, "ultimates", ANSWERS):  # of which only a whole entry makes sense
            keys = keys[: position + 2]
            break
    if len(keys) < 2:
        return None
    return {"words": f"Remove {' > '.join(keys)}", "edit": {"kind": "removal", "path": keys}}


def edit_removal(section: Section, edit: Edit) -> None:
    """Take out one entry. A list that this leaves empty goes too, unless it overrules the default's."""
    *above, last = edit.path or ("",)
    entries = section.get(*above)
    if isinstance(entries, list) and last.isdecimal() and int(last) < len(entries):
        del entries[int(last)]
        if not entries and above[0] != "lines":
            section.remove(*above)
    elif above and section.get(*edit.path) is not None:
        section.remove(*edit.path)
    else:
        raise InputError("that entry is no longer in the selections; undo the change")


def edit_segment(section: Section, edit: Edit) -> None:
    """Put the line that is the edit's `subject` in the segment that it names, and in no other."""
    name = " ".join(edit.text.split())
    line = without_basis(edit.subject)
    for segment, members in list((section.get(COMPANY, "segments") or {}).items()):
        for member in [member for member in members if without_basis(str(member)).casefold() == line.casefold()]:
            members.remove(member)
        if not members:
            section.remove(COMPANY, "segments", segment)
    if name and (members := section.get(COMPANY, "segments", name)):
        members.append(line)
    elif name:
        section.put([line], COMPANY, "segments", name)


def edit_answer(section: Section, edit: Edit) -> None:
    """Answer a decision of the line that is the `subject`, for this valuation and the amount that is now at stake."""
    answers = section.get(ANSWERS) or []
    key = (edit.code, edit.subject, edit.group)
    earlier = [
        entry for entry in answers if tuple(str(entry.get(name) or "") for name in ("code", "line", "group")) == key
    ]
    if not (edit.why or earlier):
        raise InputError("this answer is for several lines; type over it here, or take it out of selections.yaml")
    for entry in earlier:
        answers.remove(entry)
    if edit.why:
        answer: dict[str, Any] = {"code": edit.code}
        _update(
            answer,
            {
                "line": edit.subject or None,
                "group": edit.group or None,
                "valuation": edit.date,
                "at_stake": _amount(edit),
            },
            edit.why,
        )
        answers.append(answer)
    if answers:
        section.put(answers, ANSWERS)
    else:
        section.remove(ANSWERS)


def edit_review(section: Section, edit: Edit) -> None:
    """Mark the `subject` as reviewed at the reserve in `text`; or with none, as not reviewed."""
    reserve = _amount(edit)
    section.select(
        None if reserve is None else {"valuation": edit.date, "reserve": reserve}, "", REVIEWED, edit.subject
    )


def _edit_list(section: Section, edit: Edit, values: Mapping[str, Any]) -> None:
    """Change, add or delete one entry. A line's list replaces the default's, so it starts as a copy of that."""
    if section.get(edit.form) is None:
        section.put(section.inherited(edit.form) or [], edit.form)
    entries = section.get(edit.form)
    if not 0 <= edit.position <= len(entries) - (not values):
        raise InputError("that entry is no longer in the selections; undo the change")
    if not values:
        del entries[edit.position]
    else:
        if edit.position == len(entries):
            entries.append({})
        _update(entries[edit.position], values, edit.why)
    if not entries and not section.inherited(edit.form):
        section.remove(edit.form)


def _update(entry: dict[Any, Any], values: Mapping[Any, Any], why: str) -> None:
    """Set these values in place, and delete those that are None. What does not change keeps its reason and comment."""
    for name, value in values.items():
        key = key_in(entry, name)
        written = entry.get(key)
        if value is None:
            entry.pop(key, None)
        elif isinstance(value, dict) and isinstance(written, dict):
            _update(written, _with_the_rest_deleted(written, value), "")
        elif without_reasons(plain(written), {}) != plain(value):
            entry[key] = value
    if why:
        entry["why"] = why


def _with_the_rest_deleted(written: Mapping[Any, Any], values: Mapping[Any, Any]) -> dict[str, Any]:
    return {str(key): None for key in written if key != "why"} | {str(key): value for key, value in values.items()}


def _copy_to_edit(entry: Any) -> dict[str, Any]:
    """Copy an inherited entry without the reasons, which were for its values. A bare name is a spread's model."""
    values = without_reasons(plain(entry), {})
    if isinstance(values, dict):
        return values
    return {"model": values} if values else {}


def _amount(edit: Edit) -> float | None:
    """Read the amount that the page was given, to six digits, which is as much as a person would type."""
    amount = read_amount(edit.text)
    if amount is None:
        return None
    rounded = float(f"{amount:.6g}")
    return int(rounded) if rounded.is_integer() else rounded
