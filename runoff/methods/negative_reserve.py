"""This module checks that a model does not expect money back from a triangle that shows no sign of it."""

from dataclasses import replace

from runoff.core import liability
from runoff.core.csv_tables import amount_format
from runoff.core.forecast import Forecast
from runoff.core.notice import Notice
from runoff.errors import InputError
from runoff.methods.chain_ladder import chain_ladder

CODE = "negative_forecast"
# The mean must be this many Monte Carlo errors below zero, as a nearly closed book's may fall either side by chance.
CLEAR_OF_NOISE = 3


def with_sign_checked(forecast: Forecast) -> Forecast:
    """Mark a forecast as unstable if it ends below what is paid while the chain ladder ends above.

    That is an artefact of a model whose assumptions the triangle breaks, as when `scc` reads a change in the loss ratio
    as falling development. The forecast is kept, so that a back-test still counts it against the model.
    """
    paid = liability.latest_of(forecast.triangle, "paid").sum()
    totals = forecast.total()
    unpaid = totals.mean() - paid
    monte_carlo_error = totals.std() / forecast.draws**0.5
    if not unpaid < -CLEAR_OF_NOISE * monte_carlo_error:
        return forecast
    try:
        ladder = chain_ladder(forecast.triangle, forecast.loss)
    except InputError:
        return forecast
    unpaid_by_factors = ladder.projected[:, -1].sum() - paid
    if unpaid_by_factors <= 0:
        return forecast
    spec = amount_format(unpaid)
    text = (
        f"It expects payments of {unpaid:{spec}} to the last age, where the {forecast.loss} chain ladder leaves "
        f"{unpaid_by_factors:{spec}} to pay, so the model does not suit this triangle. Choose another."
    )
    notice = Notice(CODE, text, unpaid_by_factors - unpaid)
    return replace(forecast, unstable=True, notices=(*forecast.notices, notice))


def require_credible_sign(forecast: Forecast) -> None:
    """Refuse to book, or to hold a margin for, a forecast that `with_sign_checked` has marked."""
    if any(notice.code == CODE for notice in forecast.notices):
        raise InputError(f"{forecast.model} gives a negative reserve for {forecast.triangle.name}, against the data")
