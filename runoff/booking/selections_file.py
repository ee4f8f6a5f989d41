"""selections.yaml: each line's choices, the reasons for them, and the place in the file of any fault."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from runoff.booking.selections import DEFAULT, DEVELOPED, Choices
from runoff.core.settings_base import describe_fault
from runoff.core.triangle import Triangle
from runoff.core.yaml_text import plain, read_yaml
from runoff.errors import ChoiceError, InputError, SelectionError, listed
from runoff.intake.headers import basis_in, without_basis
from runoff.methods.benchmark import read_pattern
from runoff.methods.inflation import read_index

FORMAT = 1
Keys = tuple[str, ...]
WHOLE = ("tail", "spread", "benchmark", "inflation")  # a line's entry replaces the default's, and is not merged with it
WINDOWS = ("recent", "last")  # two ways to say how far back to look; a line's one replaces the default's other


@dataclass(frozen=True)
class Selections:
    source: str = "the selections"
    folder: Path = Path()  # that the files which it names are in
    document: Mapping[str, Any] = field(default_factory=dict)  # without the reasons
    reasons: Mapping[Keys, str] = field(default_factory=dict)
    rows: Mapping[Keys, int] = field(default_factory=dict)

    @property
    def lines(self) -> list[str]:
        return list(self.document.get("lines", {}))

    def of(self, triangle: Triangle) -> Choices:
        """The default, overridden by the line, and then by the line on its basis, such as `Motor net`."""
        sections = self._sections(full_name(triangle))
        choices, exact = self._choices(sections), sections[-1][-1].casefold() == full_name(triangle).casefold()
        for origin in (origin for origin, each in choices.ultimates.items() if each.amount is not None):
            own = exact and _has(self._section(sections[-1]), ("ultimates", origin))
            if basis_in(triangle.line) and not own:
                message = f"an amount is for one basis; put it under the line {triangle.line!r}"
                raise self._fault(message, sections, ("ultimates", origin))
        return choices

    def names(self, line: str) -> bool:
        return len(self._sections(line)) > 1

    def files(self) -> list[Path]:
        """The benchmarks and indices that it names."""
        return [self.folder / value for keys, value in _leaves(self.document) if keys[-1] == "file"]

    def judgements(self, triangle: Triangle) -> list[dict[str, str]]:
        """Each choice that holds for this triangle, with the nearest reason."""
        sections, found = self._sections(full_name(triangle)), []
        for keys, value in _entries(self._merged(sections)):
            place = next(s for s in reversed(sections) if _has(self._section(s), keys))
            own = [why for at, why in self.reasons.items() if at[: len(place + keys)] == place + keys]
            above = [self.reasons[at] for n in range(len(keys), -1, -1) if (at := place + keys[:n]) in self.reasons]
            named = " ".join(key for key in keys if not (key.isdecimal() and keys[-2].startswith("exclude")))
            found.append({"selection": named, "value": _in_words(value), "why": "; ".join(own or above[:1])})
        return found

    def require_lines(self, present: Collection[str]) -> None:
        known = {name.casefold() for line in present for name in (line, without_basis(line))}
        if absent := [line for line in self.lines if line.casefold() not in known]:
            has = listed(sorted(filter(None, present)), 12) or "no line names"
            raise self._fault(f"there is no line {absent[0]!r}; the data has {has}", [()], ("lines", absent[0]))

    @contextmanager
    def located(self, triangle: Triangle) -> Iterator[None]:
        """Give a choice that the data cannot meet its place in the file."""
        try:
            yield
        except ChoiceError as error:
            raise self._fault(str(error), self._sections(full_name(triangle)), error.path) from None

    def check(self) -> None:
        """Whatever can be checked without the data."""
        for line in ("", *self.lines):
            self._choices(self._sections(line))

    def _sections(self, line: str) -> list[Keys]:
        return sections_of(self.lines, line)

    def _section(self, keys: Keys) -> Mapping[str, Any]:
        section = self.document.get(DEFAULT, {}) if keys == (DEFAULT,) else self.document["lines"][keys[1]]
        if not isinstance(section, Mapping):
            raise self._fault("this must hold selections, one `name: value` a line", [()], keys)
        ratio = section.get("expected_loss_ratio", {})
        return section if isinstance(ratio, Mapping) else {**section, "expected_loss_ratio": {DEFAULT: ratio}}

    def _merged(self, sections: list[Keys]) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        for keys in sections:
            merged = _overridden(merged, self._section(keys))
        return merged

    def _choices(self, sections: list[Keys]) -> Choices:
        values = self._merged(sections)
        wanted = [((name, "benchmark"), "pattern", read_pattern) for name in DEVELOPED]
        for keys, name, read in (*wanted, (("inflation",), "index", read_index)):
            if _has(values, (*keys, "file")):
                entry = values[keys[0]] if len(keys) == 1 else values[keys[0]][keys[1]]
                try:
                    entry[name] = read(self.folder / str(entry["file"]))
                except InputError as error:
                    raise self._fault(str(error), sections, (*keys, "file")) from None
        try:
            return Choices.model_validate(values)
        except ValidationError as error:
            fault = error.errors()[0]
            raise self._fault(describe_fault(Choices, fault, ""), sections, tuple(map(str, fault["loc"]))) from None

    def _fault(self, message: str, sections: list[Keys], path: Keys) -> SelectionError:
        places = (section + path[:n] for n in range(len(path), 0, -1) for section in reversed(sections))
        row = next((self.rows[place] for place in places if place in self.rows), None)
        return SelectionError(f"{self.source}, {f'line {row}' if row else '.'.join(path)}", message)


def full_name(triangle: Triangle) -> str:
    return f"{triangle.line} {triangle.basis}".strip()


def sections_of(lines: Collection[str], line: str) -> list[Keys]:
    """The parts of a file with these `lines` that hold for one line, from the widest to its own."""
    names = dict.fromkeys(name.casefold() for name in (without_basis(line), line))
    return [(DEFAULT,), *(("lines", own) for name in names for own in lines if own.casefold() == name)]


def read_selections(source: str | PathLike[str] | Mapping[str, Any] | None) -> Selections:
    if source is None:
        return Selections()
    if isinstance(source, str | PathLike):
        return selections_in(_loaded(Path(source)), Path(source))
    return selections_in(source, Path(Selections.source))


def selections_in(loaded: Any, path: Path) -> Selections:
    """From a document that is, or stands for, the file at `path`."""
    name, folder = path.name, path.parent
    if not isinstance(loaded, Mapping):
        raise InputError(f"{name} must be a file or a dict, which holds `format`, `default` and `lines`")
    reasons: dict[Keys, str] = {}
    selections = Selections(name, folder, _bare(plain(loaded), (), reasons), reasons, dict(_rows(loaded, ())))
    for key, value in selections.document.items():
        if key not in ("format", DEFAULT, "lines") or (key == "lines" and not isinstance(value, Mapping)):
            raise selections._fault(
                f"{key} is out of place; selections go under `default`, or a line of `lines`", [()], (key,)
            )
        if key == "format" and str(value).strip() not in (f"{FORMAT}", f"{FORMAT}.0"):
            raise selections._fault(f"it has format {value!r}, and this version of Runoff reads {FORMAT}", [()], (key,))
    selections.check()
    return selections


def decoded(content: bytes, name: str) -> tuple[str, str]:
    """The text, and its encoding."""
    marked = {b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16", b"\xef\xbb": "utf-8-sig"}
    try:
        return content.decode(encoding := marked.get(content[:2], "utf-8")), encoding
    except UnicodeError:
        raise InputError(f"{name} is not UTF-8 text") from None


def _loaded(path: Path) -> Any:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return read_yaml(decoded(content, path.name)[0], path.name) or {}


def _bare(node: Any, keys: Keys, reasons: dict[Keys, str]) -> Any:
    """Without `why`, and without empty entries. A value with a reason is written `{value: 2.2, why: ...}`."""
    if isinstance(node, list):
        return [_bare(item, (*keys, str(position)), reasons) for position, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    if node.get("why") is not None:
        reasons[keys] = str(node["why"])
    rest = {key: _bare(item, (*keys, key), reasons) for key, item in node.items() if key != "why" and item is not None}
    wrapped = set(rest) == {"value"} or (set(rest) == {"factor"} and keys[-2:-1] == ("factors",))
    return next(iter(rest.values())) if wrapped else rest


def _rows(node: Any, keys: Keys) -> Iterator[tuple[Keys, int]]:
    items = node.items() if isinstance(node, Mapping) else enumerate(node) if isinstance(node, list) else ()
    for key, item in items if hasattr(node, "lc") else ():
        if place := (node.lc.data or {}).get(key):
            yield (*keys, str(key)), place[0] + 1
        yield from _rows(item, (*keys, str(key)))


def _overridden(under: Mapping[str, Any], over: Mapping[str, Any], parent: str = "") -> dict[str, Any]:
    """A copy of `under` with the entries of `over`."""
    merged = dict(under)
    if parent in DEVELOPED and any(over.get(key, "all") != "all" for key in WINDOWS):
        merged = {key: value for key, value in merged.items() if key not in WINDOWS}
    for key, value in over.items():
        deep = isinstance(under.get(key), Mapping) and key not in WHOLE and parent != "ultimates"
        merged[key] = _overridden(under[key] if deep else {}, value, key) if isinstance(value, Mapping) else value
    return merged


def _has(node: Any, keys: Keys) -> bool:
    for key in keys:
        node = dict(zip(map(str, range(len(node))), node, strict=True)) if isinstance(node, list) else node
        if not isinstance(node, Mapping) or key not in node:
            return False
        node = node[key]
    return True


def _leaves(node: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    if not isinstance(node, Mapping):
        yield keys, node
    for key, item in node.items() if isinstance(node, Mapping) else ():
        yield from _leaves(item, (*keys, key))


def _entries(node: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any]]:
    """Each judgement as a person would count them."""
    if keys and keys[-1].startswith("exclude") and isinstance(node, list):
        yield from (((*keys, str(position)), item) for position, item in enumerate(node))
    elif isinstance(node, Mapping) and not (keys and (keys[-1] in WHOLE or keys[-2:-1] == ("ultimates",))):
        for key, item in node.items():
            yield from _entries(item, (*keys, key))
    else:
        yield keys, node


def _in_words(value: Any) -> str:
    if not isinstance(value, Mapping):
        return str(value)
    return ", ".join(_in_words(item) if key == "weights" else f"{key} {_in_words(item)}" for key, item in value.items())
