"""A `Job` is one fit, complete in itself, with the key that it is stored under."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from runoff.core.code_digest import code_digest
from runoff.core.forecast import Forecast
from runoff.core.notice import Notice
from runoff.core.seed_stability import with_stability_checked
from runoff.core.settings_base import Options
from runoff.engines.sampler import ENGINES
from runoff.errors import InputError, listed
from runoff.fitting import storage
from runoff.fitting.part_earned import part_earned_notices, with_earned_shares
from runoff.methods.factors import Window, window_notices
from runoff.methods.negative_reserve import with_sign_checked
from runoff.methods.tails.apply import two_tails_error, with_tail
from runoff.methods.tails.options import TailOptions
from runoff.models.base import Model, Request

MOST_SIMULATED_CELLS = 200_000_000  # draws times future cells: 800 MB in single precision


@dataclass(frozen=True)
class Job:
    """A job holds all that it takes to fit one model to one triangle.

    It refers to no file, so it can be sent to another machine. `run` forecasts to the last age, which is what is
    cached under `key`. `finish` then takes a forecast to ultimate.

    Attributes:
        name: The model's name in the settings, which may be one that the user defined.
        model: The kind of model.
        request: The known data, options, draws and seed.
        parts: The jobs of the models that this one is built from.
        tail: The tail that `finish` adds. It is no part of the key.
    """

    name: str
    model: Model
    request: Request[Any]
    parts: tuple["Job", ...] = ()
    tail: TailOptions = TailOptions()  # noqa: RUF009  (it is immutable)

    @cached_property
    def key(self) -> str:
        """A hash of the known data, the model's settings, the seed, the engine and the code."""
        request = self.request
        triangle = request.triangle
        measures = [measure for measure in triangle.values if measure in self._inputs]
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

    @property
    def is_anchored(self) -> bool:
        """Whether its level rests on an expected loss ratio that the user gave."""
        return any(getattr(job.request.options, "expected_loss_ratio", None) for job in self.with_parts())

    @property
    def losses(self) -> tuple[str, ...]:
        """The losses that one run forecasts."""
        return self.model.losses if self.model.joint else (self.request.loss,)

    def with_parts(self) -> Iterator["Job"]:
        """Yield this job, and every job that it is built from."""
        yield self
        for part in self.parts:
            yield from part.with_parts()

    def run(self, parts: tuple[Forecast, ...] | None = None) -> tuple[Forecast, ...]:
        """Fit the model, and check what it gives.

        Args:
            parts: The forecasts of `self.parts`, if they are already at hand. Otherwise those jobs are run too.

        Returns:
            A forecast to the last age for each of `losses`.
        """
        request = self.request
        request.triangle.require_sound(self._inputs)
        _require_feasible_size(request)
        self._require_parts_without_tails()
        if parts is None:
            parts = tuple(forecast_of_loss(part.run(), request.loss) for part in self.parts)
        with np.errstate(over="ignore", invalid="ignore"):  # what overflows is refused below
            forecasts = self.model.run(replace(request, parts=parts))
            forecasts = tuple(_in_single_precision(forecast) for forecast in forecasts)
        if not all(np.isfinite(forecast.development).all() for forecast in forecasts):
            raise InputError(f"{self.name} gives infinite or undefined amounts for {request.triangle.name}")
        return tuple(self._named_and_checked(forecast) for forecast in forecasts)

    def finish(self, forecast: Forecast) -> Forecast:
        """Take one of this job's forecasts to ultimate: add any tail, and the notices about its settings."""
        options = self.request.options
        models_tail = tail_in_options(options)
        if self.tail.given and models_tail.given:
            raise two_tails_error(self.name)
        tail = self.tail if self.tail.given else models_tail
        forecast = with_sign_checked(forecast)
        forecast = with_tail(forecast, tail, self.request.seed)
        notices = forecast.notices + part_earned_notices(forecast, options)
        if isinstance(options, Window):
            notices += window_notices(forecast.triangle, options)
        return replace(forecast, notices=notices)

    def tail_figures(self, forecast: Forecast) -> dict[str, float]:
        """Describe a finished forecast's tail, as columns of its row of scores.

        With no tail, they say what `auto` would give, if the data support it. An expected loss ratio would be shared
        out between triangle and tail, so then only a new fit gives the amount, and it is left out.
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

    @property
    def _inputs(self) -> tuple[str, ...]:
        """The names of the data that the model reads."""
        return (self.request.loss, *self.model.needs, *self.model.uses)

    def _require_parts_without_tails(self) -> None:
        for part in self.parts:
            if tail_in_options(part.request.options).given:
                raise InputError(f"{part.name} has a tail of its own; give the tail to the {self.name} instead")

    def _named_and_checked(self, forecast: Forecast) -> Forecast:
        """Give a model's forecast this job's name and earned shares, and the notices that hold for any model."""
        notices = forecast.notices + _missing_cell_notices(forecast)
        forecast = replace(forecast, model=self.name, notices=notices)
        forecast = with_earned_shares(forecast, self.request.earned)
        return with_stability_checked(forecast)


def tail_in_options(options: Options) -> TailOptions:
    """Get the tail among a model's options. It is empty if there is none, or if the model simulates it itself."""
    tail = getattr(options, "tail", None)
    return tail if isinstance(tail, TailOptions) else TailOptions()


def forecast_of_loss(forecasts: tuple[Forecast, ...], loss: str) -> Forecast:
    """Pick the forecast of one loss, from a fit that may have made two."""
    for forecast in forecasts:
        if forecast.loss == loss:
            return forecast
    raise InputError(f"{forecasts[0].model} does not forecast {loss} losses")


def _require_feasible_size(request: Request[Any]) -> None:
    """Refuse a fit that has nothing to learn from, nothing to forecast, or too much to simulate."""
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


def _in_single_precision(forecast: Forecast) -> Forecast:
    """Halve the room that a forecast's simulated amounts take."""
    return replace(
        forecast,
        development=np.ascontiguousarray(forecast.development, np.float32),
        beyond=None if forecast.beyond is None else forecast.beyond.astype(np.float32),
        a_priori=None if forecast.a_priori is None else forecast.a_priori.astype(np.float32),
    )


def _missing_cell_notices(forecast: Forecast) -> tuple[Notice, ...]:
    """Give a notice if cells that should be known by the valuation date had to be forecast."""
    triangle = forecast.triangle
    overdue = triangle.cells(triangle.future(forecast.loss) & (triangle.calendar <= 0))
    if not overdue:
        return ()
    text = (
        f"The latest diagonal lacks {listed(overdue)}. These cells are forecast, "
        "so the reserve includes amounts that may already have been paid."
    )
    return (Notice("latest_cells_missing", text),)
