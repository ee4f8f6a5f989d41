"""The workings that the deterministic methods share: factors, tails, premium and inflation, as selected."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from runoff.booking.last_close import Signed
from runoff.booking.payout import aligned, as_shares, payout
from runoff.booking.selections import DEFAULT, DEVELOPED, Choices, Development, by_origin, require_origins
from runoff.core.tail import share_ahead
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import ChoiceError, InputError
from runoff.fitting.settings import ModelKey
from runoff.methods import benchmark, expected_losses, inflation
from runoff.methods.chain_ladder import ChainLadder
from runoff.methods.exposure import ExposureOptions, elapsed_shares, exposure
from runoff.methods.factors import BenchmarkFactors, kept_links, select_factors, with_only_measure
from runoff.methods.tails.expected import UnsupportedTailError, expected_tail
from runoff.methods.tails.options import TailOptions, Tails, tail_in_force

HIGHEST_LOSS_RATIO = 10  # a higher one is a percentage that has lost its sign


@dataclass(frozen=True)
class Context:
    """The settings that the methods share with the fitted models, and what was `signed` at the last close."""

    tails: Tails = Tails()  # noqa: RUF009
    earned: float | None = None  # the share of the youngest origin
    exposure: ExposureOptions = ExposureOptions()  # noqa: RUF009
    signed: Signed | None = None


@dataclass(frozen=True, eq=False)
class Tail:
    """The expected development after the last age."""

    growth: Array  # (origin,): as a share of the amount at the last age
    pattern: Array  # (period,): the share of it that is paid in each period


TailsInForce = Mapping[str | ModelKey, Tail]  # by loss, for the methods; and by model


@dataclass(frozen=True, eq=False)
class Developed:
    """One measure's selected factors and its tail."""

    ladder: ChainLadder
    growth: Array  # (origin,): after the last age, as a share of the amount there
    pattern: Array  # (period,): when the tail is paid

    @property
    def to_ultimate(self) -> Array:
        """From each origin's latest amount to the ultimate of all its exposure."""
        latest_age = (~self.ladder.future).sum(axis=1) - 1
        return self.ladder.to_ultimate[latest_age] * (1 + self.growth)

    @property
    def ultimate(self) -> Array:
        """The chain ladder's, of all of each origin's exposure."""
        return self.ladder.latest * self.to_ultimate


@dataclass(frozen=True, eq=False)
class Estimates:
    """One triangle under one set of choices, worked out as far as every method needs it.

    `tails` replace the tails of the losses that they name, for a sensitivity or a step of the bridge.
    """

    triangle: Triangle
    choices: Choices
    context: Context = Context()
    tails: TailsInForce = field(default_factory=dict)
    _developed: dict[str, Developed] = field(default_factory=dict, init=False)

    @cached_property
    def earned(self) -> Array:
        """The share of each origin's exposure that is over."""
        shares = elapsed_shares(self.triangle)
        shares[-1] = self.context.earned or shares[-1]
        typed = self.choices.earned
        return np.array(
            [
                typed.get(origin, typed.get(DEFAULT, share))
                for origin, share in zip(self.triangle.origins, shares, strict=True)
            ]
        )

    @cached_property
    def premium(self) -> Array:
        """As earned; NaN for an origin that has none."""
        given = self.triangle.premium
        if given is None:
            raise InputError(f"{self.triangle.name} has no premium")
        options = self.context.exposure.model_copy(update={"exposure": "premium"})
        if self.choices.earned:  # the premium on file is then the whole period's
            options = options.model_copy(update={"youngest_premium": "whole"})
        filled = replace(self.triangle, premium=np.where(given > 0, given, np.nanmax(given)))
        whole = exposure(filled, "paid", options, decisive=True)
        return np.where(given > 0, whole * self.earned, np.nan)

    @cached_property
    def real(self) -> Triangle:
        """The triangle that factors are taken from: in today's money, if there is an index."""
        if self.choices.inflation is None:
            return self.triangle
        try:
            return inflation.restated(self.triangle, self.choices.inflation.index)
        except InputError as error:
            raise ChoiceError(str(error), "inflation") from None

    def require_choices_fit(self) -> None:
        """Every origin, age and diagonal that is named must exist, whether or not a method comes to use it."""
        for name in DEVELOPED:
            choices = self.choices.development(name)
            all_ones = with_only_measure(self.triangle, name, np.ones(self.triangle.shape))
            try:
                kept_links(self.triangle, choices)
                select_factors(all_ones, name, Development(factors=choices.factors))
            except ChoiceError as error:
                raise ChoiceError(str(error), name, *error.path) from None
        require_origins(self.triangle, self.choices.ultimates, "ultimates")
        require_origins(self.triangle, self.choices.earned, "earned")
        require_origins(self.triangle, self.choices.expected_loss_ratio, "expected_loss_ratio")
        for origin, ratio in self.choices.expected_loss_ratio.items():
            if ratio > HIGHEST_LOSS_RATIO:
                raise ChoiceError(f"write a loss ratio as 0.68, not as {ratio:g}", "expected_loss_ratio", origin)
        require_origins(self.triangle, self.choices.cape_cod.on_level, "cape_cod", "on_level")
        require_origins(self.triangle, self.choices.cape_cod.loss_level, "cape_cod", "loss_level")

    def developed(self, measure: str) -> Developed:
        """The selected factors and tail of `paid`, `incurred` or `count`."""
        if measure not in self._developed:
            self.triangle.require_sound([measure])
            self._developed[measure] = self.develop(self.real, measure, measure)
        return self._developed[measure]

    def develop(self, triangle: Triangle, measure: str, section: str) -> Developed:
        """Apply one `section` of the choices to one `measure` of a triangle, which may be derived from the line's."""
        choices = self.choices.development(section)
        if choices.benchmark is None:
            ladder = select_factors(triangle, measure, choices)
            tail = self._tail(triangle, measure, section, ladder)
        else:
            try:
                factors, benchmark_tail = benchmark.at_ages(choices.benchmark.pattern, triangle)
            except InputError as error:
                raise ChoiceError(str(error), section, "benchmark") from None
            ladder = select_factors(
                triangle, measure, choices, BenchmarkFactors(factors, np.array(choices.benchmark.weight))
            )
            tail = self._tail(triangle, measure, section, ladder)
            blended = _blended(tail, benchmark_tail, choices.benchmark.weight)
            if choices.tail is None:
                tail = blended
            elif not (choices.tail.is_fitted or choices.tail.years):  # a typed factor says nothing of the timing
                tail = Tail(tail.growth, blended.pattern)
        still_ahead = Tail(tail.growth * share_ahead(triangle, tail.pattern), tail.pattern)
        tail = self.tails.get(section, still_ahead)
        return Developed(ladder, tail.growth, tail.pattern)

    def tail_options(self, section: str) -> TailOptions:
        """The tail in force: that of the selections, or else that of the settings."""
        usual = getattr(self.context.tails, section) if section in LOSSES else TailOptions()
        return tail_in_force(self.choices.development(section).tail, usual)

    def tail_factor(self, measure: str) -> float:
        """The one factor that gives the same chain ladder total as the tail, which may differ by origin."""
        developed = self.developed(measure)
        sizes = np.abs(developed.ladder.projected[:, -1] * self.earned)
        sizes = sizes if sizes.any() else np.ones(len(sizes))
        with_tail_ahead = sizes @ share_ahead(self.triangle, developed.pattern)
        return 1 + float(sizes @ developed.growth / with_tail_ahead) if with_tail_ahead else 1.0

    def chain_ladder(self, loss: str) -> Array:
        """The chain ladder's ultimate of each origin's earned part, in the money of each payment's day."""
        return self.nominal(self.developed(loss).ultimate * self.earned)

    def share_developed(self, loss: str) -> Array:
        """The latest amount as a share of the earned ultimate, in the money of each payment's day."""
        latest = self.triangle.latest_diagonal(loss)
        ultimate = self.chain_ladder(loss)
        by_factors = 1 / (self.developed(loss).to_ultimate * self.earned)
        shares = np.divide(latest, ultimate, out=by_factors, where=latest * ultimate > 0)
        return np.minimum(shares, 1) if self.choices.development(loss).floor_for_bf else shares

    def expected_losses(self) -> Array:
        """Earned premium times the expected loss ratio; NaN for an origin that lacks either."""
        ratios = by_origin(self.triangle, self.choices.expected_loss_ratio, np.nan, "expected_loss_ratio")
        if np.isnan(ratios).all():
            raise InputError("there is no expected_loss_ratio")
        return self.premium * ratios

    def cape_cod_ratios(self, loss: str) -> Array:
        """Each origin's Cape Cod loss ratio, at the rates and terms of the youngest origin."""
        return expected_losses.cape_cod_ratios(
            self.triangle.latest_diagonal(loss),
            self.share_developed(loss),
            self.on_level_premium,
            self.loss_level,
            self.triangle.years,
            self.choices.cape_cod.decay,
        )

    @property
    def on_level_premium(self) -> Array:
        """Earned premium, at the rates of the youngest origin."""
        return self.premium * by_origin(self.triangle, self.choices.cape_cod.on_level, 1, "cape_cod", "on_level")

    @property
    def loss_level(self) -> Array:
        """What takes each origin's losses to the terms of the youngest."""
        options = self.choices.cape_cod
        years_before = self.triangle.years[-1] - self.triangle.years
        changes = by_origin(self.triangle, options.loss_level, 1, "cape_cod", "loss_level")
        return changes * (1 + options.trend) ** years_before

    def nominal(self, real_ultimate: Array) -> Array:
        """From earned ultimates in today's money to the amounts that have been, and will be, paid."""
        if self.choices.inflation is None:
            return real_ultimate
        real_unpaid = real_ultimate - self.real.latest_diagonal("paid")
        return self.triangle.latest_diagonal("paid") + real_unpaid * self.future_inflation

    @cached_property
    def future_inflation(self) -> Array:
        """What takes each origin's unpaid amount from today's money to that of the days when it is paid."""
        return self._inflated_payout(self.developed("paid")).sum(axis=1)

    def inflated(self, payments: Array) -> Array:
        """Future payments, `(origin, period)`, from today's money to that of their days."""
        if self.choices.inflation is None:
            return payments
        return payments * inflation.future_levels(self.choices.inflation.future, payments.shape[1], self.triangle.step)

    def payout(self, of_incurred: bool) -> Array:
        """The share of each origin's unpaid amount that is paid in each period, in the money of that period.

        Nothing is paid before it is incurred, so for incurred methods a larger incurred tail replaces the paid one.
        """
        paid = self.developed("paid")
        if of_incurred and "incurred" in self.triangle.values:
            with suppress(InputError):
                paid = replace(paid, growth=np.maximum(paid.growth, self.developed("incurred").growth))
        inflated = self._inflated_payout(paid)
        return inflated / inflated.sum(axis=1, keepdims=True)

    def _inflated_payout(self, paid: Developed) -> Array:
        """The shares that this paid development pays in each period, times that period's price level."""
        return self.inflated(payout(self.triangle, paid.ladder, paid.growth, paid.pattern, self.earned))

    def _tail(self, triangle: Triangle, measure: str, section: str, ladder: ChainLadder) -> Tail:
        """The whole tail from the last age, under one `section` of the choices; a curve goes through `ladder`.

        That of counts or severity is paid at the pace of the losses.
        """
        options = self.tail_options(section)
        if section not in LOSSES and options.factor == "auto":
            raise ChoiceError(f"auto is a tail for losses; give {section} a number or a curve", section, "tail")
        try:
            expected = expected_tail(triangle if section in LOSSES else self.real, measure, options, ladder.factors)
        except UnsupportedTailError as error:
            if self.choices.development(section).tail is None:
                raise
            raise ChoiceError(error.cause, section, "tail") from None
        return Tail(expected.growth, expected.pattern)


def _blended(tail: Tail, benchmark_tail: Array, weight: float) -> Tail:
    """Blend a tail with a benchmark's, whose growth in each period after the last age is `benchmark_tail`.

    `weight` is the benchmark's credibility.
    """
    from_data = (1 - weight) * np.outer(tail.growth, tail.pattern)
    from_benchmark = weight * np.tile(benchmark_tail, (len(tail.growth), 1))
    by_period = np.sum(aligned(from_data, from_benchmark), axis=0)
    pattern = as_shares(by_period.sum(axis=0)[None], tail.pattern)[0]
    return Tail(by_period.sum(axis=1), pattern)
