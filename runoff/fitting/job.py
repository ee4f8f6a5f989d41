"""One fit, complete in itself, and the key that it is stored under."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from runoff.core.code_digest import code_digest
from runoff.core.forecast import Forecast
from runoff.core.liability import latest_of
from runoff.core.notice import Notice
from runoff.core.seed_stability import checked
from runoff.core.settings_base import Options
from runoff.core.triangle import Array
from runoff.engines.sampler import ENGINES
from runoff.errors import InputError, listed
from runoff.fitting import storage
from runoff.methods.exposure import ExposureOptions, premium_is_to_date
from runoff.methods.factors import Window, window_notices
from runoff.methods.negative_reserve import with_sign_checked
from runoff.methods.tails.apply import two_tails, with_tail
from runoff.methods.tails.options import TailOptions
from runoff.models.base import Model, Request

MOST_SIMULATED_CELLS = 200_000_000
KEPT_OF_INCURRED = 0.85  # a cut that releases more than the rest of what is incurred is not believed


@dataclass(frozen=True)
class Job:
    """It refers to no file, so it can be sent to another machine."""

    name: str
    model: Model
    request: Request[Any]
    parts: tuple["Job", ...] = ()
    tail: TailOptions = TailOptions()  # noqa: RUF009  (added by `finish`, so it is no part of the key)

    @cached_property
    def key(self) -> str:
        """A hash of the known data, the model's settings, the seed, the engine and the code."""
        request, triangle = self.request, self.request.triangle
        measures = [m for m in triangle.values if m in (request.loss, *self.model.needs, *self.model.uses)]
        content = {
            "format": storage.FORMAT,
            "triangle": [triangle.key, triangle.origins, triangle.starts, triangle.ages, triangle.valuation],
            "values": {measure: triangle.values[measure].tolist() for measure in measures},
            "premium": None if triangle.premium is None else triangle.premium.tolist(),
            "model": [
                self.name,
                request.loss,
                request.options.model_dump(mode="json"),
                request.draws,
                request.seed,
                request.run_seed,
                None if request.earned is None else request.earned.tolist(),
            ],
            "code": [
                code_digest(self.model.module),
                code_digest(__name__),
                request.source,
                [part.key for part in self.parts],
            ],
        }
        if request.source:
            content["sampler"] = [ENGINES[request.sampler.engine].version(), request.sampler.options.model_dump()]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()

    def run(self, parts: tuple[Forecast, ...] | None = None) -> tuple[Forecast, ...]:
        """Fit the model; `parts` are the forecasts of `self.parts`, if they are already at hand."""
        request = self.request
        request.triangle.require_sound((request.loss, *self.model.needs, *self.model.uses))
        _require_work(request)
        if tailed := [part.name for part in self.parts if part.own_tail.given]:
            raise InputError(f"{tailed[0]} has a tail of its own; give the tail to the {self.name} instead")
        if parts is None:
            parts = tuple(pick(part.run(), request.loss) for part in self.parts)
        with np.errstate(over="ignore", invalid="ignore"):
            forecasts = tuple(_compact(f, self.name) for f in self.model.run(replace(request, parts=parts)))
        if not all(np.isfinite(forecast.development).all() for forecast in forecasts):
            raise InputError(f"{self.name} gives infinite or undefined amounts for {request.triangle.name}")
        return tuple(checked(_cut(forecast, request.earned)) for forecast in forecasts)

    def with_parts(self) -> Iterator["Job"]:
        """This job, and every job that it is built from."""
        yield self
        for part in self.parts:
            yield from part.with_parts()

    @property
    def is_anchored(self) -> bool:
        """Whether its level rests on an expected loss ratio that the user gave."""
        return any(getattr(job.request.options, "expected_loss_ratio", None) for job in self.with_parts())

    @property
    def losses(self) -> tuple[str, ...]:
        """Those that one run forecasts."""
        return self.model.losses if self.model.joint else (self.request.loss,)

    @property
    def own_tail(self) -> TailOptions:
        return own_tail(self.request.options)

    def finish(self, forecast: Forecast) -> Forecast:
        """One of this job's forecasts, taken to ultimate."""
        if self.tail.given and self.own_tail.given:
            raise two_tails(self.name)
        tail = self.tail if self.tail.given else self.own_tail
        forecast = with_tail(with_sign_checked(forecast), tail, self.request.seed)
        options = self.request.options
        notices = forecast.notices + _earned_note(forecast, options)
        if isinstance(options, Window):
            notices += window_notices(forecast.triangle, options)
        return replace(forecast, notices=notices)

    def tail_figures(self, forecast: Forecast) -> dict[str, float]:
        """The factor of a finished forecast's tail. With none, what `auto` would give, if the data support it.

        An expected loss ratio would be shared out between triangle and tail, so then only a new fit gives the amount.
        """
        if forecast.tail:
            return {"tail_factor": forecast.tail.factor}
        try:
            tail = with_tail(forecast, TailOptions(factor="auto"), self.request.seed).tail
        except InputError:
            return {}
        assert tail is not None
        figures = {"auto_tail_factor": tail.factor}
        if not self.is_anchored:
            figures["auto_tail_amount"] = float(tail.amounts.mean(axis=0) @ forecast.earned_shares)
        return figures


def own_tail(options: Options) -> TailOptions:
    """The tail among a model's options, unless it is of a kind that the model simulates itself."""
    tail = getattr(options, "tail", None)
    return tail if isinstance(tail, TailOptions) else TailOptions()


def pick(forecasts: tuple[Forecast, ...], loss: str) -> Forecast:
    """The forecast of one loss, from a fit that may have made two."""
    for forecast in forecasts:
        if forecast.loss == loss:
            return forecast
    raise InputError(f"{forecasts[0].model} does not forecast {loss} losses")


def _require_work(request: Request[Any]) -> None:
    triangle = request.triangle
    cells = int(triangle.future(request.loss).sum())
    if len(triangle.ages) < 2:
        raise InputError(f"too few cells: {triangle.name} has one age, and so no development to learn from")
    if not cells:
        raise InputError(
            f"every origin of {triangle.name} has reached the last age, so there is nothing to forecast; "
            "to hold the later cells out as outcomes, give the valuation date (--as-of, or pull.read.as_of)"
        )
    if cells * request.draws > MOST_SIMULATED_CELLS:
        raise InputError(
            f"{request.draws:,} draws of {cells:,} future cells pass the limit of {MOST_SIMULATED_CELLS:,} amounts: "
            f"use at most {MOST_SIMULATED_CELLS // cells:,} draws, or a coarser grain"
        )


def _compact(forecast: Forecast, name: str) -> Forecast:
    """Name the forecast, store it in single precision, and add the notices that hold for any model."""
    triangle = forecast.triangle
    notices = forecast.notices
    if overdue := triangle.cells(triangle.future(forecast.loss) & (triangle.calendar <= 0)):
        text = (
            f"The latest diagonal lacks {listed(overdue)}. These cells are forecast, "
            "so the reserve includes amounts that may already have been paid."
        )
        notices += (Notice("latest_cells_missing", text),)
    return replace(
        forecast,
        model=name,
        development=np.ascontiguousarray(forecast.development, np.float32),
        beyond=None if forecast.beyond is None else forecast.beyond.astype(np.float32),
        a_priori=None if forecast.a_priori is None else forecast.a_priori.astype(np.float32),
        notices=notices,
    )


def _cut(forecast: Forecast, earned: Array | None) -> Forecast:
    """Mark the earned shares, unless the model has. Losses above an origin's earned ultimate disprove its share."""
    if earned is None or forecast.earned is not None:
        return forecast
    triangle, latest = forecast.triangle, forecast.latest[-1]
    whole, paid = latest + forecast.unpaid()[:, -1].mean(), latest_of(triangle, "paid")[-1]
    certain = np.fmax(paid, KEPT_OF_INCURRED * latest)
    if earned[-1] * whole < certain and latest < whole:
        raise InputError(
            f"origin {triangle.origins[-1]} of {triangle.name} counts as {earned[-1]:.0%} earned, but has "
            f"{forecast.loss} {latest / whole:.0%} of what {forecast.model} expects of all of it, so its losses "
            "do not fall evenly; give the share that has happened (--earned, or fit.earned in params.yaml)"
        )
    return replace(forecast, earned=earned)


def _earned_note(forecast: Forecast, options: Options) -> tuple[Notice, ...]:
    triangle = forecast.triangle
    if forecast.earned is None or forecast.earned[-1] == 1:
        return ()
    text = (
        f"Origin {triangle.origins[-1]} counts as {forecast.earned[-1]:.0%} earned, and the rest is shown apart as "
        "unearned; --earned or fit.earned sets another share."
    )
    if triangle.premium is not None and isinstance(options, ExposureOptions) and options.youngest_premium == "auto":
        basis = "that earned so far" if premium_is_to_date(triangle, options) else "the whole"
        text += f" Its premium is taken as {basis}; the prior youngest_premium says otherwise."
    return (Notice("part_earned", text, origins=triangle.origins[-1:]),)
