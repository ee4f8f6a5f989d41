"""The recommended model's notices: what it noticed in the data, and why its reserve lies where it does."""

from typing import NamedTuple

import numpy as np

from runoff.core.csv_tables import amount_format
from runoff.core.forecast import Forecast
from runoff.core.notice import Notice
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.methods.chain_ladder import chain_ladder
from runoff.models.cross_classified.log_data import SettlementPriors
from runoff.models.recommended.distribution import Fit
from runoff.models.recommended.history import History
from runoff.models.recommended.levels import share_developed

# Incurred that is whole at the first age, when little has been paid, holds more than case reserves.
WHOLE_AT_FIRST = 1.0
LITTLE_PAID = 0.5
# A chain ladder is far from the reserve if it is this share of the reserve away, and outside this range of the draws.
FAR_SHARE = 0.2
FAR_QUANTILES = (0.05, 0.95)
MATERIAL_EFFECT = 0.03  # on the log of the reserve; a smaller one is not worth a sentence
LEAST_WEIGHT = 1e-12  # so that an average over origins exists even if none has a reserve
USED_OPTIONS = {"exposure", "youngest_premium", "expected_loss_ratio"}


class Wording(NamedTuple):
    """What to say of a sign where it lowers the reserve, and where it raises it."""

    lowers: str
    raises: str


SIGN_WORDING = {
    "roughness": Wording("books as smooth as this tend to settle for less", "books as rough as this tend to cost more"),
    "loss ratio": Wording("recent loss ratios are high", "recent loss ratios are low"),
    "surprise": Wording("recent development has been light", "recent development has been heavy"),
    "case strength": Wording("case reserves are high for their ages", "case reserves are low for their ages"),
}


def on_the_data(triangle: Triangle, history: History, options: SettlementPriors) -> tuple[Notice, ...]:
    """Say which data and settings the model did not use, and whether incurred seems to include IBNR."""
    notices = []
    if "incurred" in triangle.values and history.incurred is None:
        text = "Incurred only repeats paid, so there are no case reserves to use, and paid alone is modelled."
        notices.append(Notice("incurred_repeats_paid", text))
    if history.incurred is not None:
        first_paid = share_developed(history, history.paid)[0]
        first_incurred = share_developed(history, history.incurred)[0]
        if first_incurred >= WHOLE_AT_FIRST and first_paid < LITTLE_PAID:
            text = (
                f"Incurred at the first age is already {first_incurred:.0%} of its last amount, "
                f"when {first_paid:.0%} is paid, so it seems to include IBNR. "
                "If it does, give paid plus case reserves alone, or leave incurred out."
            )
            notices.append(Notice("incurred_includes_ibnr", text))
    if triangle.premium is not None and options.exposure == "premium" and not history.priced:
        text = "Premium is not used, as it is missing or not positive for some origin."
        notices.append(Notice("premium_unused", text))
    unused = set(options.model_dump(exclude_defaults=True)) - USED_OPTIONS
    if unused:
        text = f"This model does not use {', '.join(sorted(unused))}; its one prior is expected_loss_ratio."
        notices.append(Notice("unused_setting", text))
    return tuple(notices)


def on_the_result(forecast: Forecast, fit: Fit) -> tuple[Notice, ...]:
    """Explain the reserve to the last age, if it is far from a chain ladder's or below the case reserves."""
    reserves = forecast.unpaid().sum(axis=1)
    reserve = reserves.mean()
    low, high = np.quantile(reserves, FAR_QUANTILES)
    spec = amount_format(high)
    findings = []
    for loss in fit.history.measures:
        try:
            ladder = _chain_ladder_reserve(forecast, loss)
        except InputError:
            continue
        if abs(ladder - reserve) > FAR_SHARE * abs(reserve) and not low <= ladder <= high:
            side = "below" if reserve < ladder else "above"
            findings.append(f"far {side} the {loss} chain ladder's {ladder:{spec}}")
    case = fit.unit * fit.history.grid.at_latest(fit.history.case).sum()
    if forecast.beyond is not None and reserve + forecast.beyond.sum(axis=1).mean() < case:
        findings.append(f"below the case reserves of {case:{spec}}, even with those that stay open")
    if not findings:
        return ()
    lead = f"Payments to the last age, {reserve:{spec}}, are {' and '.join(findings)}."
    return (Notice("model_far_from_data", " ".join([lead, *_reasons(fit, spec)])),)


def _chain_ladder_reserve(forecast: Forecast, loss: str) -> float:
    """The payments to the last age that a chain ladder implies. Of incurred, what will still be open is left out."""
    reserve = chain_ladder(forecast.triangle, loss).projected[:, -1].sum() - forecast.latest.sum()
    if loss == "incurred" and forecast.beyond is not None:
        reserve -= forecast.beyond.sum(axis=1).mean()
    return reserve


def _reasons(fit: Fit, spec: str) -> list[str]:
    """Sentences on what each route gives, and on each sign that moved the result. `spec` is the format of amounts."""
    projection = fit.projection
    by_paid = fit.unit * projection.by_paid.sum()
    reasons = [
        f"Past payments give {by_paid:{spec}}, once recent diagonals count most and young origins lean on the others."
    ]
    if fit.history.incurred is not None:
        by_case = fit.unit * projection.by_case.payments.sum()
        drift = fit.unit * projection.by_case.movements.sum()
        gross_reserves = np.abs(projection.payments).sum(axis=1) + LEAST_WEIGHT
        case_weight = 1 - np.average(projection.paid_weight, weights=gross_reserves)
        reasons.append(
            f"The case reserves give {by_case:{spec}}, as incurred is expected to {'rise' if drift > 0 else 'fall'} by "
            f"{abs(drift):{spec}}, and that route has {case_weight:.0%} of the weight."
        )
    for sign, effect in projection.effects.items():
        if abs(effect) > MATERIAL_EFFECT:
            why = SIGN_WORDING[sign].raises if effect > 0 else SIGN_WORDING[sign].lowers
            reasons.append(f"It is moved by {np.expm1(effect):+.0%} as {why}.")
    return reasons
