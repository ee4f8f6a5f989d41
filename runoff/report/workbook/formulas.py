"""Formulas that are worked out as they are written, so that each cell can store its value."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

SUM, PRODUCT, ATOM = 1, 2, 3  # how tightly a formula binds


@dataclass(frozen=True, eq=False)
class Formula:
    """`value` is NaN for an empty cell or an error, and an array for a range."""

    text: str
    value: Any
    binds: int = ATOM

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
        return _joined(self, ">", other, operator.gt, 0)


Term = Formula | float
BLANK, ERROR = Formula('""', math.nan), Formula("NA()", math.nan)


def term(value: Term) -> Formula:
    return value if isinstance(value, Formula) else Formula(f"{value:.15g}", value)


def call(name: str, work: Callable[..., Any], *arguments: Term) -> Formula:
    terms = list(map(term, arguments))
    return Formula(f"{name}({','.join(each.text for each in terms)})", work(*(each.value for each in terms)))


def span(cells: Sequence[Formula]) -> Formula:
    """The range from the first cell to the last."""
    return Formula(f"{cells[0].text}:{cells[-1].text}", np.array([cell.value for cell in cells], float))


def total(cells: Sequence[Formula]) -> Formula:
    return call("SUM", np.nansum, span(cells))


def products(*ranges: Sequence[Formula]) -> Formula:
    return call("SUMPRODUCT", lambda *values: np.nansum(np.prod(values, axis=0)), *map(span, ranges))


def either(condition: Formula, then: Term, otherwise: Term) -> Formula:
    return call("IF", lambda holds, a, b: a if holds else b, condition, then, otherwise)


def is_number(cell: Formula) -> Formula:
    return call("ISNUMBER", math.isfinite, cell)


def or_else(formula: Formula, otherwise: Term) -> Formula:
    return call("IFERROR", lambda a, b: a if math.isfinite(a) else b, formula, otherwise)


def agree(formulas: Sequence[Formula], values: Any) -> bool:
    """Whether formulas give Runoff's own figures. Where they do not, the figures go in as values."""
    size = np.nanmax(np.abs(np.append(values, 0)))
    return bool(np.allclose([each.value for each in formulas], values, rtol=1e-7, atol=1e-9 * size, equal_nan=True))


def _joined(left: Formula, sign: str, other: Term, work: Callable[[Any, Any], Any], binds: int) -> Formula:
    right = term(other)
    first = f"({left.text})" if left.binds < binds else left.text
    second = f"({right.text})" if right.binds < binds + (sign in "-/") else right.text
    return Formula(first + sign + second, work(left.value, right.value), binds)
