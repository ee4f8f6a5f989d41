"""`apply` turns a complete reading and its sheets into triangles."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

from runoff.errors import InputError, listed
from runoff.intake.apply.assemble import ReadLine, assemble
from runoff.intake.apply.figures import IsWanted, LineKey, figures
from runoff.intake.apply.listing.sums import SummedListing, summed_listing
from runoff.intake.apply.premium import with_premium
from runoff.intake.apply.timing import Part, placed
from runoff.intake.files.sheets import Sheet
from runoff.intake.grid import column_name
from runoff.intake.lines import is_wanted
from runoff.intake.read_options import ReadOptions, option
from runoff.intake.reading.entries import FIGURES, Reading
from runoff.intake.reading.questions import Question
from runoff.intake.reading.view import View, views
from runoff.intake.words import without_basis

MOST_NAMES = 12  # in a message


@dataclass(frozen=True)
class Applied:
    """What a reading gives.

    Attributes:
        lines: Those that the options ask for.
        line_names: The names of all the lines on file.
        listing: The claims that the lines were added up from, if they were.
    """

    lines: list[ReadLine]
    line_names: tuple[str, ...]
    listing: SummedListing | None


def apply(reading: Reading, sheets: Sequence[Sheet], options: ReadOptions, notes: list[str]) -> Applied:
    """Read the triangles that `options` ask for. `sheets` are those of `reading.sheets`, in that order."""
    tables = views(reading, sheets)
    wanted = wanted_lines(reading, options)
    parts: dict[LineKey, list[Part]] = defaultdict(list)
    listing = None
    if listings := [view for view in tables if view.table.listing]:
        listing = summed_listing(listings, options, notes)
        options = listing.remaining_options
        for key, part in listing.parts.items():
            parts[key] += [part] if wanted(key) else []
    elif asked := [name for name in ("cap", "split_at", "layer", "by", "origin_by") if getattr(options, name)]:
        raise InputError(
            f"{asked[0]} is for a listing of claims, and {sheets[0].source} was not read as one "
            f"({option('listing', '')})"
        )
    for view in tables:
        notes += _hidden_cells(view)
        if not view.table.listing:
            with view.at_fault():
                for key, of_line in figures(view, wanted, names_basis=bool(options.basis)).items():
                    parts[key] += [placed(view, key, of_line)] if of_line else []

    left_out = {name.casefold() for name in reading.leave_out}
    parts = _with_only_currency(parts)
    parts = {key: of_line for key, of_line in parts.items() if left_out.isdisjoint(map(str.casefold, key))}
    _require_asked_for(parts, options)
    by_line = _named_apart(with_premium(_in_one_spelling(parts), notes))
    in_order = sorted(by_line, key=lambda key: (len(key.group), key))
    lines = [line for key in in_order if (line := assemble(key, by_line[key], options, notes))]
    if not lines:
        place = tables[0].place if tables else None
        raise Question(f"{sheets[place.sheet if place else 0].source} holds no paid or incurred amounts", place)
    return Applied(lines, tuple(dict.fromkeys(key.line for key in parts if key.line)), listing)


def wanted_lines(reading: Reading, options: ReadOptions) -> IsWanted:
    """Make the test of whether a line is to be read."""
    left_out = {name.casefold() for name in reading.leave_out}

    @cache
    def wanted(key: LineKey) -> bool:
        if not left_out.isdisjoint(map(str.casefold, key)):
            return False
        if options.group and key.group and key.group.casefold() != options.group.casefold():
            return False
        names = (key.line, f"{key.line} {key.currency}".strip())
        return not without_basis(key.line) or any(is_wanted(name, options) for name in names)

    return wanted


def _require_asked_for(parts: dict[LineKey, list[Part]], options: ReadOptions) -> None:
    groups = [key.group for key in parts]
    lines = [key.line for key in _named_apart(parts)]
    for kind, asked, names in (("group", options.group, groups), ("line", options.line, lines)):
        present = list(dict.fromkeys(filter(None, names)))
        known = (*present, *map(without_basis, present), *options.add, *(key.line for key in parts if kind == "line"))
        if asked and asked.casefold() not in map(str.casefold, known):
            has = listed(present, MOST_NAMES) or f"no {kind} names"
            raise InputError(f"there is no {kind} {asked!r}; the data has {has}")


def _in_one_spelling(parts: dict[LineKey, list[Part]]) -> dict[LineKey, list[Part]]:
    """Join the lines whose names differ only in case, in the width of their letters or in a closing full stop."""

    def plain(name: str) -> str:
        return unicodedata.normalize("NFKC", name).casefold().rstrip(".")

    groups: dict[str, str] = {}
    lines: dict[str, str] = {}
    joined: dict[LineKey, list[Part]] = defaultdict(list)
    for key, of_line in parts.items():
        group = groups.setdefault(plain(key.group), key.group)
        line = lines.setdefault(plain(key.line), key.line)
        joined[LineKey(group, line, key.currency.upper())] += of_line
    return joined


def _with_only_currency(parts: dict[LineKey, list[Part]]) -> dict[LineKey, list[Part]]:
    """Give amounts that name no currency that of the rest of their line, if it has just one."""
    currencies = _currencies(parts)
    joined: dict[LineKey, list[Part]] = defaultdict(list)
    for key, of_line in parts.items():
        named = currencies[key.group, key.line] - {""}
        joined[key._replace(currency=named.pop()) if len(named) == 1 else key] += of_line
    return joined


def _currencies(keys: Iterable[LineKey]) -> dict[tuple[str, str], set[str]]:
    """Gather the currencies of each group and line."""
    currencies = defaultdict(set)
    for key in keys:
        currencies[key.group, key.line].add(key.currency)
    return currencies


def _named_apart(parts: dict[LineKey, list[Part]]) -> dict[LineKey, list[Part]]:
    """Put the currency into the name of a line that has several, as each is a triangle of its own."""
    currencies = _currencies(parts)
    named = {}
    for key, of_line in parts.items():
        has_several = len(currencies[key.group, key.line]) > 1
        named[key._replace(line=f"{key.line} {key.currency}".strip()) if has_several else key] = of_line
    return named


def _hidden_cells(view: View) -> list[str]:
    """Name what is read though the user cannot see it."""
    grid = view.grid
    hidden = {
        "row(s)": [str(row + 1) for row in sorted(grid.hidden_rows) if row in view.rows and not view.is_skipped(row)],
        "column(s)": [column_name(c) for c in view.having(*FIGURES, "premium") if c in grid.hidden_columns],
    }
    return [f"The hidden {kind} {listed(names)} of {grid.source} were read." for kind, names in hidden.items() if names]
