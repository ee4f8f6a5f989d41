"""Formulas that are worked out as they are written, so that each cell can store its value.

They use only what Excel 2016 has, and none needs to be entered as an array. There is no IFERROR: a case that has no
figure is tested for by name, so that every other failure shows.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

COMPARISON, SUM, PRODUCT, ATOM = 0, 1, 2, 3  # how tightly a formula binds
ROUNDING = 1e-11  # a relative difference that comes from arithmetic, and not from a change


@dataclass(frozen=True, eq=False)
class Formula:
    """The text of a formula or a reference, with the value that a spreadsheet will find for it.

    `value` is an array for a range. It is NaN where there is no number: an error, unless `blank` says that the cell
    is empty or that the formula gives empty text.
    """

    text: str
    value: Any
    binds: int = ATOM
    blank: bool = False

    def __add__(self, other: "Term") -> "Formula":
        return _joined(self, "+", other, operator.add, SUM)

    def __radd__(self, other: float) -> "Formula":
        return self if other == 0 else term(other) + self

    def __sub__(self, other: "Term") -> "Formula":
        return _joined(self, "-", other, operator.sub, SUM)

    def __rsub__(self, other: float) -> "Formula":
        return term(other) - self

    def __mul__(self, other: "Term") -> "Formula":
        return _joined(self, "*", other, operator.mul, PRODUCT)

    def __truediv__(self, other: "Term") -> "Formula":
        return _joined(self, "/", other, lambda a, b: a / b if b else math.nan, PRODUCT)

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
    return value if isinstance(value, Formula) else Formula(f"{value:.15g}", value)


def call(name: str, work: Callable[..., Any], *arguments: Term) -> Formula:
    """A function that passes on an error among its arguments, and takes a blank for 0. `work` gives its value."""
    terms = [term(argument) for argument in arguments]
    return Formula(f"{name}({','.join(argument.text for argument in terms)})", _worked_out(work, terms))


def span(cells: Cells) -> Formula:
    """The range from the first cell to the last."""
    return Formula(f"{cells[0].text}:{cells[-1].text}", np.array([_operand(cell) for cell in cells], float))


def over_numbers(name: str, work: Callable[[np.ndarray], Any], cells: Cells) -> Formula:
    """A function of a range that skips its blanks, such as AVERAGE."""
    numbers = np.array([cell.value for cell in cells if not cell.blank], float)
    return Formula(f"{name}({span(cells).text})", work(numbers) if len(numbers) else math.nan)


def total(cells: Cells) -> Formula:
    return call("SUM", np.sum, span(cells))


def products(*ranges: Cells) -> Formula:
    return call("SUMPRODUCT", lambda *values: np.prod(values, axis=0).sum(), *map(span, ranges))


def count(cells: Cells) -> Formula:
    """How many of the cells hold a number."""
    return Formula(f"COUNT({span(cells).text})", sum(math.isfinite(cell.value) for cell in cells))


def count_equal(cells: Cells, number: int) -> Formula:
    return Formula(f"COUNTIF({span(cells).text},{number})", sum(cell.value == number for cell in cells))


def absolute(formula: Formula) -> Formula:
    return call("ABS", abs, formula)


def all_of(*conditions: Formula) -> Formula:
    return call("AND", lambda *holds: all(holds), *conditions)


def either(condition: Formula, then: Term, otherwise: Term) -> Formula:
    """IF. An error in the branch that is not taken does no harm."""
    text = f"IF({condition.text},{term(then).text},{term(otherwise).text})"
    if math.isnan(_operand(condition)):
        return Formula(text, math.nan)
    taken = term(then if _operand(condition) else otherwise)
    return Formula(text, taken.value, blank=taken.blank)


def provided(condition: Formula, formula: Term) -> Formula:
    """The workbook's way to refuse: #N/A unless the condition holds."""
    return either(condition, formula, ERROR)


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
    return provided(all_of(is_number(cell), *conditions) if conditions else is_number(cell), cell)


def changed(cells: Cells) -> Formula:
    """0 while a range holds what was written in it, and 1 after. Its sum of squares stands for its contents."""
    squares = call("SUMSQ", lambda values: np.square(values).sum(), span(cells))
    written = float(np.nan_to_num(squares.value))
    moved = absolute(squares - written) > ROUNDING * written
    return either(is_number(squares), either(moved, 1, 0), 1)


def agree(formulas: Cells, values: Any) -> bool:
    """Whether formulas give Runoff's own figures. Where they do not, the figures go in as values."""
    figures = np.where(np.isfinite(values), values, np.nan)
    size = np.nanmax(np.abs(np.append(figures, 0)))
    worked_out = [formula.value for formula in formulas]
    return bool(np.allclose(worked_out, figures, rtol=1e-7, atol=1e-9 * size, equal_nan=True))


def _operand(formula: Formula) -> Any:
    return 0 if formula.blank else formula.value


def _worked_out(work: Callable[..., Any], terms: Cells) -> Any:
    operands = [_operand(formula) for formula in terms]
    for operand in operands:
        if np.isnan(operand).any() if isinstance(operand, np.ndarray) else math.isnan(operand):
            return math.nan
    return work(*operands)


def _joined(left: Formula, sign: str, other: Term, work: Callable[[Any, Any], Any], binds: int) -> Formula:
    right = term(other)
    first = f"({left.text})" if left.binds < binds else left.text
    second = f"({right.text})" if right.binds < binds + (sign in "-/") else right.text
    return Formula(first + sign + second, _worked_out(work, [left, right]), binds)


def any_change(indicators: Cells) -> Formula:
    return call("MAX", lambda *values: max(values), *indicators)


def times(first: Cells, second: Cells) -> list[Formula]:
    return [left * right for left, right in zip(first, second, strict=True)]


def less(first: Cells, second: Cells) -> list[Formula]:
    return [left - right for left, right in zip(first, second, strict=True)]
