"""A line whose name suggests a total is judged here, by whether it is the sum of the rest."""

import itertools
from collections.abc import Sequence

from runoff.core.triangle import Triangle
from runoff.intake import shapes
from runoff.intake.files.sheets import Sheet
from runoff.intake.grid import text
from runoff.intake.propose.headings import is_total
from runoff.intake.read_options import ReadOptions
from runoff.intake.reading.entries import Reading
from runoff.intake.reading.questions import Choice, Question, quoted
from runoff.intake.reading.view import views
from runoff.intake.vocabulary import word_set
from runoff.intake.words import basis_in, without_basis, words

CHECK = "total"  # under `accepted`, the lines that are no totals
SAY_ONLY_TOTAL = word_set(
    "total totals grand sub subtotal sum summe gesamt all overall lines business company portfolio"
)
MOST_LINES_TO_COMBINE = 10  # every subset of so many is tried


def named_totals(reading: Reading, sheets: Sequence[Sheet], options: ReadOptions) -> list[str]:
    """List the names of lines and groups that suggest totals, unless they are all there is or have been judged."""
    lines: dict[str, None] = {}
    groups: dict[str, None] = {}
    for view in (view for view in views(reading, sheets) if not view.table.listing):
        for names, role in ((lines, "line"), (groups, "group")):
            names |= {text(view.grid.at(row, column)): None for column in view.having(role) for row in view.kept_rows}
        lines |= {} if view.having("line") else {view.table.line: None}
    settled = {name.casefold() for name in (*reading.leave_out, *reading.accepted.get(CHECK, ()), options.line or "")}
    found = []
    for names in (lines, groups):
        suspects = [name for name in names if is_total(without_basis(name))]
        found += suspects if len(suspects) < len(names) else []
    return [name for name in found if name.casefold() not in settled]


def judged(reading: Reading, names: Sequence[str], triangles: Sequence[Triangle], notes: list[str]) -> Reading:
    """Leave out each name that is a sum of other lines. Keep one that cannot be a total, and ask about the rest."""
    rest = [triangle for triangle in triangles if _names_of(triangle).isdisjoint(names)]
    other_words = {word for other in rest for word in words(f"{other.line} {other.group}")} - {"loss"}
    for name in names:
        named = [triangle for triangle in triangles if name in _names_of(triangle)]
        qualifiers = set(words(without_basis(name))) - SAY_ONLY_TOTAL
        speaks_of_others = not qualifiers or bool(qualifiers & other_words)
        if not named or any(_is_a_sum(total, name, rest) for total in named):
            notes.append(f"Skipped {name!r}, which is the total of other lines.")
            reading = leaving_out(name).edit(reading)
        elif speaks_of_others:
            raise Question(f"{name!r} is named as a total, but is not the sum of the other lines", None, choices(name))
        else:
            reading = reading.accepting(CHECK, name)
    return reading


def choices(name: str) -> list[Choice]:
    """Offer to leave a line out as a total, or to read it."""
    how = f"accepted: {{{CHECK}: [{quoted(name)}]}} in the reading"
    return [leaving_out(name), Choice("it is a line of its own", how, lambda reading: reading.accepting(CHECK, name))]


def leaving_out(name: str) -> Choice:
    how = f"leave_out: [{quoted(name)}] in the reading"
    return Choice(
        f"{name!r} is to be left out", how, lambda reading: reading.with_(leave_out=(*reading.leave_out, name))
    )


def _names_of(triangle: Triangle) -> set[str]:
    return {without_basis(triangle.line), triangle.line, triangle.group}


def _is_a_sum(total: Triangle, name: str, rest: Sequence[Triangle]) -> bool:
    """Try it against all the lines of its group or the groups of its line, those that share a word, and any few."""
    if total.group == name:
        others = [other for other in rest if other.line == total.line]
    else:
        others = [other for other in rest if (other.group, basis_in(other.line)) == (total.group, basis_in(total.line))]
    kin = [other for other in others if set(words(other.line)) & set(words(name))]
    sizes = range(1, len(others)) if len(others) <= MOST_LINES_TO_COMBINE else ()
    subsets = (subset for size in sizes for subset in itertools.combinations(others, size))
    return any(shapes.is_sum(total, parts) for parts in itertools.chain([others, kin], subsets) if parts)
