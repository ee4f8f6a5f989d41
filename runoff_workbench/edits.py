"""What a user does on the page, as changes to the document of selections.yaml."""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, Literal

from pydantic import Field

from runoff.booking.selections import DEFAULT
from runoff.booking.selections_file import full_name, sections_of
from runoff.core.settings_base import Options
from runoff.core.triangle import Triangle
from runoff.core.yaml_text import plain
from runoff.errors import InputError

NUMBER = re.compile(r"([+-]?(?:\d{1,18}(?:\.\d{0,18})?|\.\d{1,18})) ?(%?)", re.ASCII)
GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII)


class Edit(Options):
    """`text` is as it was typed. An empty one takes the selection away."""

    line: str  # the triangle's name
    kind: Literal["exclude", "include", "average", "factor", "tail", "loss_ratio", "weights", "amount"]
    measure: Literal["paid", "incurred", "count"] = "paid"
    origin: str = DEFAULT
    age: int = 0
    text: str = Field("", max_length=100)
    recent: str = Field("", max_length=100)
    last: str = Field("", max_length=100)
    weights: dict[str, str] = {}
    why: str = Field("", max_length=2000)


class Section:
    """One line's own part of a document, which is plain or a YAML tree. It is made when it is first written to."""

    def __init__(self, document: dict[Any, Any], triangle: Triangle) -> None:
        self.document, self.triangle, name = document, triangle, full_name(triangle)
        found = sections_of(list(map(str, document.get("lines") or ())), name)
        self.own = found[-1] if not name or found[-1][-1].casefold() == name.casefold() else ("lines", name)
        self.above = [keys for keys in found if keys != self.own]

    def get(self, *path: object) -> Any:
        return _at(self.document, (*self.own, *path))

    def inherited(self, *path: object) -> Any:
        found = (_at(self.document, (*keys, *path)) for keys in reversed(self.above))
        return next((plain(value) for value in found if value is not None), None)

    def put(self, value: Any, *path: object) -> None:
        node, last = self.document, path[-1]
        for name in (*self.own, *path[:-1]):
            if node.get(key := _key(node, name)) is None:
                node[key] = {}
            node = node[key]
        node[_key(node, last)] = value

    def remove(self, *path: object) -> None:
        """And what that leaves empty."""
        keys = (*self.own, *path)
        while keys and isinstance(parent := _at(self.document, keys[:-1]), dict):
            parent.pop(_key(parent, keys[-1]), None)
            keys = () if parent or keys[:-1] == (DEFAULT,) else keys[:-1]

    def choose(self, value: Any, why: str, *path: object) -> None:
        """None takes the line's own selection away."""
        if value is not None:
            wrapped = value if isinstance(value, dict) else {"value": value}
            self.put(wrapped | {"why": why} if why else value, *path)
        elif self.get(*path) is None and self.inherited(*path) is not None:
            raise InputError("this is selected for several lines; type over it here, or take it out of selections.yaml")
        else:
            self.remove(*path)


def apply(document: dict[Any, Any], edit: Edit, triangle: Triangle) -> None:
    KINDS[edit.kind](Section(document, triangle), edit.model_copy(update={"why": " ".join(edit.why.split())}))


def _exclusion(section: Section, edit: Edit) -> None:
    """A line's list replaces the default's, so it starts as a copy of that."""
    path = (edit.measure, "exclude")
    if (ratios := section.get(*path)) is None:
        section.put(section.inherited(*path) or [], *path)
        ratios = section.get(*path)
    same = [
        position
        for position, ratio in enumerate(ratios)
        if str(ratio["origin"]) == edit.origin and abs(int(ratio["age"]) - edit.age) < section.triangle.step
    ]
    if edit.kind == "include" and not same:
        raise InputError("this ratio is excluded with its whole diagonal, under exclude_diagonals in selections.yaml")
    for position in reversed(same):
        del ratios[position]
    if edit.kind == "exclude":
        ratios.append({"origin": _as_written(edit.origin), "age": edit.age} | ({"why": edit.why} if edit.why else {}))
    if not ratios and not section.inherited(*path):
        section.remove(*path)


def _average(section: Section, edit: Edit) -> None:
    """A count of diagonals replaces a count of ratios, and the other way round."""
    counts = {"recent": _count(edit.recent, "diagonals"), "last": _count(edit.last, "ratios")}
    section.choose(edit.text, edit.why, edit.measure, "average")
    takes_all = not any(counts.values())
    for name, count in counts.items():
        if count:
            section.choose(count, edit.why, edit.measure, name)
        elif takes_all and section.inherited(edit.measure, name) is not None:
            section.choose("all", edit.why, edit.measure, name)
        else:
            section.remove(edit.measure, name)


def _count(text: str, of_what: str) -> int | None:
    text = text.strip().casefold()
    if text in ("", "all"):
        return None
    if not re.fullmatch(r"[1-9][0-9]{0,3}", text):
        raise InputError(f"give a whole number of {of_what}, such as 5, or nothing for all")
    return int(text)


def _factor(section: Section, edit: Edit) -> None:
    section.choose(_number(edit.text, "a factor, such as 1.25"), edit.why, edit.measure, "factors", edit.age)


def _tail(section: Section, edit: Edit) -> None:
    """Its length and any `sd` are kept, and from one curve to another so are the links that are fitted."""
    text = edit.text.strip()
    is_named = text[:1].isalpha()
    value = text.casefold().replace(" ", "_") if is_named else _number(text, "a factor, such as 1.05, or a curve")
    keep = [] if value in (None, 1) else ["years", "sd"]
    if is_named and value != "auto":
        keep += ["from_age", "to_age"]
    before = plain(section.get(edit.measure, "tail") or section.inherited(edit.measure, "tail"))
    kept = {name: before[name] for name in keep if isinstance(before, dict) and name in before}
    section.choose({"factor": value, **kept} if kept else value, edit.why, edit.measure, "tail")


def _loss_ratio(section: Section, edit: Edit) -> None:
    name, value = "expected_loss_ratio", _number(edit.text, "a loss ratio, such as 68% or 0.68", percent=True)
    own = section.get(name)
    if own is not None and (not isinstance(own, Mapping) or "value" in own):
        section.put({DEFAULT: own}, name)
    section.choose(value, edit.why, name, edit.origin)


def _weights(section: Section, edit: Edit) -> None:
    typed = {name: _number(text, "a weight, such as 50% or 0.5", percent=True) for name, text in edit.weights.items()}
    weights = {name: weight for name, weight in typed.items() if weight}
    section.choose({"weights": weights} if weights else None, edit.why, "ultimates", edit.origin)


def _amount(section: Section, edit: Edit) -> None:
    text = edit.text.replace(",", "") if GROUPED.fullmatch(edit.text.strip()) else edit.text
    amount = _number(text, "an amount, such as 16,500.5")
    section.choose(None if amount is None else {"amount": amount}, edit.why, "ultimates", edit.origin)


KINDS: dict[str, Callable[[Section, Edit], None]] = {
    "exclude": _exclusion,
    "include": _exclusion,
    "average": _average,
    "factor": _factor,
    "tail": _tail,
    "loss_ratio": _loss_ratio,
    "weights": _weights,
    "amount": _amount,
}


def _number(text: str, wanted: str, percent: bool = False) -> float | None:
    """A comma is refused, as it is a decimal mark to some and not to others."""
    if not text.strip():
        return None
    if not (match := NUMBER.fullmatch(text.strip())) or (match[2] and not percent):
        raise InputError(f"type {wanted}")
    value = Decimal(match[1]) / (100 if match[2] else 1)
    return int(value) if value == int(value) else float(value)


def _at(node: Any, keys: tuple[object, ...]) -> Any:
    for name in keys:
        node = node.get(_key(node, name)) if isinstance(node, dict) else None
    return node


def _key(node: Mapping[Any, Any], name: object) -> Any:
    return next((key for key in node if str(key) == str(name)), _as_written(str(name)))


def _as_written(label: str) -> int | str:
    """`1997` needs no quotes."""
    return int(label) if re.fullmatch(r"[1-9][0-9]{0,8}", label) else label
