"""An actuary's choice of factors: the average, the ratios left out, a benchmark, and typed factors."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PositiveInt, field_validator, model_validator

from runoff.core.notice import Notice
from runoff.core.pattern import developed_at
from runoff.core.settings_base import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import ChoiceError, InputError, listed
from runoff.intake.origins import Origins, end_of
from runoff.intake.read_options import ReadOptions
from runoff.methods.chain_ladder import Average, ChainLadder, averaged, chain_ladder

Factor = Annotated[float, Field(gt=0, le=100_000)]


class Ratio(Options):
    """The link ratio of one origin that starts at an age in months."""

    origin: str
    age: PositiveInt
    why: str | None = None


class Window(Options):
    """How far back the link ratios are taken, counted before any exclusion."""

    recent: PositiveInt | None = None  # diagonals
    last: PositiveInt | None = None  # ratios of each age

    @field_validator("recent", "last", mode="before")
    @classmethod
    def _all(cls, value: object) -> object:
        """For a line that does not follow the default's number."""
        return None if value == "all" else value

    @model_validator(mode="after")
    def _one_window(self) -> Self:
        if self.recent and self.last:
            raise ValueError("give recent, which counts diagonals, or last, which counts ratios; not both")
        return self


class FactorOptions(Window):
    average: Average = "volume"
    exclude: tuple[Ratio, ...] = ()
    exclude_diagonals: tuple[str, ...] = ()  # the ratios that end in these periods
    factors: dict[PositiveInt, Factor] = {}  # by the age that they start from

    @property
    def departs_from_the_data(self) -> bool:
        return self.average != "volume" or bool(self.factors)


@dataclass(frozen=True, eq=False)
class Credible:
    """Factors from elsewhere, `(link,)` with NaN where there is none, and the weight that they get."""

    factors: Array
    weights: Array


def selected(triangle: Triangle, loss: str, options: FactorOptions, benchmark: Credible | None = None) -> ChainLadder:
    """The average of the ratios that are kept, then blended with any benchmark, then typed over."""
    use, known = kept_links(triangle, options), triangle.known(loss)
    factors, _ = averaged(known, use & ~np.isnan(np.diff(known)), options.average)
    if benchmark:
        blend = (1 - benchmark.weights) * factors + benchmark.weights * benchmark.factors
        factors = np.where(np.isnan(factors), benchmark.factors, np.where(np.isnan(blend), factors, blend))
    return chain_ladder(triangle, loss, use, options.average, _typed_over(triangle, factors, options.factors))


def kept_links(triangle: Triangle, options: FactorOptions) -> Array:
    """The links whose ratios go into the averages, `(origin, link)`."""
    return links_in_window(triangle, options) & links_not_excluded(triangle, options)


def links_in_window(triangle: Triangle, options: Window) -> Array:
    """The links that `recent` or `last` keeps, `(origin, link)`."""
    if options.last is None:
        return triangle.calendar[:, 1:] > -(options.recent or np.inf)
    on_file = np.any([~np.isnan(np.diff(triangle.known(measure))) for measure in triangle.values], axis=0)
    younger_ratios = on_file[::-1].cumsum(axis=0)[::-1] - on_file
    return younger_ratios < options.last


def window_notices(triangle: Triangle, options: Window) -> tuple[Notice, ...]:
    """Where origins are longer than the step between ages, each diagonal holds ratios for only some of the ages."""
    if not options.recent or triangle.step >= triangle.origin_months:
        return ()
    per_origin = triangle.origin_months // triangle.step
    text = (
        f"recent: {options.recent} counts diagonals, and there are {per_origin} to each origin, so it keeps at most "
        f"{math.ceil(options.recent / per_origin)} ratio(s) of each age. For {options.recent} of each, write "
        f"last: {options.recent}."
    )
    return (Notice("recent_counts_diagonals", text),)


def links_not_excluded(triangle: Triangle, options: FactorOptions) -> Array:
    """`(origin, link)`. At a part-year valuation, an age at a year end stands for both links that overlap its own."""
    use = np.ones(triangle.calendar[:, 1:].shape, bool)
    starts = np.array(triangle.ages[:-1])
    for position, ratio in enumerate(options.exclude):
        if ratio.origin not in triangle.origins:
            raise ChoiceError(no_origin(triangle, ratio.origin), "exclude", position, "origin")
        _require_link(triangle, ratio.age, "exclude", position, "age")
        w, links = triangle.origins.index(ratio.origin), np.abs(starts - ratio.age) < triangle.step
        if not (triangle.calendar[w, 1:][links] <= 0).any():
            raise ChoiceError(f"origin {ratio.origin} has no ratio from {ratio.age} months yet", "exclude", position)
        use[w, links] = False
    ends = np.add.outer(triangle.starts, triangle.ages[1:])
    for position, period in enumerate(options.exclude_diagonals):
        try:
            last = end_of(
                period,
                Origins({"": triangle.starts[0]}, triangle.origin_months, "/" in triangle.origins[0]),
                ReadOptions(),
                "diagonal",
            )
        except InputError as error:
            raise ChoiceError(str(error), "exclude_diagonals", position) from None
        length = 12 if period.isdecimal() and int(period) > 1000 else triangle.step
        overlapping = (ends > last - length) & (ends - triangle.step < last) & (ends <= triangle.valuation)
        if not overlapping.any():
            raise ChoiceError(f"{triangle.name} has no ratios in {period}", "exclude_diagonals", position)
        use &= ~overlapping
    return use


def no_origin(triangle: Triangle, origin: str) -> str:
    return f"{triangle.name} has no origin {origin}; they run from {triangle.origins[0]} to {triangle.origins[-1]}"


def _whole_ages(triangle: Triangle) -> Array:
    """The ages at the ends of periods that lie among a part-year triangle's own."""
    return np.arange(triangle.ages[0] + -triangle.ages[0] % triangle.step, triangle.ages[-1] + 1, triangle.step)


def _require_link(triangle: Triangle, age: int, *path: object) -> None:
    if age not in triangle.ages[:-1] and age not in _whole_ages(triangle)[:-1]:
        ages = listed(list(map(str, triangle.ages[:-1])), 12)
        raise ChoiceError(f"no link of {triangle.name} starts at age {age}; in months, they start at {ages}", *path)


def _typed_over(triangle: Triangle, factors: Array, typed: dict[int, float]) -> Array:
    """Factors that were typed for year ends bend a part-year pattern as they would bend the year-end one."""
    for age in typed:
        _require_link(triangle, age, "factors", age)
    ages, whole, months = np.array(triangle.ages), _whole_ages(triangle), triangle.origin_months
    if set(typed) - set(triangle.ages):
        pattern = np.cumprod([1, *np.nan_to_num(factors, nan=1)])
        before = developed_at(whole, ages, pattern, months)
        links = [typed.get(age, own) for age, own in zip(whole[:-1].tolist(), before[1:] / before[:-1], strict=True)]
        after = before[0] * np.cumprod([1, *links])
        bend = developed_at(ages, whole, after, months) / developed_at(ages, whole, before, months)
        factors = factors * bend[1:] / bend[:-1]
    return np.array([typed.get(age, own) for age, own in zip(triangle.ages[:-1], factors, strict=True)])


def only(triangle: Triangle, measure: str, values: Array) -> Triangle:
    """The same origins and ages, holding other amounts."""
    return replace(triangle, values={measure: values})
