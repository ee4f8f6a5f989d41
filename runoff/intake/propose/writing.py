"""How a table writes its numbers and dates is worked out here, and what the labels in its columns mean."""

from collections.abc import Collection, Iterable

from runoff.intake import periods
from runoff.intake.amounts import EITHER, possible_marks
from runoff.intake.grid import Cell, text
from runoff.intake.propose.headings import measure_in, says_results
from runoff.intake.read_options import ReadOptions, option
from runoff.intake.reading.entries import Table
from runoff.intake.reading.view import View, choice_for_all
from runoff.intake.words import basis_in

MARKS = {".": "the decimal mark is a point", ",": "the decimal mark is a comma"}
ORDERS = {"dmy": "the day comes first", "mdy": "the month comes first"}


def with_decimal(view: View, amounts: Collection[Cell], options: ReadOptions) -> Table:
    """Settle the decimal mark, if it makes a difference to these cells."""
    if view.table.decimal:
        return view.table
    if options.decimal:
        return view.table.settled("stated", decimal=options.decimal)
    marks = possible_marks(amounts, view.grid.delimiter)
    if len(marks) > 1:
        example = next(match[0] for value in amounts if isinstance(value, str) and (match := EITHER.search(value)))
        choices = [choice_for_all(said, option("decimal", mark), "decimal", mark) for mark, said in MARKS.items()]
        whole = example[:-4] + example[-3:]
        raise view.question(
            f"{view.grid.source}: {example!r} could be {whole} or a number with three decimals", choices
        )
    return view.table.settled("confirmed", decimal=marks[0]) if marks else view.table


def with_date_order(view: View, columns: Iterable[Collection[Cell]], options: ReadOptions) -> Table:
    """Settle the order of day and month, if it makes a difference. One column that shows it serves for all."""
    if view.table.dates:
        return view.table
    if options.dates:
        return view.table.settled("stated", dates=options.dates)
    doubtful = None
    for labels in columns:
        orders = periods.possible_orders(labels)
        if len(orders) == 1:
            return view.table.settled("confirmed", dates=orders[0])
        if orders:
            doubtful = next(label for label in labels if periods.moment(label) != periods.moment(label, "mdy"))
    if doubtful:
        choices = [choice_for_all(said, option("dates", order), "dates", order) for order, said in ORDERS.items()]
        raise view.question(f"{view.grid.source}: {doubtful!r} could be day first or month first", choices)
    return view.table


def with_labels(view: View, notes: list[str]) -> Table:
    """Give a meaning to each label in a column of measures or bases that has none yet."""
    table = view.table
    for column in view.having("measure", "basis"):
        if view.columns[column].labels is not None:
            continue
        names = list(dict.fromkeys(filter(None, (text(view.grid.at(row, column)) for row in view.kept_rows))))
        if view.columns[column].role == "basis":
            meanings = {name: basis_in(name) for name in names if basis_in(name)}
        else:
            measures = {name: None if says_results(name) else measure_in(name) for name in names}
            has_bases = len({basis_in(name) for name, measure in measures.items() if measure} - {""}) > 1
            meanings = {
                name: f"{basis_in(name) if has_bases else ''} {measure or 'ignored'}".strip()
                for name, measure in measures.items()
            }
            notes += [f"Skipped the rows of {view.grid.source} that hold {n!r}." for n in names if not measures[n]]
        table = table.with_columns([column], labels=meanings)
    return table
