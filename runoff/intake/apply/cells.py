"""One line's figures are set on a grid of origins and ages here."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from runoff.core.triangle import LOSSES
from runoff.errors import InputError
from runoff.intake.apply.figures import Figure
from runoff.intake.apply.timing import Placed
from runoff.intake.origins import Grain
from runoff.intake.periods import date_label
from runoff.intake.read_options import UNIT_MONTHS, column_option, option

FEWEST_IN_A_DIAGONAL = 3  # fewer zeros after the last amount are not worth a word


class Position(NamedTuple):
    """A cell of a triangle: the month in which its origin starts, and its age in months."""

    start: int
    age: int

    @property
    def valuation(self) -> int:
        return self.start + self.age


Cells = dict[Position, Figure]  # of one measure


def cells_by_measure(placed: Iterable[Placed], grain: Grain, notes: list[str]) -> dict[str, Cells]:
    """Put each figure in its cell. A cell may be filled only once."""
    cells: dict[str, Cells] = defaultdict(dict)
    for start, age, figure in placed:
        if age is None:
            raise figure.view.question(f"{figure.where}: this amount has no age or valuation date")
        if age <= 0 and figure.has_amount:
            raise figure.view.question(
                f"{figure.where}: this amount is valued before origin {grain.label(start)} begins"
            )
        other = cells[figure.measure].get(Position(start, age))
        if age <= 0 or (other and figure.amount == "blank"):
            continue
        if other and other.amount != "blank":
            raise figure.view.question(
                f"duplicate cell: {figure.measure} for origin {grain.label(start)} at {age} months is at {other.where} "
                f"and at {figure.where}. If these are different triangles, name the column that tells them apart "
                f"({column_option('line')}) or choose a sheet or cells (--sheet, --range). If the rows are claims or "
                f"payments, to be added up, say so ({option('listing', '')})"
            )
        cells[figure.measure][Position(start, age)] = figure
    return _without_the_future(cells, grain, notes)


def filled(cells: Iterable[Cells]) -> list[Position]:
    """List the positions that hold a number, once for each measure."""
    return [at for of_measure in cells for at, figure in of_measure.items() if isinstance(figure.amount, float)]


def revalued(cells: dict[str, Cells], date: int) -> dict[str, Cells]:
    """Move a last diagonal that stands under the next full age to the `date` at which it was valued."""
    valuations = sorted({0, *(at.valuation for at in filled(cells.values()))})
    before, written = valuations[-2:]
    if not before < date <= written:
        raise InputError(
            f"last-diagonal must lie after {date_label(before, 12)} and no later than {date_label(written, 12)}"
        )

    def moved(at: Position) -> Position:
        return Position(at.start, date - at.start) if at.valuation == written else at

    return {
        measure: {moved(at): figure for at, figure in of_measure.items() if at.start < date}
        for measure, of_measure in cells.items()
    }


def even_ages(cells: dict[str, Cells], grain: Grain, as_of: int | None) -> tuple[int, ...]:
    """Give evenly spaced ages. A cell between them must lie after the as-of date, or just after the last diagonal."""
    _require_common_ages(cells)
    positions = filled(cells.values())
    step = _usual_step(positions) or grain.months
    phase = Counter(at.age % step for at in positions).most_common(1)[0][0]
    regular = [at for at in positions if at.age % step == phase]
    last = max(at.valuation for at in regular)
    odd = [at for at in positions if at.age % step != phase and not last < at.valuation < last + step]
    odd = [at for at in odd if as_of is None or at.valuation <= as_of]
    if odd or step not in UNIT_MONTHS.values():
        position = (odd or positions)[0]
        figure = next(of_measure[position] for of_measure in cells.values() if position in of_measure)
        raise figure.view.question(
            f"{figure.where}: ages must be 1, 3, 6 or 12 months apart throughout, but most here are {step} apart and "
            f"this one is {position.age} months. Only the last diagonal may be a part period. "
            f"If the unit is wrong, give it ({option('development_unit', 'UNIT')})"
        )
    return tuple(range(min(at.age for at in regular), max(at.age for at in regular) + 1, step))


def _usual_step(positions: list[Position]) -> int | None:
    """Give the commonest gap between an origin's ages; in a tie, the longest."""
    pairs = itertools.pairwise(sorted(set(positions)))
    gaps = Counter(after.age - before.age for before, after in pairs if before.start == after.start)
    return max(gaps, key=lambda gap: (gaps[gap], gap), default=None)


def _without_the_future(cells: dict[str, Cells], grain: Grain, notes: list[str]) -> dict[str, Cells]:
    """Drop what lies past the last diagonal with an amount other than zero: that is the future, however filled."""
    ends = {
        measure: max((at.valuation for at, figure in of_measure.items() if figure.has_amount), default=0)
        for measure, of_measure in cells.items()
    }
    kept = {}
    for measure, of_measure in cells.items():
        end = ends[measure] if measure in LOSSES and ends[measure] else max(ends.values())
        future = {at: figure for at, figure in of_measure.items() if 0 < end < at.valuation}
        if filled([of_measure]):
            kept[measure] = {at: figure for at, figure in of_measure.items() if at not in future}
        zeros = filled([future])
        if measure in LOSSES and len(zeros) >= FEWEST_IN_A_DIAGONAL and len({at.valuation for at in zeros}) == 1:
            notes.append(
                f"{future[zeros[0]].where}: the whole diagonal at {date_label(zeros[0].valuation, grain.months)} is "
                "zero, and was taken as the future. If it holds formulas, recalculate and save the workbook."
            )
    return kept


def _require_common_ages(cells: dict[str, Cells]) -> None:
    ages = {measure: sorted({at.age for at in filled([of_measure])}) for measure, of_measure in cells.items()}
    for first, second in itertools.combinations((measure for measure in ages if len(ages[measure]) > 1), 2):
        if set(ages[first]).isdisjoint(ages[second]):
            view = next(iter(cells[second].values())).view
            shown = {measure: ", ".join(map(str, ages[measure][:3])) for measure in (first, second)}
            raise view.question(
                f"{view.grid.source}: {first} is at ages {shown[first]} months and {second} at {shown[second]}. "
                f"These ages never meet, so {first} and {second} are not of one valuation; correct the headings of one"
            )
