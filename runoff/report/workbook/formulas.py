"""This module builds spreadsheet formulas and works them out as it goes, so that each cell can store its value.

They use only what Excel 2016 has, and none needs to be entered as an array. There is no IFERROR: a case that has no
figure is tested for by name, so that every other failure shows.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

# How tightly a formula binds. One that binds less tightly than an operator needs brackets beside it.
COMPARISON = 0
SUM = 1
PRODUCT = 2
ATOM = 3

ROUNDING = 1e-11  # a relative difference that comes from arithmetic, and not from a change
RELATIVE_AGREEMENT = 1e-7  # of a formula with Runoff's figure
AGREEMENT_NEAR_ZERO = 1e-9  # the same, as a share of the largest figure


@dataclass(frozen=True, eq=False)
class Formula:
    """The text of a formula or a reference, with the value that a spreadsheet will find for it.

    `value` is an array for a range. It is NaN where there is no number: an error, unless `blank` says that the cell
    is empty or that the formula gives empty text. Arithmetic and comparisons on formulas give larger formulas.
    """

    text: str
    value: Any
    binds: int = ATOM
    blank: bool = False

    def __add__(self, other: "Term") -> "Formula":
        return _joined(self, "+", other, operator.add, SUM)

    def __radd__(self, other: float) -> "Formula":
        # `sum` starts from 0, which is left out of the text.
        return self if other == 0 else term(other) + self

    def __sub__(self, other: "Term") -> "Formula":
        return _joined(self, "-", other, operator.sub, SUM)

    def __rsub__(self, other: float) -> "Formula":
        return term(other) - self

    def __mul__(self, other: "Term") -> "Formula":
        return _joined(self, "*", other, operator.mul, PRODUCT)

    def __truediv__(self, other: "Term") -> "Formula":
        return _joined(self, "/", other, _divide, PRODUCT)

    def __rtruediv__(self, other: float) -> "Formula":
        return term(other) / self

    def __gt__(self, other: "Term") -> "Formula":
        return _joined(self, ">", other, operator.gt, COMPARISON)

    def __ge__(self, other: "Term") -> "Formula":
        return _joined(self, ">=", other, operator.ge, COMPARISON)

    def __le__(self, other: "Term") -> "Formula":
        return _joined(self, "<=", other, operator.le, COMPARISON)

    def equals(self, other: "Term") -> "Formula":
        return _joined(self, "=", other, operator.eq, COMPARISON)


Term = Formula | float
Cells = Sequence[Formula]  # neighbours in a row or a column
BLANK = Formula('""', math.nan, blank=True)
ERROR = Formula("NA()", math.nan)


def term(value: Term) -> Formula:
    """A number as a formula, with the 15 digits that a spreadsheet keeps. A formula stays as it is."""
    return value if isinstance(value, Formula) else Formula(f"{value:.15g}", value)


def call(name: str, evaluate: Callable[..., Any], *arguments: Term) -> Formula:
    """Call a spreadsheet function that passes on an error among its arguments, and takes a blank for 0.

    Args:
        name: The function's name in the spreadsheet.
        evaluate: Does the same in Python, to give the value.
    """
    terms = [term(argument) for argument in arguments]
    return Formula(f"{name}({','.join(argument.text for argument in terms)})", _worked_out(evaluate, terms))


def cell_range(cells: Cells) -> Formula:
    """The range from the first cell to the last."""
    return Formula(f"{cells[0].text}:{cells[-1].text}", np.array([_operand(cell) for cell in cells], float))


def over_numbers(name: str, evaluate: Callable[[np.ndarray], Any], cells: Cells) -> Formula:
    """Call a function of a range that skips its blanks, such as AVERAGE. `evaluate` does the same in Python."""
    numbers = np.array([cell.value for cell in cells if not cell.blank], float)
    return Formula(f"{name}({cell_range(cells).text})", evaluate(numbers) if len(numbers) else math.nan)


def total(cells: Cells) -> Formula:
    return call("SUM", np.sum, cell_range(cells))


def sum_product(*ranges: Cells) -> Formula:
    return call("SUMPRODUCT", lambda *values: np.prod(values, axis=0).sum(), *map(cell_range, ranges))


def count(cells: Cells) -> Formula:
    """How many of the cells hold a number."""
    return Formula(f"COUNT({cell_range(cells).text})", sum(math.isfinite(cell.value) for cell in cells))


def count_equal(cells: Cells, number: int) -> Formula:
    return Formula(f"COUNTIF({cell_range(cells).text},{number})", sum(cell.value == number for cell in cells))


def absolute(formula: Formula) -> Formula:
    return call("ABS", abs, formula)


def all_of(*conditions: Formula) -> Formula:
    return call("AND", lambda *holds: all(holds), *conditions)


def if_else(condition: Formula, if_true: Term, if_false: Term) -> Formula:
    """The spreadsheet's IF. An error in the branch that is not taken does no harm."""
    text = f"IF({condition.text},{term(if_true).text},{term(if_false).text})"
    if math.isnan(_operand(condition)):
        return Formula(text, math.nan)
    taken = term(if_true if _operand(condition) else if_false)
    return Formula(text, taken.value, blank=taken.blank)


def provided(condition: Formula, formula: Term) -> Formula:
    """The workbook's way to refuse: #N/A unless the condition holds."""
    return if_else(condition, formula, ERROR)


def is_number(cell: Formula) -> Formula:
    return Formula(f"ISNUMBER({cell.text})", math.isfinite(cell.value))


def is_empty(cell: Formula) -> Formula:
    """Whether nothing is typed in an input."""
    return Formula(f"ISBLANK({cell.text})", cell.blank)


def has_no_figure(cell: Formula) -> Formula:
    """Whether a cell's formula gave `BLANK`. It does not hold of an error."""
    return Formula(f"ISTEXT({cell.text})", cell.blank)


def checked(cell: Formula, *conditions: Formula) -> Formula:
    """An input, refused unless it is a number that meets the conditions. Arithmetic would take a blank for 0."""
    is_valid = all_of(is_number(cell), *conditions) if conditions else is_number(cell)
    return provided(is_valid, cell)


def changed(cells: Cells) -> Formula:
    """0 while a range holds what was written in it, and 1 after. Its sum of squares stands for its contents."""
    squares = call("SUMSQ", lambda values: np.square(values).sum(), cell_range(cells))
    written = float(np.nan_to_num(squares.value))
    moved = absolute(squares - written) > ROUNDING * written
    return if_else(is_number(squares), if_else(moved, 1, 0), 1)


def agree(formulas: Cells, values: Any) -> bool:
    """Whether formulas give Runoff's own figures, `values`. Where they do not, callers write those instead."""
    figures = np.where(np.isfinite(values), values, np.nan)
    largest = np.nanmax(np.abs(np.append(figures, 0)))
    worked_out = [formula.value for formula in formulas]
    return bool(
        np.allclose(worked_out, figures, rtol=RELATIVE_AGREEMENT, atol=AGREEMENT_NEAR_ZERO * largest, equal_nan=True)
    )


def any_change(indicators: Cells) -> Formula:
    """1 if any of these cells, each of which is 0 or 1, is 1."""
    return call("MAX", lambda *values: max(values), *indicators)


def products(first: Cells, second: Cells) -> list[Formula]:
    """Multiply two sets of cells, pair by pair."""
    return [left * right for left, right in zip(first, second, strict=True)]


def differences(first: Cells, second: Cells) -> list[Formula]:
    """Take the second set of cells from the first, pair by pair."""
    return [left - right for left, right in zip(first, second, strict=True)]


def _operand(formula: Formula) -> Any:
    """A formula's value in arithmetic, where a blank counts as 0."""
    return 0 if formula.blank else formula.value


def _divide(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan


def _worked_out(evaluate: Callable[..., Any], terms: Cells) -> Any:
    """Apply a function to the values of these formulas. An error in any of them gives NaN."""
    operands = [_operand(formula) for formula in terms]
    for operand in operands:
        is_error = np.isnan(operand).any() if isinstance(operand, np.ndarray) else math.isnan(operand)
        if is_error:
            return math.nan
    return evaluate(*operands)


def _joined(left: Formula, sign: str, other: Term, evaluate: Callable[[Any, Any], Any], binds: int) -> Formula:
    """Join two terms with an operator, and bracket them where needed.

    Args:
        sign: The operator in the spreadsheet.
        evaluate: The same in Python.
        binds: How tightly it binds.
    """
    right = term(other)
    right_must_bind = binds + 1 if sign in ("-", "/") else binds  # a-(b-c) is not a-b-c
    left_text = f"({left.text})" if left.binds < binds else left.text
    right_text = f"({right.text})" if right.binds < right_must_bind else right.text
    return Formula(left_text + sign + right_text, _worked_out(evaluate, [left, right]), binds)
