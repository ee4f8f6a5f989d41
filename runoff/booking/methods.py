"""The deterministic methods that a weight can name. To add one, write its function and its record here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from runoff.booking.estimates import Estimates
from runoff.core.triangle import LOSSES, Array
from runoff.errors import ChoiceError, InputError
from runoff.fitting.settings import ModelKey
from runoff.methods import berquist_sherman, expected_losses
from runoff.methods.factors import kept_links, select_factors, with_only_measure
from runoff.methods.munich import munich

A_CLOSE = "a signed close"


@dataclass(frozen=True, eq=False)
class Method:
    """One way from a triangle and the selections to an ultimate for each origin.

    Attributes:
        name: What a weight in selections.yaml, and a column of booked.csv, call it.
        title: Its heading in the reports and the workbench.
        help: What it does, in a sentence.
        needs: The measures that must be on file, `premium` if that must, and `A_CLOSE` if the line must be in one.
        reads: The sections of the selections that bear on it.
        ultimates: Gives those of each origin's earned part, with NaN for an origin that it cannot project.
        loss: The loss that it develops, if it is one. What a paid method gives is paid by the paid pattern alone.
    """

    name: str
    title: str
    help: str
    needs: tuple[str, ...]
    reads: tuple[str, ...]
    ultimates: Callable[[Estimates], Array]
    loss: str | None = None

    def __str__(self) -> str:
        return self.name

    def run(self, estimates: Estimates) -> Array | InputError:
        """Its ultimates, or why it has none. A choice that does not fit the data is raised."""
        triangle = estimates.triangle
        if A_CLOSE in self.needs and estimates.context.signed is None:
            return InputError("no earlier close of this workspace has the line, with these origins and this currency")
        on_file = {*triangle.values, *([] if triangle.premium is None else ["premium"]), A_CLOSE}
        if lacking := [need for need in self.needs if need not in on_file]:
            return InputError(f"{triangle.name} has no {lacking[0]} data")
        try:
            return self.ultimates(estimates)
        except ChoiceError:
            raise
        except InputError as error:
            return InputError(str(error))  # its traceback would keep the callers' fits in memory

    @property
    def why_an_origin_lacks_it(self) -> str:
        """The likely reason, for a message, where it gives other origins a figure but not this one."""
        if A_CLOSE in self.needs:
            return (
                "that origin is new since the last close, or it cannot be told what that close held of a loss that "
                "has been set aside since; give it a selection of its own, or the loss's incurred at the close's age"
            )
        if "premium" in self.needs:
            return "that origin has no premium, or no expected_loss_ratio"
        return "that origin has nothing for it to develop, or no ratios to develop it by"


Candidate = Method | ModelKey  # what a weight can be put on; each has a `loss`, and is written as its `str`


def ultimates_by_method(estimates: Estimates) -> dict[str, Array | InputError]:
    """Every method's ultimates, or why it has none."""
    estimates.require_choices_fit()
    return {name: method.run(estimates) for name, method in METHODS.items()}


def _bornhuetter_ferguson(estimates: Estimates, loss: str) -> Array:
    """The latest amount, plus the undeveloped share of expected losses."""
    latest = estimates.triangle.latest_diagonal(loss)
    return expected_losses.bornhuetter_ferguson(latest, estimates.share_developed(loss), estimates.expected_losses())


def _benktander(estimates: Estimates, loss: str) -> Array:
    """Bornhuetter-Ferguson again, with its own result as the expected losses."""
    latest = estimates.triangle.latest_diagonal(loss)
    return expected_losses.benktander(latest, estimates.share_developed(loss), estimates.expected_losses())


def _cape_cod(estimates: Estimates, loss: str) -> Array:
    """Bornhuetter-Ferguson at the pooled loss ratio, taken back to each origin's own rates and terms."""
    latest = estimates.triangle.latest_diagonal(loss)
    expected = estimates.cape_cod_ratios(loss) * estimates.on_level_premium / estimates.loss_level
    return expected_losses.bornhuetter_ferguson(latest, estimates.share_developed(loss), expected)


def _munich(estimates: Estimates, loss: str) -> Array:
    """The Munich chain ladder to the last age, and then the loss's selected tail."""
    both = munich(estimates.real, estimates.developed("paid").ladder, estimates.developed("incurred").ladder)
    return _with_tail(estimates, loss, both.at_last_age[LOSSES.index(loss)])


def _berquist_sherman(estimates: Estimates, loss: str) -> Array:
    """The chain ladder on a triangle restated to today's closure rates (paid) or case reserves (incurred).

    Typed factors and benchmarks are for the triangle as it is, so only the average and the exclusions carry over.
    """
    ultimate_count = estimates.developed("count").ultimate
    trend = estimates.choices.berquist_sherman.trend
    if loss == "paid":
        restated = berquist_sherman.at_todays_speed(estimates.real, ultimate_count)
    elif trend is None:
        raise InputError("there is no berquist_sherman.trend")
    else:
        restated = berquist_sherman.at_todays_adequacy(estimates.real, trend)
    choices = estimates.choices.development(loss).model_copy(update={"factors": {}})
    ladder = select_factors(with_only_measure(estimates.real, loss, restated), loss, choices)
    return _with_tail(estimates, loss, ladder.projected[:, -1])


def _frequency_severity(estimates: Estimates) -> Array:
    """The developed number of claims times their developed average, of incurred or else of paid.

    An origin with no claims yet has no average, and so no figure. In a large or a ceded line that is usual, and
    it gets nil, as it does from a chain ladder.
    """
    triangle = estimates.real
    loss = "incurred" if "incurred" in triangle.values else "paid"
    counts = estimates.developed("count")
    number = triangle.known("count")
    average = np.divide(triangle.known(loss), number, out=np.full(number.shape, np.nan), where=number > 0)
    no_claims = counts.ladder.latest <= 0
    average[no_claims, triangle.latest_age("count")[no_claims]] = 0  # a ladder needs a latest cell in every origin
    severity = estimates.develop(with_only_measure(triangle, loss, average), loss, "severity")
    if estimates.choices.severity.tail is None:
        severity = replace(severity, growth=(1 + estimates.developed(loss).growth) / (1 + counts.growth) - 1)
    ultimate = estimates.nominal(counts.ultimate * severity.ultimate * estimates.earned)
    return np.where(no_claims, 0 if triangle.listed and triangle.listed.is_excess else np.nan, ultimate)


def _case_outstanding(estimates: Estimates) -> Array:
    """Run off each origin's case reserve, as in the first technique of Friedland (2010), chapter 12.

    At each age, past origins show what share of a case reserve is paid in the next period, and what share then remains.
    Typed factors and benchmarks are not such shares, so of incurred's selections only the average, the exclusions and
    the tail carry over.
    """
    triangle = estimates.real
    triangle.require_sound(LOSSES)
    choices = estimates.choices.incurred
    paid = triangle.known("paid")
    case = triangle.known("incurred") - paid
    opening_case = case[:, :-1]
    is_kept = kept_links(triangle, choices) & ~np.isnan(np.diff(case))
    has_ratio = is_kept & (opening_case > 0)
    by_volume = choices.average == "volume"
    share_paid = _average_share(np.diff(paid), opening_case, has_ratio, by_volume)
    share_remaining = _average_share(case[:, 1:], opening_case, has_ratio, by_volume)
    # Where every earlier origin had already settled, a case reserve stands as it is, as it does after the last age.
    had_settled = is_kept.any(axis=0) & ~has_ratio.any(axis=0)
    share_paid[had_settled] = 0
    share_remaining[had_settled] = 1

    paid_so_far = triangle.latest_diagonal("paid")
    case_left = triangle.latest_diagonal("incurred") - paid_so_far
    latest_age = triangle.latest_age("incurred")
    for link in range(len(share_paid)):
        is_running_off = (latest_age <= link) & (case_left != 0)
        paid_so_far = np.where(is_running_off, paid_so_far + case_left * share_paid[link], paid_so_far)
        case_left = np.where(is_running_off, case_left * share_remaining[link], case_left)
    is_case_known = latest_age == triangle.latest_age("paid")
    return _with_tail(estimates, "incurred", np.where(is_case_known, paid_so_far + case_left, np.nan))


def _average_share(amounts: Array, opening_case: Array, has_ratio: Array, by_volume: bool) -> Array:
    """Average `amounts / opening_case` over the origins of each link that have a ratio; NaN where none has."""
    ratios = np.divide(amounts, opening_case, out=np.zeros(amounts.shape), where=has_ratio)
    weights = np.where(has_ratio, opening_case if by_volume else 1.0, 0.0)
    total_weight = weights.sum(axis=0)
    no_average = np.full(total_weight.shape, np.nan)
    return np.divide((weights * ratios).sum(axis=0), total_weight, out=no_average, where=total_weight > 0)


def _last_close(estimates: Estimates) -> Array:
    """The ultimates that were last signed."""
    assert estimates.context.signed is not None
    return estimates.context.signed.held(estimates.triangle, estimates.earned, estimates.choices.set_aside)


def _with_tail(estimates: Estimates, loss: str, at_last_age: Array) -> Array:
    """From whole origins at the last age in today's money, to the ultimates of their earned parts."""
    return estimates.nominal(at_last_age * (1 + estimates.developed(loss).growth) * estimates.earned)


def _for_each_loss(
    name: str,
    title: str,
    help: str,
    function: Callable[[Estimates, str], Array],
    needs: tuple[str, ...] = (),
    reads: tuple[str, ...] = (),
) -> list[Method]:
    """A paid and an incurred method. Each also needs its own loss, and reads its selections and the inflation."""
    return [
        Method(
            name=f"{loss}_{name}",
            title=f"{loss.capitalize()} {title}",
            help=help.format(loss=loss),
            needs=tuple(dict.fromkeys([loss, *needs])),
            reads=(loss, "inflation", *reads),
            ultimates=partial(function, loss=loss),  # type: ignore[call-arg]
            loss=loss,
        )
        for loss in LOSSES
    ]


_ALL = [
    *_for_each_loss(
        "chain_ladder", "chain ladder", "The latest {loss} amount times the factor to ultimate", Estimates.chain_ladder
    ),
    *_for_each_loss(
        "bf",
        "BF",
        "Bornhuetter-Ferguson: {loss}, plus the undeveloped share of expected losses",
        _bornhuetter_ferguson,
        needs=("premium",),
        reads=("expected_loss_ratio",),
    ),
    *_for_each_loss(
        "benktander",
        "Benktander",
        "Bornhuetter-Ferguson on {loss} again, from its own result",
        _benktander,
        needs=("premium",),
        reads=("expected_loss_ratio",),
    ),
    *_for_each_loss(
        "cape_cod",
        "Cape Cod",
        "Bornhuetter-Ferguson at the ratio of {loss} to used-up premium",
        _cape_cod,
        needs=("premium",),
        reads=("cape_cod",),
    ),
    *_for_each_loss(
        "munich",
        "Munich",
        "The {loss} factors, corrected for each origin's paid over incurred",
        _munich,
        needs=LOSSES,
        reads=LOSSES,
    ),
    Method(
        "paid_berquist_sherman",
        "Paid Berquist Sherman",
        "The chain ladder on paid, restated to the latest closure rates",
        needs=("paid", "count", "closed"),
        reads=("paid", "count", "inflation"),
        ultimates=partial(_berquist_sherman, loss="paid"),
        loss="paid",
    ),
    Method(
        "incurred_berquist_sherman",
        "Incurred Berquist Sherman",
        "The chain ladder on incurred, restated to the latest average case reserves",
        needs=(*LOSSES, "count", "closed"),
        reads=("incurred", "count", "berquist_sherman", "inflation"),
        ultimates=partial(_berquist_sherman, loss="incurred"),
        loss="incurred",
    ),
    Method(
        "expected_loss_ratio",
        "Expected loss ratio",
        "Premium times the expected loss ratio",
        needs=("premium",),
        reads=("expected_loss_ratio",),
        ultimates=Estimates.expected_losses,
    ),
    Method(
        "frequency_severity",
        "Frequency severity",
        "The ultimate number of claims times the developed average claim",
        needs=("count",),
        reads=(*LOSSES, "count", "severity", "inflation"),
        ultimates=_frequency_severity,
    ),
    Method(
        "case_outstanding",
        "Case outstanding",
        "Paid, plus what the case reserve becomes if it runs off as earlier ones did",
        needs=LOSSES,
        reads=("incurred", "inflation"),
        ultimates=_case_outstanding,
        loss="incurred",
    ),
    Method(
        "last_close",
        "Last close",
        "The ultimate that was last signed, with any exposure that has been earned since at the same loss ratio",
        needs=(A_CLOSE,),
        reads=(),
        ultimates=_last_close,
    ),
]
METHODS = {method.name: method for method in _ALL}
