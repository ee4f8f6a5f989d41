"""The judgements for one line: the schema of selections.yaml."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from runoff.booking.component_choices import Cession, CurrencyCode, Expense, Load, SetAside, Share
from runoff.core.settings_base import Options
from runoff.core.triangle import Array, Triangle
from runoff.errors import ChoiceError
from runoff.methods.benchmark import Pattern
from runoff.methods.factors import FactorOptions, no_origin_message
from runoff.methods.inflation import Index
from runoff.methods.tails.options import CURVES, TailOptions

DEFAULT = "default"
DEVELOPED = ("paid", "incurred", "count", "severity")  # the sections that hold a choice of factors
WEIGHT_TOLERANCE = 1e-6  # so that thirds may be written to seven decimals
Rate = Annotated[float, Field(gt=-0.5, lt=1)]
LossRatio = Annotated[float, Field(gt=0)]


class Benchmark(Options):
    """A development pattern from outside the triangle, and the weight that it gets against the triangle's own."""

    file: str
    weight: Share = 1
    pattern: Pattern = ()  # as read from the file


class Development(FactorOptions):
    """How one measure is developed: the choice of factors, and its tail."""

    tail: TailOptions | None = None  # None: that of the models
    benchmark: Benchmark | None = None
    floor_for_bf: bool = False  # no negative development in the methods that use expected losses

    @property
    def shape_the_tail(self) -> bool:
        """Whether the tail follows from these choices: it is a benchmark's, or a curve through factors of their own."""
        if self.tail is None:
            return self.benchmark is not None
        return self.tail.factor in CURVES and bool(self.model_fields_set - {"tail", "floor_for_bf"})


class CapeCod(Options):
    """What puts the origins on one level before the Cape Cod method pools them (Gluck 1997)."""

    trend: Rate = 0  # of losses against on-level premium, a year
    decay: float = Field(1, gt=0, le=1)
    on_level: dict[str, PositiveFloat] = {}  # by origin: what takes premium to today's rates
    loss_level: dict[str, PositiveFloat] = {}  # and losses to today's terms, apart from the trend


class BerquistSherman(Options):
    """The assumption by which Berquist and Sherman's method restates earlier case reserves."""

    trend: Rate | None = None  # of the average case reserve, a year


class Inflation(Options):
    """A past price index, and the rates that are assumed in its place for the future."""

    file: str
    future: tuple[Rate, ...] = Field(min_length=1)  # for each year to come; the last holds after
    index: Index = ()  # as read from the file

    @field_validator("future", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        """One rate may be written without a list."""
        return value if isinstance(value, list | tuple) else [value]


class Ultimate(Options):
    """How an origin's ultimate is selected: by weights on methods and models, or as a typed amount."""

    weights: dict[str, Share] = {}
    amount: NonNegativeFloat | None = None

    @model_validator(mode="after")
    def _weights_or_an_amount(self) -> Self:
        if bool(self.weights) == (self.amount is not None):
            raise ValueError("give either weights or an amount")
        return self

    @field_validator("weights")
    @classmethod
    def _add_to_one(cls, weights: dict[str, float]) -> dict[str, float]:
        total = sum(weights.values())
        if weights and not math.isclose(total, 1, abs_tol=WEIGHT_TOLERANCE):
            raise ValueError(f"the weights add to {total:g}, and must add to 1")
        return weights


class Spread(Options):
    """The model whose distribution is moved to the booked ultimates, and how. A bare name stands for its `model`."""

    model: str | None = None  # None: the headline model
    by: Literal["scaling", "shifting"] = "scaling"
    cv: NonNegativeFloat | None = None  # of the unpaid amount, as a lognormal in the place of any model's errors

    @model_validator(mode="before")
    @classmethod
    def _from_a_bare_name(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Spread) else {"model": value}


class Choices(Options):
    """All the judgements that hold for one line. docs/booking.md describes each."""

    paid: Development = Development()
    incurred: Development = Development()
    count: Development = Development()
    severity: Development = Development()
    expected_loss_ratio: dict[str, LossRatio] = {}  # by origin, or `default`
    cape_cod: CapeCod = CapeCod()
    berquist_sherman: BerquistSherman = BerquistSherman()
    inflation: Inflation | None = None
    ultimates: dict[str, Ultimate] = {}  # by origin, or `default`
    spread: Spread = Spread()
    currency: CurrencyCode | None = None
    earned: dict[str, Annotated[float, Field(gt=0, le=1)]] = {}  # by origin: the share of its exposure that is over
    set_aside: tuple[SetAside, ...] = ()
    loads: tuple[Load, ...] = ()
    ulae: Expense | None = None
    ceded: tuple[Cession, ...] = ()

    def development(self, measure: str) -> Development:
        """The choices for `paid`, `incurred`, `count` or `severity`."""
        choices: Development = getattr(self, measure)
        return choices

    @property
    def move_the_reserve(self) -> bool:
        """Whether what is booked can differ from a model's own mean."""
        has_tail = any(choices.tail or choices.benchmark for choices in (self.paid, self.incurred))
        has_spread = self.spread.model or self.spread.cv is not None
        return bool(self.ultimates or has_tail or has_spread or self.inflation or self.earned or self.has_components)

    @property
    def has_components(self) -> bool:
        """Whether they add anything to the triangle's reserve, or cede any of it."""
        return bool(self.set_aside or self.loads or self.ulae or self.ceded)

    @property
    def named(self) -> list[str]:
        """The methods and models that the ultimates and the spread name."""
        weighted = (name for ultimate in self.ultimates.values() for name in ultimate.weights)
        return list(dict.fromkeys(filter(None, [self.spread.model, *weighted])))


def by_origin(triangle: Triangle, values: Mapping[str, float], otherwise: float, *path: str) -> Array:
    """Spread `values`, which are by origin or `default`, over a triangle's origins.

    An origin with neither takes `otherwise`. `path` leads to the values in the selections, for an error.
    """
    require_origins(triangle, values, *path)
    return np.array([values.get(origin, values.get(DEFAULT, otherwise)) for origin in triangle.origins], float)


def require_origins(triangle: Triangle, values: Mapping[str, object], *path: str) -> None:
    """Refuse `values` that name an origin which the triangle lacks. `path` leads to them in the selections."""
    if absent := [origin for origin in values if origin not in (DEFAULT, *triangle.origins)]:
        raise ChoiceError(no_origin_message(triangle, absent[0]), *path, absent[0])
