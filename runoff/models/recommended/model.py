"""The recommended model of paid losses: incurred losses develop, and paid losses close the gap to them."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from runoff.core.forecast import Forecast, to_last_age
from runoff.core.lognormal import log_positive
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.errors import InputError, listed
from runoff.methods.chain_ladder import chain_ladder
from runoff.methods.exposure import exposure
from runoff.models.base import FutureGaussian, Model, Request
from runoff.models.cross_classified import csr
from runoff.models.cross_classified.log_data import SettlementPriors
from runoff.models.recommended import recursion

ELEMENTS_AT_ONCE = 4_000_000
LEAST_INCURRED = 0.8  # of paid, on the latest diagonal; recoveries explain less than that
LARGE_THIN_LINK = 1.25  # a factor that is named if it rests on one or two origins
FAR_FROM_CHAIN_LADDER = 3  # standard errors


@dataclass(frozen=True, eq=False)
class Fit:
    triangle: Triangle
    log_exposure: Array  # (origin,)
    constants: recursion.Constants
    links: recursion.Links

    @property
    def future(self) -> Array:
        return self.triangle.future("paid")

    @property
    def periods(self) -> Array:
        return np.maximum(self.triangle.calendar, 1)

    @property
    def noise_count(self) -> int:
        return recursion.noise_count(self.future, self.periods)

    def logs(self, spread: Array, trust: Array, noise: Array) -> Array:
        """Log paid at the future cells and then log incurred, `(..., cell, column)`."""
        ratios, gaps = recursion.propagate(self.links, self.future, self.periods, spread, trust, noise, self.constants)
        incurred = ratios + self.log_exposure[np.nonzero(self.future)[0], None]
        return np.concatenate([incurred - gaps, incurred], axis=-2)


def run(request: Request[SettlementPriors]) -> tuple[Forecast, ...]:
    triangle, rng = request.triangle, request.rng()
    if request.loss != "paid":
        raise InputError("the recommended model forecasts paid losses; for incurred ones use cay or ipi")
    if not _has_incurred(triangle):
        note = "There are no incurred losses, so this is the CSR model, whose back-test record applies."
        return tuple(replace(each, warnings=(note, *each.warnings)) for each in csr.MODEL.run(request))
    fit = _fit(triangle, request.options)
    spread, trust = recursion.spread_and_trust(rng.standard_normal((2, request.draws)), fit.constants)
    origin = np.nonzero(fit.future)[0]
    latest = {measure: triangle.latest_diagonal(measure) for measure in LOSSES}
    development, still_open = np.empty((request.draws, len(origin)), np.float32), []
    size = max(1, ELEMENTS_AT_ONCE // fit.noise_count)
    for some in (slice(start, start + size) for start in range(0, request.draws, size)):
        noise = rng.standard_normal((fit.noise_count, len(spread[some])))
        paid, incurred = np.split(np.exp(fit.logs(spread[None, some], trust[None, some], noise)).T, 2, axis=1)
        development[some] = paid - latest["paid"][origin]
        still_open.append(to_last_age(incurred - paid, fit.future))
    beyond = np.concatenate(still_open) + np.where(fit.future[:, -1], 0, latest["incurred"] - latest["paid"])
    forecast = Forecast(
        triangle,
        "paid",
        development,
        parameters={"spread_and_trust": np.column_stack([spread, trust])},
        beyond=beyond,
        details={"errors": np.pad(fit.links.residuals, ((0, 0), (1, 0)), constant_values=np.nan)},
    )
    warnings = _warnings(forecast, request.options) + _sanity(forecast, fit.links)
    return (replace(forecast, warnings=warnings),)


def future(forecast: Forecast, options: SettlementPriors, draws: Array) -> FutureGaussian:
    """Given spread and trust the recursion is affine, so unit noises give its loadings."""
    if not _has_incurred(forecast.triangle):
        return csr.FAMILY.future(forecast, options, draws)
    fit = _fit(forecast.triangle, options)
    spread, trust = forecast.parameters["spread_and_trust"][draws].T[:, :, None, None]
    logs = fit.logs(spread, trust, np.eye(fit.noise_count, fit.noise_count + 1, k=1))
    loadings = logs[:, :, 1:] - logs[:, :, :1]
    return FutureGaussian(LOSSES, logs[:, :, 0], loadings @ loadings.mT)


def _has_incurred(triangle: Triangle) -> bool:
    return "incurred" in triangle.values and not np.isnan(triangle.known("incurred")).all()


def _has_premium(triangle: Triangle, options: SettlementPriors) -> bool:
    return triangle.premium is not None and not np.isnan(triangle.premium).any() and options.exposure == "premium"


def _fit(triangle: Triangle, options: SettlementPriors) -> Fit:
    constants, paid = recursion.Constants(), triangle.known("paid")
    if not _has_premium(triangle, options):
        constants, options = replace(constants, pull_of_ratio=0), options.model_copy(update={"exposure": "flat"})
    log_exposure, incurred = np.log(exposure(triangle, "incurred", options)), log_positive(triangle.known("incurred"))
    gap = np.where((paid <= 0) & ~np.isnan(incurred), recursion.WIDEST_GAP, incurred - log_positive(paid))
    _require_cells(triangle, ~np.isnan(gap))
    links = recursion.estimate(
        incurred - log_exposure[:, None],
        gap,
        np.exp(log_exposure),
        triangle.latest_age("paid"),
        -np.minimum(triangle.calendar[:, 1:], 0) * triangle.step / 12,
        triangle.step / 12,
        constants,
    )
    return Fit(triangle, log_exposure, constants, links)


def _require_cells(triangle: Triangle, usable: Array) -> None:
    ahead, latest = triangle.future("paid"), triangle.latest_age("paid")
    start = np.arange(len(triangle.ages)) == latest[:, None]
    if (uneven := latest != triangle.latest_age("incurred")).any():
        raise InputError(
            f"paid and incurred end at different ages in origin {triangle.origins[uneven.argmax()]} of "
            f"{triangle.name}, and the recommended model starts from both; complete the latest diagonal, or use ipi"
        )
    if cells := triangle.cells(start & ~usable & ahead[:, -1:]):
        raise InputError(
            f"the recommended model develops the latest incurred amount, which in {triangle.name} is not positive at "
            f"{listed(cells)}; use bf, or a lognormal model with an expected_loss_ratio"
        )
    paid, incurred = (triangle.latest_diagonal(measure).sum() for measure in LOSSES)
    if incurred < LEAST_INCURRED * paid:
        raise InputError(
            f"the recommended model develops paid towards incurred, but in {triangle.name} the latest incurred is "
            f"{incurred:,.6g} and paid is {paid:,.6g}; check that both are in one unit and on one basis, or use csr"
        )
    links = usable[:, :-1] & usable[:, 1:]
    if (unseen := ahead[:, 1:].any(axis=0) & ~links.any(axis=0)).any():
        first, second = triangle.ages[unseen.argmax() :][:2]
        raise InputError(f"no origin of {triangle.name} has paid and positive incurred at {first} and {second} months")
    if links.sum() < links.any(axis=0).sum() + 3:
        raise InputError(
            f"too few cells: {triangle.name} has {links.sum()} link ratios, and this model needs 3 more than one an age"
        )


def _warnings(forecast: Forecast, options: SettlementPriors) -> tuple[str, ...]:
    triangle, incurred = forecast.triangle, forecast.triangle.known("incurred")
    steep = np.abs(np.diff(log_positive(incurred), prepend=np.nan)) > recursion.LARGEST_LINK
    texts = []
    if cells := triangle.cells(incurred <= 0):
        texts.append(f"Left out of the fit, as the model needs positive amounts: incurred, {listed(cells, 10)}.")
    if cells := triangle.cells(steep):
        texts.append(
            f"A link ratio counts as at most {np.exp(recursion.LARGEST_LINK):.1f}, up or down, "
            f"so the forecast is biased unless these are outliers: {listed(cells)}."
        )
    if not _has_premium(triangle, options):
        texts.append("Without premium for every origin, none is drawn towards the usual loss ratio.")
    if (triangle.origin_months, triangle.step) != (12, 12):
        texts.append("This model was tuned and back-tested on annual triangles only; compare it with csr and ipi.")
    if options != SettlementPriors(exposure=options.exposure):
        texts.append("This model takes none of the priors that you set.")
    return tuple(texts)


def _sanity(forecast: Forecast, links: recursion.Links) -> tuple[str, ...]:
    """Signs that a few cells drive the result."""
    triangle, total, texts = forecast.triangle, forecast.total(), []
    thin = (~np.isnan(links.residuals)).sum(axis=0) <= 2
    for link in np.flatnonzero(thin & (np.abs(links.drift) > np.log(LARGE_THIN_LINK))):
        texts.append(
            f"The incurred factor of {np.exp(links.drift[link]):.2f} from {triangle.ages[link]} to "
            f"{triangle.ages[link + 1]} months rests on one or two origins, and is applied to every later one."
        )
    with suppress(InputError):
        others = np.array([chain_ladder(triangle, loss).projected[:, -1].sum() for loss in LOSSES])
        if abs(total.mean() - np.clip(total.mean(), others.min(), others.max())) > FAR_FROM_CHAIN_LADDER * total.std():
            texts.append(
                f"The total of {total.mean():,.0f} at the last age is far from the chain ladder's, which is "
                f"{others[0]:,.0f} on paid and {others[1]:,.0f} on incurred. Look for odd cells in the link ratios."
            )
    return tuple(texts)


MODEL = Model(
    "Incurred development and the closing of case reserves; csr where there is no incurred",
    __name__,
    run,
    SettlementPriors,
    needs=("incurred",),
    program=csr.MODEL.program,
    future=future,
    only_exact=True,
)
