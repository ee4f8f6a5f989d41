"""Unlike units are kept from being added here, within a line and over lines; and unlike currencies within a line."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from runoff.core.triangle import Triangle
from runoff.errors import listed
from runoff.intake.apply.assemble import ReadLine
from runoff.intake.apply.figures import Figure
from runoff.intake.lines import businesses
from runoff.intake.propose import totals
from runoff.intake.propose.headings import currency_in
from runoff.intake.reading.questions import Question
from runoff.intake.sense.doubt import Doubt, changing_columns, loss_figures

UNIT_NAMES = {1: "units", 1000: "thousands", 10**6: "millions"}


def require_one_unit(line: ReadLine) -> None:
    """Refuse a triangle whose measures are labelled with different units or currencies."""
    figures = loss_figures(line)
    if question := unlike_units(figures):
        raise question
    by_currency = {}
    for figure in (figure for figure in figures if not figure.view.table.across):
        if code := currency_in(figure.view.heading(figure.column)) or figure.view.table.currency:
            by_currency[code] = figure
    if len(by_currency) > 1:
        said = listed([f"{figure.measure} is in {code}" for code, figure in by_currency.items()])
        raise figures[-1].view.question(f"{line.triangle.name}: {said}; put them in one currency")


def doubts_of_basis(lines: Sequence[ReadLine], basis: str) -> Iterator[Doubt]:
    """Refuse to work a basis out from two others in unlike units, and doubt the total of such a line with the rest."""
    by_name = {(line.triangle.group, line.triangle.line): line for line in lines}
    by_insurer: dict[str, list[Figure]] = defaultdict(list)
    is_worked_out = False
    for business in businesses([line.triangle for line in lines]):
        is_worked_out |= basis not in business
        used = [business[basis]] if basis in business else list(business.values())
        figures = [figure for each in used for figure in loss_figures(by_name[each.group, each.line])]
        if question := unlike_units(figures) or unlike_currencies(used):
            raise question
        by_insurer[used[0].group] += figures
    for figures in by_insurer.values():
        if is_worked_out and (question := unlike_units(figures)):
            yield Doubt(question, stops_totals=True)


def unlike_currencies(triangles: Sequence[Triangle]) -> Question | None:
    """Ask which currency to leave out, if the lines have several."""
    examples = {triangle.currency: triangle for triangle in triangles if triangle.currency}
    if len(examples) < 2:
        return None
    said = listed([f"{triangle.line or 'one line'} is in {code}" for code, triangle in examples.items()])
    choices = [totals.leaving_out(code) for code in examples]
    return Question(f"{said}, and currencies are never added; read one line (--line)", None, choices)


def unlike_units(figures: Sequence[Figure]) -> Question | None:
    """Ask about amounts whose labels give them different units, and offer to bring them all to one of those."""
    labelled = {}  # the unit of each figure as it is written
    examples = {}  # a figure in each unit, as it is read
    for figure in figures:
        column = figure.view.columns[figure.column]
        if column.unit:
            labelled[figure] = column.unit
            examples[round(column.unit / abs(column.scale or 1), 9)] = figure
    if len(examples) < 2:
        return None
    names = {unit: UNIT_NAMES.get(int(unit), f"units of {unit:g}") for unit in examples}
    choices = []
    for unit, name in names.items():
        another = next(other for other in examples if other != unit)
        how = f"give the others a `scale`, such as {another / unit:g}"
        scales = {figure: {"scale": written / unit} for figure, written in labelled.items()}
        choices.append(changing_columns(f"all are to be in {name}", how, scales))
    said = (f"{figure.measure} at {figure.where} is labelled as in {names[unit]}" for unit, figure in examples.items())
    return figures[-1].view.question(", and ".join(said), choices)
