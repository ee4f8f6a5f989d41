"""The functions of the Python API."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from runoff.booking.book import Book
from runoff.booking.booking_result import Booking, bookings_of
from runoff.booking.fitted_models import FreshFits
from runoff.booking.plan import BookSettings
from runoff.booking.selections_file import read_selections
from runoff.core.forecast import Forecast
from runoff.core.settings_base import parse
from runoff.core.triangle import LOSSES, Triangle
from runoff.engines.sampler import choose_engine
from runoff.errors import InputError, RunoffWarning
from runoff.fitting.defaults import usual_models
from runoff.fitting.job import pick
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings, ModelKey
from runoff.fitting.unused_settings import unused_settings
from runoff.intake.chainladder_objects import chainladder_table
from runoff.intake.read_options import ReadOptions
from runoff.intake.reader import Reading, Source, read
from runoff.methods.tails.options import TailOptions, TailSettings
from runoff.models.registry import BOOKING_MODELS
from runoff.result import Backtest, Result
from runoff.scoring import hindsight


def read_triangle(source: Source | Sequence[Source], *, premium: Source | None = None, **options: Any) -> Triangle:
    """Read one triangle from a file, several files or a DataFrame. The options are those of docs/input-files.md."""
    return _read(source, premium, options).only()


def read_triangles(
    source: Source | Sequence[Source], *, premium: Source | None = None, **options: Any
) -> list[Triangle]:
    """Read every line and group, with the options of `read_triangle`."""
    return _read(source, premium, options).triangles


def from_chainladder(triangle: Any, *, premium: Source | None = None, **options: Any) -> Triangle:
    """Convert a `chainladder.Triangle`, with the options of `read_triangle`."""
    return _read(
        chainladder_table(triangle), premium, {"incremental": False, "development_unit": "months", **options}
    ).only()


def fit(
    triangle: Triangle,
    model: str = "recommended",
    *,
    loss: str | None = None,
    draws: int = 10_000,
    seed: int = 1,
    engine: str = "auto",
    priors: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    sampler: Mapping[str, Any] | None = None,
    tail: float | str | Mapping[str, Any] = 1.0,
    tail_sd: float = 0.0,
    floor: float | None = None,
    earned: float | None = None,
) -> Result:
    """Fit a model to the known cells of a triangle.

    `priors`, `options` and `sampler` take what `fit.priors`, `fit.options.MODEL` and `fit.sampler` take in params.yaml.
    `loss` defaults to the model's usual one, or the only one that the triangle has. `tail` is a factor, `auto`, a
    curve, or what `tail.paid` takes in params.yaml.
    """
    values = {"models": [model], "draws": draws, "engine": engine, "priors": priors or {}, "sampler": sampler or {}}
    settings = parse(FitSettings, values | {"earned": earned, "options": {model: dict(options or {})}})
    asked = _tail_values(tail)
    if tail_sd and "sd" in asked:
        raise InputError("give the tail's sd once, in tail or in tail_sd")
    result = fit_with(triangle, model, loss, settings, seed, parse(TailOptions, {"sd": tail_sd} | asked, "tail"), floor)
    _warn(result.warnings)
    return result


def fit_with(
    triangle: Triangle,
    model: str,
    loss: str | None,
    settings: FitSettings,
    seed: int,
    tail: TailOptions,
    floor: float | None,
) -> Result:
    if not isinstance(triangle, Triangle):
        raise InputError(
            f"fit takes a Triangle, from read_triangle or from_chainladder, not a {type(triangle).__name__}"
        )
    if floor is not None and not floor > 0:
        raise InputError(f"the floor must be positive, not {floor}")
    loss = loss or settings.usual_loss(model, triangle)
    if loss not in LOSSES:
        raise InputError(f"unknown loss {loss!r}; choose from {', '.join(LOSSES)}")
    triangle = triangle.floored(floor)
    job = plan(triangle, model, loss, settings, seed, choose_engine(settings.engine), os.cpu_count() or 1, tail=tail)
    forecast = job.finish(pick(job.run(), loss))
    forecast = replace(forecast, notices=unused_settings(settings, job) + forecast.notices)
    return Result(triangle, forecast, job, settings)


def book(
    triangle: Triangle,
    selections: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    *,
    models: str | Sequence[str] = (),
    draws: int = 10_000,
    seed: int = 1,
    engine: str = "auto",
    priors: Mapping[str, Any] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    tail: float | str | Mapping[str, Any] = 1.0,
    earned: float | None = None,
) -> Booking:
    """Apply selections, from a file or a dict, to a triangle. Origins with none take the first model's mean.

    The models that they name are fitted, with `models` or else `recommended` and `mack`. `options` are by model, and
    `tail` serves wherever the selections give none.
    """
    if not isinstance(triangle, Triangle):
        raise InputError(f"book takes a Triangle, from read_triangle, not a {type(triangle).__name__}")
    chosen = read_selections(selections)
    if triangle.beside or not chosen.names(triangle.line):
        chosen.require_lines([triangle.line, *triangle.beside])
    values = {"draws": draws, "engine": engine, "priors": priors or {}, "options": options or {}, "earned": earned}
    usual_tail = parse(TailOptions, _tail_values(tail), "tail")
    settings = file_book_settings(
        [models] if isinstance(models, str) else models,
        parse(FitSettings, values),
        seed,
        TailSettings(paid=usual_tail, incurred=usual_tail),
    )
    (booking,) = bookings_of(Book([triangle], chosen, settings, FreshFits()))
    _warn(booking.warnings)
    return booking


def file_book_settings(models: Sequence[str], settings: FitSettings, seed: int, tails: TailSettings) -> BookSettings:
    """For a book outside a workspace. The first of `models` is the headline; with none, the usual ones serve."""
    asked = tuple(map(ModelKey.parse, models))
    for key in asked:
        settings.resolve(key.model)  # an unknown one is refused
    usual = tuple(map(ModelKey.parse, BOOKING_MODELS))
    return BookSettings(
        fit=settings,
        tails=tails,
        seed=seed,
        engine=choose_engine(settings.engine),
        compared=asked or usual,
        headlines=asked[:1] or usual,
        cores=os.cpu_count() or 1,
    )


def backtest(
    triangles: Triangle | Sequence[Triangle],
    models: str | Sequence[str] | None = None,
    *,
    cuts: int = 3,
    draws: int = 2000,
    seed: int = 1,
    engine: str = "auto",
    priors: Mapping[str, Any] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
) -> Backtest:
    """Refit each model as at each of the last `cuts` years, and score the payments that followed.

    A model is a name, or `name:incurred` to score incurred development; `options` are by model. By default they are
    the usual models that the data can feed.
    """
    triangles = [triangles] if isinstance(triangles, Triangle) else list(triangles)
    if not triangles or not all(isinstance(triangle, Triangle) for triangle in triangles):
        raise InputError("backtest takes one or more Triangles, from read_triangle or read_triangles")
    loss = "paid" if any("paid" in triangle.values for triangle in triangles) else "incurred"
    values = {"draws": draws, "engine": engine, "priors": priors or {}, "options": options or {}, "earned": 1}
    if not models:
        usual = usual_models(triangles, parse(FitSettings, values).priors.exposure == "flat")
        models = [name for name, each in parse(FitSettings, {"models": usual or ["mack"]}).wanted() if each == loss]
    names = [name if ":" in name else f"{name}:{loss}" for name in ([models] if isinstance(models, str) else models)]
    settings, count = (
        parse(FitSettings, values | {"models": names}),
        parse(hindsight.HindsightSettings, {"cuts": cuts}).cuts,
    )
    chosen_engine = choose_engine(settings.engine)
    rows = []
    for now in triangles:
        for then in hindsight.earlier(now, count):
            for key in settings.wanted():
                refit = partial(_fitted, then, key, settings, seed, chosen_engine)
                rows.append(hindsight.row_key(now, then, *key) | hindsight.scores_of_refit(refit, then))
    forecasts = pd.DataFrame(rows, columns=hindsight.COLUMNS).drop(columns="key")
    if forecasts["percentile"].isna().all():
        why = forecasts["cause"].iloc[0] if rows else f"a cut must leave {hindsight.FEWEST_AGES} ages"
        raise InputError(f"nothing could be back-tested: {why}")
    return Backtest(forecasts.assign(cause=[row.get("cause", "") for row in rows]))


def _fitted(triangle: Triangle, key: ModelKey, settings: FitSettings, seed: int, engine: str) -> Forecast:
    return pick(plan(triangle, *key, settings, seed, engine, os.cpu_count() or 1).run(), key.loss)


def _tail_values(tail: float | str | Mapping[str, Any]) -> dict[str, Any]:
    return dict(tail) if isinstance(tail, Mapping) else {"factor": tail}


def _read(source: Any, premium: Source | None, options: Mapping[str, Any]) -> Reading:
    reading = read(source if isinstance(source, list | tuple) else [source], parse(ReadOptions, options), premium)
    _warn(reading.notes, depth=4)
    return reading


def _warn(messages: Iterable[str], depth: int = 3) -> None:
    for message in messages:
        warnings.warn(message, RunoffWarning, stacklevel=depth)
