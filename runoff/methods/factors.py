"""This module applies an actuary's choice of factors: the average, the ratios left out, a benchmark, and typed ones.

A link is the step from one age to the next. A part-year triangle is valued within a period, so that its ages are, say,
6, 18 and 30 months. Choices that were made for the period ends, 12 and 24 months, still apply to it.
"""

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
from runoff.intake.origins import Grain
from runoff.methods.chain_ladder import Average, ChainLadder, averaged, chain_ladder, has_both_cells

LARGEST_TYPED_FACTOR = 100_000  # only a guard against slips: a first factor from next to nothing can be very large
LARGEST_PERIOD_NUMBER = 1000  # a larger number names a calendar year
AGES_IN_A_MESSAGE = 12

Factor = Annotated[float, Field(gt=0, le=LARGEST_TYPED_FACTOR)]


class Ratio(Options):
    """One link ratio, named by its origin and the age in months that it starts from, with a reason to exclude it."""

    origin: str
    age: PositiveInt
    why: str | None = None


class Window(Options):
    """How far back the link ratios are taken, counted before any exclusion. With neither field, all are taken.

    Attributes:
        recent: Keep the ratios of this many of the latest diagonals.
        last: Keep this many of the latest ratios of each age.
    """

    recent: PositiveInt | None = None
    last: PositiveInt | None = None

    @field_validator("recent", "last", mode="before")
    @classmethod
    def _read_all_as_no_limit(cls, value: object) -> object:
        """A line writes `all` to undo a window that the default selections set."""
        return None if value == "all" else value

    @model_validator(mode="after")
    def _require_one_window(self) -> Self:
        if self.recent and self.last:
            raise ValueError("give recent, which counts diagonals, or last, which counts ratios; not both")
        return self


class FactorOptions(Window):
    """The choices that turn a triangle's link ratios into development factors.

    Attributes:
        average: How the ratios that are kept are averaged.
        exclude: Single ratios to leave out.
        exclude_diagonals: Periods, such as `2020`. The ratios that end in them are left out.
        factors: Typed factors that replace the averages, by the age in months that they start from.
    """

    average: Average = "volume"
    exclude: tuple[Ratio, ...] = ()
    exclude_diagonals: tuple[str, ...] = ()
    factors: dict[PositiveInt, Factor] = {}

    @property
    def departs_from_the_data(self) -> bool:
        """Whether a factor may differ from the volume-weighted average of the ratios that are kept."""
        return self.average != "volume" or bool(self.factors)


@dataclass(frozen=True, eq=False)
class BenchmarkFactors:
    """A benchmark's factors, to be blended with a triangle's by credibility.

    Attributes:
        factors: NaN where the benchmark has none, `(link,)`.
        weights: The weight that the benchmark gets, from 0 to 1: one for all links, or `(link,)`.
    """

    factors: Array
    weights: Array


def select_factors(
    triangle: Triangle, loss: str, options: FactorOptions, benchmark: BenchmarkFactors | None = None
) -> ChainLadder:
    """Select the factors of `loss`: average the ratios that are kept, blend in any benchmark, then apply typed ones."""
    kept = kept_links(triangle, options)
    known = triangle.known(loss)
    factors = averaged(known, kept & has_both_cells(known), options.average).factors
    if benchmark:
        factors = _blend(factors, benchmark)
    factors = _apply_typed_factors(triangle, factors, options.factors)
    return chain_ladder(triangle, loss, use=kept, average=options.average, given=factors)


def kept_links(triangle: Triangle, options: FactorOptions) -> Array:
    """Mark the links whose ratios go into the averages, `(origin, link)`."""
    return links_in_window(triangle, options) & links_not_excluded(triangle, options)


def links_in_window(triangle: Triangle, options: Window) -> Array:
    """Mark the links that `recent` or `last` keeps, `(origin, link)`."""
    if options.last is None:
        diagonals = options.recent or np.inf
        return triangle.calendar[:, 1:] > -diagonals  # the latest diagonal is 0, and earlier ones are negative
    on_file = np.any([has_both_cells(triangle.known(measure)) for measure in triangle.values], axis=0)
    younger_ratios = on_file[::-1].cumsum(axis=0)[::-1] - on_file
    return younger_ratios < options.last


def links_not_excluded(triangle: Triangle, options: FactorOptions) -> Array:
    """Mark the links that `exclude` and `exclude_diagonals` leave, `(origin, link)`.

    Raises:
        ChoiceError: An exclusion matches no ratio of the triangle.
    """
    kept = np.ones(triangle.calendar[:, 1:].shape, bool)
    for position, ratio in enumerate(options.exclude):
        kept &= ~_links_of_ratio(triangle, ratio, position)
    for position, period in enumerate(options.exclude_diagonals):
        kept &= ~_links_in_period(triangle, period, position)
    return kept


def window_notices(triangle: Triangle, options: Window) -> tuple[Notice, ...]:
    """Warn where `recent` keeps fewer ratios of each age than its number suggests.

    That is so where origins are longer than the step between ages, as each diagonal then holds only some of the ages.
    """
    if not options.recent or triangle.step >= triangle.origin_months:
        return ()
    per_origin = triangle.origin_months // triangle.step
    text = (
        f"recent: {options.recent} counts diagonals, and there are {per_origin} to each origin, so it keeps at most "
        f"{math.ceil(options.recent / per_origin)} ratio(s) of each age. For {options.recent} of each, write "
        f"last: {options.recent}."
    )
    return (Notice("recent_counts_diagonals", text),)


def no_origin_message(triangle: Triangle, origin: str) -> str:
    """Word the error for a choice that names an origin which the triangle lacks."""
    return f"{triangle.name} has no origin {origin}; they run from {triangle.origins[0]} to {triangle.origins[-1]}"


def with_only_measure(triangle: Triangle, measure: str, values: Array) -> Triangle:
    """Make a triangle with the same origins and ages, whose only measure holds `values` `(origin, age)`."""
    return replace(triangle, values={measure: values})


def _blend(factors: Array, benchmark: BenchmarkFactors) -> Array:
    """Weight a triangle's factors, `(link,)`, with a benchmark's. Where either is NaN, the other stands alone."""
    weighted = (1 - benchmark.weights) * factors + benchmark.weights * benchmark.factors
    blended = np.where(np.isnan(weighted), factors, weighted)
    return np.where(np.isnan(factors), benchmark.factors, blended)


def _links_of_ratio(triangle: Triangle, ratio: Ratio, position: int) -> Array:
    """Mark the links, `(origin, link)`, that `ratio` names. `position` is its place in `exclude`, for an error.

    In a part-year triangle, an age at a period end stands for both links that overlap the link from that age.
    """
    if ratio.origin not in triangle.origins:
        raise ChoiceError(no_origin_message(triangle, ratio.origin), "exclude", position, "origin")
    _require_link(triangle, ratio.age, "exclude", position, "age")
    link_ends = triangle.calendar[:, 1:]
    link_starts = np.array(triangle.ages[:-1])
    links = np.zeros(link_ends.shape, bool)
    links[triangle.origins.index(ratio.origin)] = np.abs(link_starts - ratio.age) < triangle.step
    if not (link_ends[links] <= 0).any():
        raise ChoiceError(f"origin {ratio.origin} has no ratio from {ratio.age} months yet", "exclude", position)
    return links


def _links_in_period(triangle: Triangle, period: str, position: int) -> Array:
    """Mark the past links, `(origin, link)`, that overlap a calendar period such as `2020` or `2020Q2`.

    `position` is the period's place in `exclude_diagonals`, for an error.
    """
    has_split_years = "/" in triangle.origins[0]  # such as 2023/24
    grain = Grain(triangle.starts[0], triangle.origin_months, has_split_years)
    try:
        period_end = grain.end_of(period, "diagonal")
    except InputError as error:
        raise ChoiceError(str(error), "exclude_diagonals", position) from None
    is_year = period.isdecimal() and int(period) > LARGEST_PERIOD_NUMBER
    period_start = period_end - (12 if is_year else triangle.step)
    link_ends = np.add.outer(triangle.starts, triangle.ages[1:])
    link_starts = link_ends - triangle.step
    links = (link_ends > period_start) & (link_starts < period_end) & (link_ends <= triangle.valuation)
    if not links.any():
        raise ChoiceError(f"{triangle.name} has no ratios in {period}", "exclude_diagonals", position)
    return links


def _apply_typed_factors(triangle: Triangle, factors: Array, typed: dict[int, float]) -> Array:
    """Replace `factors`, `(link,)`, with those that are `typed`, by the age in months that they start from."""
    for age in typed:
        _require_link(triangle, age, "factors", age)
    if any(age not in triangle.ages for age in typed):
        factors = _adjust_to_period_end_factors(triangle, factors, typed)
    return np.array([typed.get(age, factor) for age, factor in zip(triangle.ages[:-1], factors, strict=True)])


def _adjust_to_period_end_factors(triangle: Triangle, factors: Array, typed: dict[int, float]) -> Array:
    """Adjust a part-year triangle's `factors`, `(link,)`, for those that were `typed` for the ages at period ends.

    The pattern is interpolated to the period ends, and the typed factors are applied there. The proportion by which
    they move it is then carried back to the triangle's ages.
    """
    ages = np.array(triangle.ages)
    end_ages = _period_end_ages(triangle)
    months = triangle.origin_months
    pattern = np.cumprod([1, *np.nan_to_num(factors, nan=1)])
    before = developed_at(end_ages, ages, pattern, months)
    interpolated_factors = zip(end_ages[:-1].tolist(), before[1:] / before[:-1], strict=True)
    end_factors = [typed.get(age, factor) for age, factor in interpolated_factors]
    after = before[0] * np.cumprod([1, *end_factors])
    change = developed_at(ages, end_ages, after, months) / developed_at(ages, end_ages, before, months)
    return factors * change[1:] / change[:-1]


def _period_end_ages(triangle: Triangle) -> Array:
    """List the multiples of the step that lie within the triangle's ages: 12 and 24 for ages of 6, 18 and 30."""
    first = math.ceil(triangle.ages[0] / triangle.step) * triangle.step
    return np.arange(first, triangle.ages[-1] + 1, triangle.step)


def _require_link(triangle: Triangle, age: int, *path: object) -> None:
    """Refuse an age in months at which no link starts. `path` is where the choice stands in the selections."""
    if age in triangle.ages[:-1] or age in _period_end_ages(triangle)[:-1]:
        return
    starts = listed([str(start) for start in triangle.ages[:-1]], AGES_IN_A_MESSAGE)
    raise ChoiceError(f"no link of {triangle.name} starts at age {age}; in months, they start at {starts}", *path)
