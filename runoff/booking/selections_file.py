"""Reading selections.yaml: each line's choices, the reasons for them, and the place in the file of any fault.

The file has a section `default`, and one for each line under `lines`. A section is addressed by its path of keys.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from runoff.booking import selections_document as nested
from runoff.booking.answers import Answer, Review
from runoff.booking.component_choices import Company
from runoff.booking.expense import read_expense
from runoff.booking.named_claims import with_listed_amounts
from runoff.booking.relative_origins import with_plain_origins
from runoff.booking.selections import DEFAULT, DEVELOPED, Choices
from runoff.booking.selections_document import Keys
from runoff.capital.curves.read import read_curve_of
from runoff.core.listed_claims import ClaimSet
from runoff.core.settings_base import describe_fault
from runoff.core.triangle import Triangle
from runoff.core.yaml_text import plain, read_yaml
from runoff.errors import ChoiceError, InputError, SelectionError, listed
from runoff.intake.words import basis_in, without_basis
from runoff.methods.benchmark import read_pattern
from runoff.methods.inflation import read_index

FORMAT = 1
COMPANY = "company"
ANSWERS = "answers"
REVIEWED = "reviewed"
SHARED_BY_INSURERS = (
    "several insurers have a line of this name, and each would book the amount; name their lines apart, or read one "
    "insurer (--group)"
)
TOP: list[Keys] = [()]  # in place of a line's sections, for a path from the top of the file
BYTE_ORDER_MARKS = {b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16", b"\xef\xbb": "utf-8-sig"}


class Decoded(NamedTuple):
    """A file's text, and the encoding to write it back in."""

    text: str
    encoding: str


@dataclass(frozen=True)
class _NamedFile:
    """An entry that names a file, whose content `read` gives and the entry then holds under the key `content`."""

    keys: Keys
    content: str
    read: Callable[[Path], Any]


_NAMED_FILES = [
    *(_NamedFile((section, "benchmark"), "pattern", read_pattern) for section in DEVELOPED),
    _NamedFile(("inflation",), "index", read_index),
    _NamedFile(("ulae",), "years", read_expense),
]


@dataclass(frozen=True)
class Selections:
    """The judgements for a whole book, as one file or dict gives them.

    Attributes:
        source: What to call them in a message.
        folder: Where the files that they name are.
        document: Their values, without the reasons.
        reasons: Each `why`, by the path of what it explains.
        rows: The line of the file that each path stands on.
    """

    source: str = "the selections"
    folder: Path = Path()
    document: Mapping[str, Any] = field(default_factory=dict)
    reasons: Mapping[Keys, str] = field(default_factory=dict)
    rows: Mapping[Keys, int] = field(default_factory=dict)

    @property
    def lines(self) -> list[str]:
        """The lines that have a section of their own."""
        return list(self.document.get("lines", {}))

    def of(self, triangle: Triangle) -> Choices:
        """One triangle's choices: the default, overridden by its line, and then by that on its basis (`Motor net`)."""
        sections = self._sections(full_name(triangle))
        choices = self._choices(sections, triangle.origins)
        basis = triangle.basis or basis_in(triangle.line)
        if basis in ("net", "ceded"):  # a cession is of gross losses, and expense is not ceded
            inapplicable = {"ceded", "ulae"} if basis == "ceded" else {"ceded"}
            kept = {name: getattr(choices, name) for name in choices.model_fields_set - inapplicable}
            choices = Choices.model_construct(**kept)
        if basis_in(triangle.line):
            self._require_amounts_on_one_basis(triangle, choices, sections)
        if triangle.listed and triangle.listed.is_excess:
            self._require_loss_ratio_of_its_own(triangle, sections)
        if any(entry.claim_set for entry in choices.set_aside):
            with self.located(triangle):
                choices = choices.model_copy(update={"set_aside": with_listed_amounts(choices.set_aside, triangle)})
        return choices

    @property
    def claim_sets(self) -> tuple[ClaimSet, ...]:
        """The claims of a listing that any line sets aside, which the reader must be asked for."""
        entries = [entry for line in ("", *self.lines) for entry in self._choices(self._sections(line)).set_aside]
        return tuple(dict.fromkeys(entry.claim_set for entry in entries if entry.claim_set))

    @cached_property
    def company(self) -> Company:
        """The section `company`, with the curves that it names."""
        values = nested.overridden({}, self._section((COMPANY,)))
        curves = values.get("curves")
        for code, curve in curves.items() if isinstance(curves, dict) else ():
            if isinstance(curve, dict) and "file" in curve:
                try:
                    curve["curve"] = read_curve_of(self.folder / str(curve["file"]), code)
                except InputError as error:
                    raise self._fault(str(error), TOP, (COMPANY, "curves", code)) from None
        try:
            return Company.model_validate(values)
        except ValidationError as error:
            fault = error.errors()[0]
            path = (COMPANY, *map(str, fault["loc"]))
            raise self._fault(describe_fault(Company, fault, COMPANY), TOP, path) from None

    @cached_property
    def answers(self) -> tuple[Answer, ...]:
        """The entries of `answers`, each with its reason."""
        entries = self.document.get(ANSWERS, [])
        if not isinstance(entries, list) or not all(isinstance(entry, Mapping) for entry in entries):
            raise self._fault("each answer is an item, such as `- {code: negative_ibnr, why: ...}`", TOP, (ANSWERS,))
        answers = []
        for position, entry in enumerate(entries):
            path = (ANSWERS, str(position))
            if not self.reasons.get(path, "").strip():
                raise self._fault("an answer needs its reason, as `why`", TOP, path)
            try:
                answers.append(Answer.model_validate({**entry, "why": self.reasons[path]}))
            except ValidationError as error:
                raise self._fault(describe_fault(Answer, error.errors()[0], ""), TOP, path) from None
        return tuple(answers)

    @cached_property
    def reviewed(self) -> dict[str, Review]:
        """The lines that the actuary has marked as reviewed, by their names with any group."""
        reviews = {}
        for line, entry in self._section((REVIEWED,)).items():
            try:
                reviews[line] = Review.model_validate(entry)
            except ValidationError as error:
                raise self._fault(describe_fault(Review, error.errors()[0], ""), TOP, (REVIEWED, line)) from None
        return reviews

    def as_written(self, triangle: Triangle | None) -> dict[str, Any]:
        """The values that hold for a triangle, or else for every line, with origins such as `latest` as written."""
        return self._merged(self._sections(full_name(triangle) if triangle else ""))

    def fingerprint(self, triangle: Triangle) -> str:
        """A text that changes with anything here that bears on this triangle, or with a file that is named."""
        sections = [self._section(keys) for keys in (*self._sections(full_name(triangle)), (COMPANY,))]
        return repr((sections, self._file_stamps))

    @cached_property
    def _file_stamps(self) -> list[tuple[int, int]]:
        statuses = [path.stat() for path in self.files() if path.exists()]
        return [(status.st_mtime_ns, status.st_size) for status in statuses]

    @property
    def sets_losses_aside(self) -> bool:
        """Whether any line's triangle is changed before it is fitted."""
        return any(leaf.keys[-1] == "set_aside" and leaf.value for leaf in nested.leaves(self.document))

    def reason(self, triangle: Triangle, keys: Keys) -> str:
        """The `why` of one of a triangle's choices. It is empty if there is none."""
        sections = self._sections(full_name(triangle))
        written_in = [section for section in sections if nested.value_at(self._section(section), keys[:1]) is not None]
        return self._reason(written_in[-1], keys) if written_in else ""

    def require_amounts_of_its_own(self, triangle: Triangle, choices: Choices) -> None:
        """Refuse a component's amount that one of several lines takes from the default, as each would book it."""
        sections = self._sections(full_name(triangle))
        for name in _with_amounts(choices):
            if not any(name in self._section(section) for section in sections[1:]):
                message = f"an amount under `default` would be booked in every line; put {name} under one of `lines`"
                raise self._fault(message, sections, (name,))

    def require_no_amounts(self, triangle: Triangle, choices: Choices) -> None:
        """Refuse a component's amount in a line whose name another insurer has too, as both would book it."""
        for name in _with_amounts(choices):
            raise self._fault(SHARED_BY_INSURERS, self._sections(full_name(triangle)), (name,))

    @contextmanager
    def located_in_company(self) -> Iterator[None]:
        """Give a fault of the section `company`, inside the block, its place in the file if it has that section."""
        try:
            yield
        except ChoiceError as error:
            if COMPANY not in self.document:
                raise InputError(str(error)) from None
            raise self._fault(str(error), TOP, (COMPANY, *error.path)) from None

    def names(self, line: str) -> bool:
        """Whether this line has a section, beside the default."""
        return len(self._sections(line)) > 1

    def files(self) -> list[Path]:
        """The benchmarks, price indices and other tables that the selections name."""
        return [self.folder / leaf.value for leaf in nested.leaves(self.document) if leaf.keys[-1] == "file"]

    def judgements(self, triangle: Triangle) -> list[dict[str, str]]:
        """A row of judgements.csv for each choice that holds for this triangle."""
        sections = self._sections(full_name(triangle))
        rows = []
        for entry in nested.judgements_in(self._merged(sections)):
            written_in = [keys for keys in sections if nested.value_at(self._section(keys), entry.keys) is not None]
            rows.append(
                {
                    "selection": nested.name_in_words(entry.keys),
                    "value": nested.value_in_words(entry.value),
                    "why": self._reason(written_in[-1], entry.keys),
                }
            )
        return rows

    def require_lines(self, present: Collection[str]) -> None:
        """Refuse a section for a line that is not `present` in the data, as it would silently do nothing."""
        known = {name.casefold() for line in present for name in (line, without_basis(line))}
        if absent := [line for line in self.lines if line.casefold() not in known]:
            on_file = listed(sorted(filter(None, present)), 12) or "no line names"
            raise self._fault(f"there is no line {absent[0]!r}; the data has {on_file}", TOP, ("lines", absent[0]))
        for segment, lines in self.company.segments.items():
            for position, line in enumerate(lines):
                if line.casefold() not in known:
                    path = (COMPANY, "segments", segment, str(position))
                    raise self._fault(f"there is no line {line!r} for this segment", TOP, path)
        for position, answer in enumerate(self.answers):
            if answer.line and answer.line.casefold() not in known:
                raise self._fault(f"there is no line {answer.line!r} for this answer", TOP, (ANSWERS, str(position)))

    @contextmanager
    def located(self, triangle: Triangle) -> Iterator[None]:
        """Give any choice that this triangle cannot meet, inside the block, its place in the file."""
        try:
            yield
        except ChoiceError as error:
            raise self._fault(str(error), self._sections(full_name(triangle)), error.path) from None

    def check(self) -> None:
        """Refuse whatever is wrong with the selections, as far as can be told without the data."""
        for key, value in self.document.items():
            if key not in ("format", COMPANY, DEFAULT, "lines", ANSWERS, REVIEWED) or (
                key == "lines" and not isinstance(value, Mapping)
            ):
                message = f"{key} is out of place; selections go under `company`, `default`, or a line of `lines`"
                raise self._fault(message, TOP, (key,))
            if key == "format" and str(value).strip() not in (f"{FORMAT}", f"{FORMAT}.0"):
                raise self._fault(f"it has format {value!r}, and this version of Runoff reads {FORMAT}", TOP, (key,))
        _ = self.company, self.answers, self.reviewed
        for line in ("", *self.lines):
            self._choices(self._sections(line))

    def _require_amounts_on_one_basis(self, triangle: Triangle, choices: Choices, sections: list[Keys]) -> None:
        """Refuse a typed ultimate that a gross or net triangle inherits, as the other basis would get it too."""
        narrowest = sections[-1]
        is_its_own = narrowest[-1].casefold() == full_name(triangle).casefold()
        its_own = with_plain_origins(self._section(narrowest), triangle.origins) if is_its_own else {}
        paths: list[Keys] = [
            ("ultimates", origin) for origin, entry in choices.ultimates.items() if entry.amount is not None
        ]
        for keys in paths + [(name,) for name in _with_amounts(choices) if name != "ulae"]:
            if nested.value_at(its_own, keys) is None:
                raise self._fault(
                    f"an amount is for one basis; put it under the line {triangle.line!r}", sections, keys
                )

    def _require_loss_ratio_of_its_own(self, triangle: Triangle, sections: list[Keys]) -> None:
        """Refuse a loss ratio that a large or a ceded line inherits, as it has the premium of the whole line."""
        name = full_name(triangle)
        own_names = (
            {name.casefold()} if basis_in(name) == "ceded" else {name.casefold(), without_basis(name).casefold()}
        )
        written_in = [keys for keys in sections if self._section(keys).get("expected_loss_ratio")]
        if written_in and written_in[-1][-1].casefold() not in own_names:
            message = f"{name} holds only the excess of large claims, so give it an expected_loss_ratio of its own"
            raise self._fault(message, sections, ("expected_loss_ratio",))

    def _reason(self, section: Keys, keys: Keys) -> str:
        """The reasons given inside the entry at `keys` of a section; or else the nearest one above it."""
        path = section + keys
        if inside := [why for at, why in self.reasons.items() if at[: len(path)] == path]:
            return "; ".join(inside)
        for depth in range(len(keys), -1, -1):
            if section + keys[:depth] in self.reasons:
                return self.reasons[section + keys[:depth]]
        return ""

    def _sections(self, line: str) -> list[Keys]:
        return sections_of(self.lines, line)

    def _section(self, keys: Keys) -> Mapping[str, Any]:
        """One section's values, with a single expected loss ratio written as the default for all origins."""
        section = self.document["lines"][keys[1]] if keys[0] == "lines" else self.document.get(keys[0], {})
        if not isinstance(section, Mapping):
            raise self._fault("this must hold selections, one `name: value` a line", TOP, keys)
        ratio = section.get("expected_loss_ratio", {})
        return section if isinstance(ratio, Mapping) else {**section, "expected_loss_ratio": {DEFAULT: ratio}}

    def _merged(self, sections: list[Keys]) -> dict[str, Any]:
        """A copy of these sections' values, each overriding those before it."""
        merged: dict[str, Any] = {}
        for keys in sections:
            merged = nested.overridden(merged, self._section(keys))
        return merged

    def _choices(self, sections: list[Keys], origins: Sequence[str] = ()) -> Choices:
        """Merge these sections, read the files that they name, and validate the result for these `origins`, if any."""
        values = self._merged(sections)
        values = with_plain_origins(values, origins) if origins else values
        for named in _NAMED_FILES:
            file = nested.value_at(values, (*named.keys, "file"))
            if file is None:
                continue
            try:
                nested.value_at(values, named.keys)[named.content] = named.read(self.folder / str(file))
            except InputError as error:
                raise self._fault(str(error), sections, (*named.keys, "file")) from None
        try:
            return Choices.model_validate(values)
        except ValidationError as error:
            fault = error.errors()[0]
            raise self._fault(describe_fault(Choices, fault, ""), sections, tuple(map(str, fault["loc"]))) from None

    def _fault(self, message: str, sections: list[Keys], path: Keys) -> SelectionError:
        """An error at `path`: on the line of the file where most of that path is written, in the narrowest section."""
        places = [section + path[:depth] for depth in range(len(path), 0, -1) for section in reversed(sections)]
        row = next((self.rows[keys] for keys in places if keys in self.rows), None)
        keys = next((keys for keys in places if nested.value_at(self.document, keys) is not None), ())
        return SelectionError(f"{self.source}, {f'line {row}' if row else '.'.join(path)}", message, keys)


def read_selections(source: str | PathLike[str] | Mapping[str, Any] | None) -> Selections:
    """Read and check selections from a file or a dict. With None, nothing is selected."""
    if source is None:
        return Selections()
    if isinstance(source, str | PathLike):
        return selections_in(_loaded(Path(source)), Path(source))
    return selections_in(source, Path(Selections.source))


def selections_in(loaded: Any, path: Path) -> Selections:
    """Check a `loaded` document that is, or stands for, the file at `path`."""
    if not isinstance(loaded, Mapping):
        raise InputError(f"{path.name} must be a file or a dict, which holds `format`, `default` and `lines`")
    reasons: dict[Keys, str] = {}
    document = nested.without_reasons(plain(loaded), reasons)
    selections = Selections(path.name, path.parent, document, reasons, nested.line_numbers(loaded))
    selections.check()
    return selections


def _with_amounts(choices: Choices) -> list[str]:
    """Name the kinds of component that hold an amount of money, as against a rate."""
    expense_alone = choices.ulae is not None and any(year.paid is None for year in choices.ulae.years)
    has_amounts = {
        "set_aside": bool(choices.set_aside),
        "loads": any(load.amount is not None or load.sd for load in choices.loads),
        "ulae": expense_alone,
    }
    return [name for name, has in has_amounts.items() if has]


def full_name(triangle: Triangle) -> str:
    """A triangle's line with any basis that was chosen for it, such as `Motor net`."""
    return f"{triangle.line} {triangle.basis}".strip()


def sections_of(lines: Collection[str], line: str) -> list[Keys]:
    """The sections that hold for one `line`, from the widest to its own, in a file with sections for these `lines`."""
    sections: list[Keys] = [(DEFAULT,)]
    for name in dict.fromkeys([without_basis(line).casefold(), line.casefold()]):
        sections += [("lines", written) for written in lines if written.casefold() == name]
    return sections


def decoded(content: bytes, name: str) -> Decoded:
    """Decode the file called `name`: as UTF-8, unless it starts with the mark of another encoding, as from Notepad."""
    encoding = BYTE_ORDER_MARKS.get(content[:2], "utf-8")
    try:
        return Decoded(content.decode(encoding), encoding)
    except UnicodeError:
        raise InputError(f"{name} is not UTF-8 text") from None


def _loaded(path: Path) -> Any:
    """The YAML document in a file; an empty one if the file holds only comments."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    return read_yaml(decoded(content, path.name).text, path.name) or {}
