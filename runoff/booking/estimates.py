"""Every deterministic method's ultimate for one triangle, under an actuary's choices."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from runoff.booking.payout import aligned, as_shares, payout
from runoff.booking.selections import Choices, Development, by_origin, require_origins
from runoff.core.tail import share_ahead
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import ChoiceError, InputError
from runoff.methods import benchmark, berquist_sherman, expected_losses, inflation
from runoff.methods.chain_ladder import ChainLadder
from runoff.methods.exposure import ExposureOptions, elapsed_shares, exposure
from runoff.methods.factors import Credible, kept_links, only, selected
from runoff.methods.munich import Munich, munich
from runoff.methods.tails.expected import expected_tail
from runoff.methods.tails.options import TailOptions, Tails

Tail = tuple[Array, Array]  # the growth after the last age by origin, and the share of it in each period
HIGHEST_LOSS_RATIO = 10


@dataclass(frozen=True)
class Context:
    """What the methods share with the fitted models."""

    tails: Tails = Tails()  # noqa: RUF009
    earned: float | None = None  # of the youngest origin
    exposure: ExposureOptions = ExposureOptions()  # noqa: RUF009


@dataclass(frozen=True, eq=False)
class Developed:
    """One measure's factors and tail."""

    ladder: ChainLadder
    growth: Array  # (origin,): after the last age, as a share of the amount there
    pattern: Array  # (period,): when the tail is paid

    @property
    def to_ultimate(self) -> Array:
        """From each origin's latest amount to the ultimate of all its exposure."""
        return self.ladder.to_ultimate[(~self.ladder.future).sum(axis=1) - 1] * (1 + self.growth)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Ultimates are of the earned part of each origin. `tails` replace those of the losses that they name."""

    triangle: Triangle
    choices: Choices
    context: Context = Context()
    tails: Mapping[str, Tail] = field(default_factory=dict)
    _developed: dict[str, Developed] = field(default_factory=dict, init=False)

    @cached_property
    def results(self) -> dict[str, Array | InputError]:
        """By method: its ultimates, or why it has none. A choice that does not fit the data is raised."""
        self.require_choices_fit()
        found: dict[str, Array | InputError] = {}
        for name, method in METHODS.items():
            try:
                found[name] = method(self)
            except ChoiceError:
                raise
            except InputError as error:
                found[name] = InputError(str(error))  # its traceback would keep the callers' fits in memory
        return found

    @cached_property
    def earned(self) -> Array:
        shares = elapsed_shares(self.triangle)
        shares[-1] = self.context.earned or shares[-1]
        return shares

    @cached_property
    def premium(self) -> Array:
        """As earned; NaN for an origin that has none."""
        if self.triangle.premium is None:
            raise InputError(f"{self.triangle.name} has no premium")
        options = self.context.exposure.model_copy(update={"exposure": "premium"})
        known = self.triangle.premium > 0
        filled = replace(
            self.triangle, premium=np.where(known, self.triangle.premium, np.nanmax(self.triangle.premium))
        )
        return np.where(known, exposure(filled, "paid", options, decisive=True) * self.earned, np.nan)

    @cached_property
    def real(self) -> Triangle:
        """The triangle that factors are taken from: in today's money, if there is an index."""
        if self.choices.inflation is None:
            return self.triangle
        try:
            return inflation.restated(self.triangle, self.choices.inflation.index)
        except InputError as error:
            raise ChoiceError(str(error), "inflation") from None

    def payout(self, of_incurred: bool) -> Array:
        """The share of each origin's unpaid amount that is paid in each period, in the money of that period.

        Nothing is paid before it is incurred, so an incurred tail above the paid one takes its place.
        """
        paid = self.developed("paid")
        if of_incurred and "incurred" in self.triangle.values:
            with suppress(InputError):
                paid = replace(paid, growth=np.maximum(paid.growth, self.developed("incurred").growth))
        inflated = self._inflated(paid)
        return inflated / inflated.sum(axis=1, keepdims=True)

    def developed(self, measure: str) -> Developed:
        if measure not in self._developed:
            self.triangle.require_sound([measure])
            self._developed[measure] = self._develop(self.real, measure, getattr(self.choices, measure))
        return self._developed[measure]

    def chain_ladder(self, loss: str) -> Array:
        return self._nominal(self.developed(loss).ladder.latest * self.developed(loss).to_ultimate)

    def expected_losses(self) -> Array:
        ratios = by_origin(self.triangle, self.choices.expected_loss_ratio, np.nan, "expected_loss_ratio")
        if np.isnan(ratios).all():
            raise InputError("there is no expected_loss_ratio")
        return self.premium * ratios

    def on_expected(self, loss: str, method: Callable[[Array, Array, Array], Array]) -> Array:
        return method(self.triangle.latest_diagonal(loss), self._share_developed(loss), self.expected_losses())

    def cape_cod(self, loss: str) -> Array:
        expected = self.cape_cod_ratios(loss) * self.premium * self._on_level / self._loss_level
        return expected_losses.bornhuetter_ferguson(
            self.triangle.latest_diagonal(loss), self._share_developed(loss), expected
        )

    def cape_cod_ratios(self, loss: str) -> Array:
        """At the rates and terms of the youngest origin."""
        latest, premium = self.triangle.latest_diagonal(loss), self.premium * self._on_level
        years, decay = self.triangle.years, self.choices.cape_cod.decay
        return expected_losses.cape_cod_ratios(
            latest, self._share_developed(loss), premium, self._loss_level, years, decay
        )

    def munich(self, loss: str) -> Array:
        return self._nominal(self._munich.at_last_age[LOSSES.index(loss)] * (1 + self.developed(loss).growth))

    def frequency_severity(self) -> Array:
        """Claims reported times the average incurred; without incurred, the average paid. The loss's tail holds."""
        loss, counts = "incurred" if "incurred" in self.triangle.values else "paid", self.developed("count")
        number = self.real.known("count")
        average = np.divide(self.real.known(loss), number, out=np.full(number.shape, np.nan), where=number > 0)
        severity = self._develop(only(self.real, loss, average), loss, self.choices.severity, "severity")
        if self.choices.severity.tail is None:
            severity = replace(severity, growth=(1 + self.developed(loss).growth) / (1 + counts.growth) - 1)
        return self._nominal(counts.ladder.latest * counts.to_ultimate * severity.ladder.latest * severity.to_ultimate)

    def berquist_sherman(self, loss: str) -> Array:
        """Typed factors and benchmarks are for the triangle as it is; the average and exclusions carry over."""
        counts, trend = self.developed("count"), self.choices.berquist_sherman.trend
        if loss == "paid":
            adjusted = berquist_sherman.at_todays_speed(self.real, counts.ladder.latest * counts.to_ultimate)
        elif trend is None:
            raise InputError("there is no berquist_sherman.trend")
        else:
            adjusted = berquist_sherman.at_todays_adequacy(self.real, trend)
        ladder = selected(
            only(self.real, loss, adjusted), loss, getattr(self.choices, loss).model_copy(update={"factors": {}})
        )
        return self._nominal(ladder.projected[:, -1] * (1 + self.developed(loss).growth))

    def _develop(self, triangle: Triangle, measure: str, choices: Development, name: str = "") -> Developed:
        name, credible, its_tail = name or measure, None, np.zeros(1)
        if choices.benchmark:
            try:
                factors, its_tail = benchmark.at_ages(choices.benchmark.pattern, triangle)
            except InputError as error:
                raise ChoiceError(str(error), name, "benchmark") from None
            credible = Credible(factors, np.array(choices.benchmark.weight))
        ladder = selected(triangle, measure, choices, credible)
        usual = getattr(self.context.tails, name) if name in LOSSES else TailOptions()
        if name not in LOSSES and choices.tail and choices.tail.factor == "auto":
            raise ChoiceError(f"auto is a tail for losses; give {name} a number or a curve", name, "tail")
        shaped = triangle if name in LOSSES else self.real
        try:
            tail = expected_tail(shaped, measure, choices.tail or usual, ladder.factors)
        except InputError as error:
            raise ChoiceError(str(error).partition(" (--tail")[0], name, "tail") if choices.tail else error from None
        growth, pattern = tail.growth, tail.pattern
        if choices.benchmark and choices.tail is None:
            weight = choices.benchmark.weight
            added = np.sum(
                aligned((1 - weight) * np.outer(growth, pattern), weight * np.tile(its_tail, (len(growth), 1))), axis=0
            )
            growth, pattern = added.sum(axis=1), as_shares(added.sum(axis=0)[None], pattern)[0]
        return Developed(ladder, *self.tails.get(name, (growth * share_ahead(triangle, pattern), pattern)))

    def require_choices_fit(self) -> None:
        """Every origin, age and diagonal that is named must exist, whether or not a method comes to use it."""
        for name in ("paid", "incurred", "count", "severity"):
            try:
                kept_links(self.triangle, choices := getattr(self.choices, name))
                selected(
                    only(self.triangle, name, np.ones(self.triangle.shape)), name, Development(factors=choices.factors)
                )
            except ChoiceError as error:
                raise ChoiceError(str(error), name, *error.path) from None
        require_origins(self.triangle, self.choices.ultimates, "ultimates")
        ratios = self.choices.expected_loss_ratio
        by_origin(self.triangle, ratios, 1, "expected_loss_ratio")
        if high := [origin for origin, ratio in ratios.items() if ratio > HIGHEST_LOSS_RATIO]:
            raise ChoiceError(f"write a loss ratio as 0.68, not as {ratios[high[0]]:g}", "expected_loss_ratio", high[0])
        _ = self._on_level, self._loss_level

    def _share_developed(self, loss: str) -> Array:
        """Of the earned ultimate, in the money of each payment's day."""
        latest, ultimate = self.triangle.latest_diagonal(loss), self.chain_ladder(loss)
        shares = np.divide(
            latest, ultimate, out=1 / (self.developed(loss).to_ultimate * self.earned), where=latest * ultimate > 0
        )
        return np.minimum(shares, 1) if getattr(self.choices, loss).floor_for_bf else shares

    def _nominal(self, whole: Array) -> Array:
        """From the ultimate of all of each origin in today's money, to that of its earned part as it will be paid."""
        if self.choices.inflation is None:
            return whole * self.earned
        unpaid = whole * self.earned - self.real.latest_diagonal("paid")
        return self.triangle.latest_diagonal("paid") + unpaid * self.future_inflation

    @cached_property
    def future_inflation(self) -> Array:
        """What takes each origin's unpaid amount from today's money to that of the days when it is paid."""
        return self._inflated(self.developed("paid")).sum(axis=1)

    def _inflated(self, paid: Developed) -> Array:
        shares = payout(self.triangle, paid.ladder, paid.growth, paid.pattern, self.earned)
        rates = self.choices.inflation.future if self.choices.inflation else (0,)
        return shares * inflation.future_levels(rates, shares.shape[1], self.triangle.step)

    @cached_property
    def _munich(self) -> Munich:
        return munich(self.real, self.developed("paid").ladder, self.developed("incurred").ladder)

    @cached_property
    def _on_level(self) -> Array:
        return by_origin(self.triangle, self.choices.cape_cod.on_level, 1, "cape_cod", "on_level")

    @cached_property
    def _loss_level(self) -> Array:
        options, years = self.choices.cape_cod, self.triangle.years
        return by_origin(self.triangle, options.loss_level, 1, "cape_cod", "loss_level") * (1 + options.trend) ** (
            years[-1] - years
        )


_BY_LOSS: dict[str, Callable[..., Array]] = {
    "chain_ladder": Estimates.chain_ladder,
    "bf": partial(Estimates.on_expected, method=expected_losses.bornhuetter_ferguson),
    "benktander": partial(Estimates.on_expected, method=expected_losses.benktander),
    "cape_cod": Estimates.cape_cod,
    "munich": Estimates.munich,
    "berquist_sherman": Estimates.berquist_sherman,
}
METHODS: dict[str, Callable[[Estimates], Array]] = {
    **{f"{loss}_{name}": partial(method, loss=loss) for name, method in _BY_LOSS.items() for loss in LOSSES},
    "expected_loss_ratio": Estimates.expected_losses,
    "frequency_severity": Estimates.frequency_severity,
}
