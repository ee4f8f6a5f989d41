"""What the model noticed in the data, and why its reserve lies where it does."""

from contextlib import suppress

import numpy as np

from runoff.core.csv_tables import amount_format
from runoff.core.forecast import Forecast
from runoff.core.notice import Notice
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.methods.chain_ladder import chain_ladder
from runoff.models.cross_classified.log_data import SettlementPriors
from runoff.models.recommended.history import History
from runoff.models.recommended.levels import developed
from runoff.models.recommended.projection import Projection

SAME = 1e-3  # of paid: case reserves below this are rounding
# Incurred that is whole at the first age, when little has been paid, holds more than case reserves.
WHOLE_AT_FIRST, LITTLE_PAID = 1.0, 0.5
FAR_SHARE, FAR_QUANTILES = 0.2, (0.05, 0.95)  # a figure is far if it is this much away, and outside this range
MATERIAL_EFFECT = 0.03
SIGNS = {  # by whether each lowers or raises the reserve
    "roughness": ("books as smooth as this tend to settle for less", "books as rough as this tend to cost more"),
    "loss ratio": ("recent loss ratios are high", "recent loss ratios are low"),
    "surprise": ("recent development has been light", "recent development has been heavy"),
    "case strength": ("case reserves are high for their ages", "case reserves are low for their ages"),
}


def has_case_reserves(triangle: Triangle) -> bool:
    """Whether there is incurred, and it says more than paid."""
    if "incurred" not in triangle.values:
        return False
    paid = triangle.known("paid")
    return bool(np.nansum(np.abs(triangle.known("incurred") - paid)) > SAME * np.nansum(np.abs(paid)))


def on_the_data(triangle: Triangle, history: History, options: SettlementPriors) -> tuple[Notice, ...]:
    notices = []
    if "incurred" in triangle.values and history.incurred is None:
        text = "Incurred only repeats paid, so there are no case reserves to use, and paid alone is modelled."
        notices.append(Notice("incurred_repeats_paid", text))
    if history.incurred is not None:
        paid, incurred = (developed(history, amounts)[0] for amounts in (history.paid, history.incurred))
        if incurred >= WHOLE_AT_FIRST and paid < LITTLE_PAID:
            text = (
                f"Incurred at the first age is already {incurred:.0%} of its last amount, when {paid:.0%} is paid, so "
                "it seems to include IBNR. If it does, give paid plus case reserves alone, or leave incurred out."
            )
            notices.append(Notice("incurred_includes_ibnr", text))
    if triangle.premium is not None and options.exposure == "premium" and not history.priced:
        text = "Premium is not used, as it is missing or not positive for some origin."
        notices.append(Notice("premium_unused", text))
    taken = {"exposure", "youngest_premium", "expected_loss_ratio"}
    if unused := set(options.model_dump(exclude_defaults=True)) - taken:
        text = f"This model does not use {', '.join(sorted(unused))}; its one prior is expected_loss_ratio."
        notices.append(Notice("unused_setting", text))
    return tuple(notices)


def on_the_result(forecast: Forecast, history: History, projection: Projection, unit: float) -> tuple[Notice, ...]:
    """One paragraph, if the reserve to the last age is far from a chain ladder's or below the case reserves."""
    triangle, reserves = forecast.triangle, forecast.unpaid().sum(axis=1)
    reserve, (low, high) = reserves.mean(), np.quantile(reserves, FAR_QUANTILES)
    spec, found = amount_format(high), []
    for loss in ("paid", "incurred")[: 1 if history.incurred is None else 2]:
        with suppress(InputError):
            other = chain_ladder(triangle, loss).projected[:, -1].sum() - forecast.latest.sum()
            if loss == "incurred" and forecast.beyond is not None:
                other -= forecast.beyond.sum(axis=1).mean()
            if abs(other - reserve) > FAR_SHARE * abs(reserve) and not low <= other <= high:
                found.append(f"far {'below' if reserve < other else 'above'} the {loss} chain ladder's {other:{spec}}")
    case = unit * history.grid.at_latest(history.case).sum()
    if forecast.beyond is not None and reserve + forecast.beyond.sum(axis=1).mean() < case:
        found.append(f"below the case reserves of {case:{spec}}, even with those that stay open")
    if not found:
        return ()
    lead = f"Payments to the last age, {reserve:{spec}}, are {' and '.join(found)}."
    return (Notice("model_far_from_data", " ".join([lead, *_reasons(history, projection, unit, spec)])),)


def _reasons(history: History, p: Projection, unit: float, spec: str) -> list[str]:
    by_paid, by_case = unit * p.by_paid.sum(), unit * p.by_case.payments.sum()
    paid = (
        f"Past payments give {by_paid:{spec}}, once recent diagonals count most and young origins lean on the others."
    )
    reasons = [paid]
    if history.incurred is not None:
        size = np.abs(p.payments).sum(axis=1) + 1e-12
        drift = unit * p.by_case.movements.sum()
        reasons.append(
            f"The case reserves give {by_case:{spec}}, as incurred is expected to {'rise' if drift > 0 else 'fall'} by "
            f"{abs(drift):{spec}}, and that route has {1 - np.average(p.paid_weight, weights=size):.0%} of the weight."
        )
    reasons += [
        f"It is moved by {np.expm1(effect):+.0%} as {SIGNS[sign][int(effect > 0)]}."
        for sign, effect in p.effects.items()
        if abs(effect) > MATERIAL_EFFECT
    ]
    return reasons
