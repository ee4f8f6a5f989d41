"""The risk of a tail that reaches the booked ultimates through the other loss, and so not through the spread."""

from dataclasses import replace

import numpy as np

from runoff.booking.estimates import Estimates
from runoff.booking.fitted_models import FittedModel
from runoff.booking.plan import tail_of_the_models
from runoff.core.tail import AppliedTail
from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.methods.tails.apply import with_tail
from runoff.methods.tails.expected import auto_estimate
from runoff.methods.tails.options import SelectedTail, TailOptions

OTHER_LOSS = {"paid": "incurred", "incurred": "paid"}


def with_the_other_tail(model: FittedModel, shares: Array) -> FittedModel:
    """The model, with the other loss's tail in place of its own for these shares of each origin.

    That is so only where the other tail is the more uncertain, as the model's own still covers all that is unpaid.
    """
    forecast = model.forecast
    options = _in_the_models_terms(model.estimates, forecast.loss) if shares.any() else None
    if options is None:
        return model
    other = with_tail(replace(forecast, tail=None), options, model.job.request.seed).tail
    assert other is not None
    own = forecast.tail or replace(other, amounts=0 * other.amounts, growth=0 * other.growth)
    if (other.amounts @ shares).std() <= (own.amounts @ shares).std():
        return model
    mixed = AppliedTail(
        kind=own.kind,
        factor=own.factor,
        amounts=own.amounts + shares * (other.amounts - own.amounts),
        growth=own.growth + shares * (other.growth - own.growth),
        pattern=own.pattern,
    )
    return replace(model, forecast=replace(forecast, tail=mixed))


def _in_the_models_terms(estimates: Estimates, loss: str) -> SelectedTail | None:
    """The tail on `loss` that reaches the same ultimate as the other loss's. None if that one adds no uncertainty."""
    other_loss = OTHER_LOSS[loss]
    try:
        factor = estimates.tail_factor(other_loss)
        other = tail_of_the_models(estimates, other_loss)
    except InputError:
        return None
    keeps_fitted_risk = isinstance(other, SelectedTail) and other.risk_of is not None
    if not (other.sd or other.is_fitted or keeps_fitted_risk):
        return None
    if other.factor == "auto" and other == estimates.tail_options(loss):  # it takes both losses to one ultimate
        return None
    incurred_over_paid = 1 + float(np.mean(auto_estimate(estimates.real).still_open))
    conversion = incurred_over_paid if loss == "paid" else 1 / incurred_over_paid
    return SelectedTail.model_construct(
        factor=factor * conversion,
        sd=other.sd * conversion,
        years=other.years,
        risk_of=None if other.sd else TailOptions(factor="auto"),
    )
