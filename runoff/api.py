"""The functions of the Python API that fit, book and back-test. The commands share their last steps."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from runoff.backtest_result import Backtest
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
from runoff.fitting.job import forecast_of_loss
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings, ModelKey
from runoff.fitting.unused_settings import unused_settings
from runoff.methods.tails.options import TailOptions, TailSettings
from runoff.models.registry import BOOKING_MODELS
from runoff.result import Result
from runoff.scoring import hindsight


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
    """Fit one model to the known cells of a triangle, and simulate what is still to come.

    Args:
        triangle: From `read_triangle`.
        model: Its name, such as `"recommended"`, `"mack"` or `"csr"`. The command `runoff models` lists them.
        loss: `"paid"` or `"incurred"`. By default it is the model's usual one, or the only one that the triangle has.
        draws: How many futures to simulate.
        seed: The same seed, data and settings give the same figures.
        engine: What runs a Stan model: `"cmdstan"`, `"stanli"`, or `"auto"` for CmdStan where it is installed.
        priors: What `fit.priors` takes in params.yaml, such as `{"expected_loss_ratio": 0.7}`.
        options: The model's own options, as under `fit.options.MODEL` in params.yaml.
        sampler: What `fit.sampler` takes in params.yaml, such as `{"chains": 2}`.
        tail: Development past the last age: a factor, `"auto"`, the name of a curve, or what `tail.paid` takes in
            params.yaml. With 1, "ultimate" means the last age.
        tail_sd: The standard deviation of the tail factor. A fitted tail has its own, unless this is given.
        floor: Raise cumulative losses to at least this, as Meyers' monograph does with 1.
        earned: The share of the youngest origin's exposure that is over. By default it is the share of its time.

    Returns:
        The fit, with its reserve, distribution and scores.

    Raises:
        InputError: If a setting is wrong, or the triangle cannot support the model or the tail.

    Example:
        >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
        >>> result = runoff.fit(triangle, "mack")
        >>> round(result.reserve), round(result.se)
        (6576, 1442)
    """
    given = {
        "models": [model],
        "draws": draws,
        "engine": engine,
        "priors": priors or {},
        "sampler": sampler or {},
        "earned": earned,
        "options": {model: dict(options or {})},
    }
    settings = parse(FitSettings, given)
    tail_values = _tail_values(tail)
    if tail_sd and "sd" in tail_values:
        raise InputError("give the tail's sd once, in tail or in tail_sd")
    tail_options = parse(TailOptions, {"sd": tail_sd} | tail_values, "tail")
    result = fit_with(triangle, model, loss, settings, seed, tail_options, floor)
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
    """Do what `fit` does, from settings that are parsed already. It warns of nothing, as a command prints its own."""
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
    forecast = job.finish(forecast_of_loss(job.run(), loss))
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
    """Apply an actuary's selections to one triangle, and give the reserve to book with its distribution.

    Args:
        triangle: From `read_triangle`.
        selections: The path of a selections.yaml, or the same content as a dict. An origin for which nothing is
            selected takes the mean of the headline model.
        models: The models to compare the booked reserve with, each as `"name"` or `"name:loss"`. The first is the
            headline model. By default they are `recommended` and `mack`. Any that the selections name is fitted too.
        draws: How many futures each model simulates.
        seed: The same seed, data and settings give the same figures.
        engine: What runs a Stan model, as for `fit`.
        priors: What `fit.priors` takes in params.yaml.
        options: Each model's own options, by the model's name.
        tail: The tail wherever the selections give none, as for `fit`.
        earned: The share of the youngest origin's exposure that is over. By default it is the share of its time.

    Returns:
        The booked ultimates, every method's figure beside them, and the distribution.

    Raises:
        InputError: If a selection is wrong or the data cannot meet it. The message gives its line in the file.

    Example:
        >>> triangle = runoff.read_triangle("examples/three-lines.xlsx", line="Commercial auto")
        >>> runoff.book(triangle, "examples/three-lines-selections.yaml")
        Booked for Commercial auto 1988-1997: ultimate 38,621, unpaid 6,020, IBNR 2,832
    """
    if not isinstance(triangle, Triangle):
        raise InputError(f"book takes a Triangle, from read_triangle, not a {type(triangle).__name__}")
    judgements = read_selections(selections)
    # A triangle that was read alone cannot tell a misspelt line from another file's, if its own line is named.
    if triangle.beside or not judgements.names(triangle.line):
        judgements.require_lines([triangle.line, *triangle.beside])
    usual_tail = parse(TailOptions, _tail_values(tail), "tail")
    given = {"draws": draws, "engine": engine, "priors": priors or {}, "options": options or {}, "earned": earned}
    tails = TailSettings(paid=usual_tail, incurred=usual_tail)
    settings = file_book_settings(_as_list(models), parse(FitSettings, given), seed, tails)
    (booking,) = bookings_of(Book([triangle], judgements, settings, FreshFits()))
    _warn(booking.warnings)
    return booking


def file_book_settings(models: Sequence[str], settings: FitSettings, seed: int, tails: TailSettings) -> BookSettings:
    """The settings of a book outside a workspace.

    `models` are written as `name` or `name:loss`, and the first is the headline. With none, the usual ones serve.
    """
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
    """Test models in hindsight: refit each as at earlier dates, and score the development that followed.

    Args:
        triangles: One triangle, or several.
        models: Each is a name, or `"name:incurred"` to score incurred development. By default they are the usual
            models that the data can feed.
        cuts: How many earlier years to go back to.
        draws: How many futures each refit simulates.
        seed: The same seed, data and settings give the same figures.
        engine: What runs a Stan model, as for `fit`.
        priors: What `fit.priors` takes in params.yaml.
        options: Each model's own options, by the model's name.

    Returns:
        Each forecast against what happened, and the models' ranking.

    Raises:
        InputError: If no model could be scored at any date.

    Example:
        >>> triangle = runoff.read_triangle("examples/three-lines.xlsx", line="Personal auto")
        >>> runoff.backtest(triangle, "mack", cuts=2).forecasts["since"].tolist()
        ['1996-12-31', '1995-12-31']
    """
    triangles = [triangles] if isinstance(triangles, Triangle) else list(triangles)
    if not triangles or not all(isinstance(triangle, Triangle) for triangle in triangles):
        raise InputError("backtest takes one or more Triangles, from read_triangle or read_triangles")
    # An outcome is that of a whole origin, so none is cut to its earned part.
    given = {"draws": draws, "engine": engine, "priors": priors or {}, "options": options or {}, "earned": 1}
    entries = _models_to_test(triangles, _as_list(models or []), parse(FitSettings, given))
    settings = parse(FitSettings, given | {"models": entries})
    cuts = parse(hindsight.HindsightSettings, {"cuts": cuts}).cuts
    rows = [row for triangle in triangles for row in _scores_in_hindsight(triangle, cuts, settings, seed)]
    forecasts = pd.DataFrame(rows, columns=hindsight.COLUMNS).drop(columns="key")
    if forecasts["percentile"].isna().all():
        reason = forecasts["cause"].iloc[0] if rows else f"a cut must leave {hindsight.FEWEST_AGES} ages"
        raise InputError(f"nothing could be back-tested: {reason}")
    return Backtest(forecasts.assign(cause=[row.get("cause", "") for row in rows]))


def _models_to_test(triangles: Sequence[Triangle], asked: list[str], settings: FitSettings) -> list[str]:
    """Entries for `fit.models`: those `asked` for, or else the usual ones. A bare name means paid, if on file."""
    loss = "paid" if any("paid" in triangle.values for triangle in triangles) else "incurred"
    if not asked:
        usual = usual_models(triangles, flat_exposure=settings.priors.exposure == "flat") or ["mack"]
        asked = [key.model for key in parse(FitSettings, {"models": usual}).wanted() if key.loss == loss]
    return [entry if ":" in entry else str(ModelKey(entry, loss)) for entry in asked]


def _scores_in_hindsight(triangle: Triangle, cuts: int, settings: FitSettings, seed: int) -> list[dict[str, Any]]:
    """A row for each of the last `cuts` years and each model of `settings`."""
    engine = choose_engine(settings.engine)
    rows = []
    for earlier in hindsight.earlier_triangles(triangle, cuts):
        for key in settings.wanted():
            refit = partial(_forecast, earlier, key, settings, seed, engine)
            rows.append(hindsight.row_key(triangle, earlier, *key) | hindsight.scores_of_refit(refit, earlier))
    return rows


def _forecast(triangle: Triangle, key: ModelKey, settings: FitSettings, seed: int, engine: str) -> Forecast:
    """Fit one model to one loss, as far as the last age."""
    job = plan(triangle, key.model, key.loss, settings, seed, engine, cores=os.cpu_count() or 1)
    return forecast_of_loss(job.run(), key.loss)


def _tail_values(tail: float | str | Mapping[str, Any]) -> dict[str, Any]:
    """The keyword `tail` as the settings of a tail. A bare number or word is its factor."""
    return dict(tail) if isinstance(tail, Mapping) else {"factor": tail}


def _as_list(models: str | Sequence[str]) -> list[str]:
    return [models] if isinstance(models, str) else list(models)


def _warn(messages: Iterable[str]) -> None:
    """Warn at the line of the user's program that called the public function."""
    for message in messages:
        warnings.warn(message, RunoffWarning, stacklevel=3)
