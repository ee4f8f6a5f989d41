"""The rate of claims-handling expense (ULAE) is worked out here: classically, or by Kittel's method."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from runoff.booking.component_choices import Expense, ExpenseYear
from runoff.core.increments import increments
from runoff.core.triangle import Triangle
from runoff.errors import ChoiceError, InputError
from runoff.intake.two_columns import columns_by_label

YEAR_WORDS = {"year", "cy"}
# A heading is of the first of these that it has a word of, so `Paid ULAE` is the expense.
HEADINGS = {
    "expense": {"ulae", "expense", "expenses", "handling", "aoe"},
    "paid": {"paid", "payments"},
    "reported": {"reported", "incurred"},
}


def read_expense(path: Path) -> tuple[ExpenseYear, ...]:
    """Read paid expense by calendar year, with any paid and reported losses beside it."""
    columns = {kind: dict(rows) for kind, rows in columns_by_label(path, YEAR_WORDS, HEADINGS).items()}
    if not columns.get("expense"):
        raise InputError(f"{path.name} needs a column of paid expense, headed `ULAE` or `expense`")
    years = []
    for label in columns["expense"]:
        if not isinstance(label, float):
            raise InputError(f"{path.name}: {label!r} is not a calendar year")
        years.append(ExpenseYear(year=int(label), **{kind: amounts[label] for kind, amounts in columns.items()}))
    return tuple(years)


def expense_rate(expense: Expense, triangle: Triangle) -> float:
    """Give the typed rate, or else that of the file's years together.

    The classical rate is paid expense over paid losses. Kittel's is over the mean of paid and reported losses. Losses
    that the file lacks are the calendar years' in `triangle`, which is the line's with nothing set aside.
    """
    if expense.rate is not None:
        return expense.rate
    losses = _total(expense, "paid", triangle, "paid")
    if expense.method == "kittel":
        losses = (losses + _total(expense, "reported", triangle, "incurred")) / 2
    spent = sum(year.expense for year in expense.years)
    if not 0 <= spent <= losses or not losses:
        message = (
            f"{expense.file} has expense of {spent:,.0f} on losses of {losses:,.0f}; check that they are in one unit"
        )
        raise ChoiceError(message, "ulae", "file")
    return spent / losses


def _total(expense: Expense, column: str, triangle: Triangle, loss: str) -> float:
    """Add up one kind of losses over the file's years: from its own `column`, or else from the triangle's `loss`."""
    on_file = [getattr(year, column) for year in expense.years]
    if None not in on_file:
        return float(sum(on_file))
    by_year = _by_calendar_year(triangle, loss) if loss in triangle.values else {}
    for year in expense.years:
        if not np.isfinite(by_year.get(year.year, np.nan)):
            raise ChoiceError(
                f"{triangle.name} does not show the {column} losses of all of {year.year}; give them in {expense.file}",
                *("ulae", "file"),
            )
    return sum(by_year[year.year] for year in expense.years)


def _by_calendar_year(triangle: Triangle, loss: str) -> dict[int, float]:
    """Add up the increments of each year that the diagonals cover exactly. One with a missing cell is NaN."""
    if triangle.valuation % triangle.step:
        return {}
    amounts = increments(triangle, loss)
    year_of_cell = (np.add.outer(triangle.starts, triangle.ages) - 1) // 12
    is_whole_year = year_of_cell < triangle.valuation // 12
    totals: dict[int, float] = defaultdict(float)
    for year, amount in zip(year_of_cell[is_whole_year].tolist(), amounts[is_whole_year].tolist(), strict=True):
        totals[year] += amount
    return totals
