"""The numbers check the labels here: whatever the reading says, do the triangles make sense?"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from runoff.core.triangle import Triangle
from runoff.errors import listed
from runoff.intake import shapes
from runoff.intake.apply.assemble import ReadLine
from runoff.intake.propose import totals
from runoff.intake.propose.headings import line_in
from runoff.intake.read_options import ReadOptions
from runoff.intake.reading.entries import Reading
from runoff.intake.reading.questions import Question
from runoff.intake.sense.doubt import Doubt, accepting, loss_figures
from runoff.intake.sense.last_diagonal import require_whole_last_diagonal
from runoff.intake.sense.measures import against_paid, guessed_measure, looks_incremental, looks_like_ratios
from runoff.intake.sense.odd import oddities
from runoff.intake.sense.units import doubts_of_basis, require_one_unit, unlike_units
from runoff.intake.words import basis_in

__all__ = ["Doubt", "doubts_of_basis", "doubts_of_line", "doubts_of_totals", "oddities"]


def doubts_of_line(line: ReadLine, reading: Reading, options: ReadOptions, notes: list[str]) -> list[Doubt]:
    """Check one triangle. What is plainly wrong is raised, and what is only odd goes into `notes`."""
    require_one_unit(line)
    if not options.last_diagonal:
        require_whole_last_diagonal(line, reading.options, notes)
    checks = {"incremental": looks_incremental, "ratios": looks_like_ratios, "paid above incurred": against_paid}
    doubts = list(guessed_measure(line))
    for name, check in checks.items():
        is_paid_in_doubt = any("paid" in doubt.measures for doubt in doubts)  # which would explain the rest
        if line.triangle.line not in reading.accepted.get(name, ()) and not is_paid_in_doubt:
            doubts += check(line, accepting(name, line), reading.options)
    headings = [figure.view.heading(figure.column) for figure in loss_figures(line) if not figure.view.table.across]
    if len({line_in(heading).casefold() for heading in headings} - {"", "total"}) > 1:
        notes.append(
            f"{listed(list(map(repr, headings)))} were read as one triangle; check that they are the same business."
        )
    return doubts


def doubts_of_totals(lines: Sequence[ReadLine], reading: Reading) -> Iterator[Doubt]:
    """Check that each insurer's lines can be added up: they have one unit, and none is a total."""
    by_insurer = defaultdict(list)
    for line in lines:
        by_insurer[line.triangle.group, basis_in(line.triangle.line)].append(line)
    for of_insurer in by_insurer.values():
        triangles = [line.triangle for line in of_insurer]
        figures = [figure for line in of_insurer for figure in loss_figures(line)]
        questions = [unlike_units(figures), *_hidden_totals(triangles, reading)]
        yield from (Doubt(question, stops_totals=True) for question in questions if question)


def _hidden_totals(triangles: Sequence[Triangle], reading: Reading) -> Iterator[Question]:
    """Ask about a line that is the sum of the others, though its name does not say so."""
    for total in triangles:
        rest = [other for other in triangles if other is not total]
        if len(rest) < 2 or total.line in reading.accepted.get(totals.CHECK, ()):
            continue
        # One large line beside a few tiny ones is within rounding of their sum with its twin, so each part must show.
        if shapes.is_sum(total, rest) and not any(shapes.is_sum(total, [part]) for part in rest):
            text = f"{total.line} is the total of the other lines, so adding it would count them twice"
            yield Question(text, None, totals.choices(total.line))
