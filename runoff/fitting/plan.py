"""From settings and a triangle to the job that fits it."""

from pathlib import Path

import numpy as np

from runoff.core.seeds import derive_seed
from runoff.core.settings_base import Options
from runoff.core.triangle import Array, Triangle
from runoff.engines.sampler import Sampler
from runoff.errors import InputError
from runoff.fitting.job import Job, own_tail
from runoff.fitting.settings import FitSettings
from runoff.methods.exposure import LossRatioOptions, at_the_last_age, elapsed_shares
from runoff.methods.tails.expected import auto_estimate, expected_tail
from runoff.methods.tails.options import TailOptions
from runoff.models.base import Model, Request


def plan(
    triangle: Triangle,
    name: str,
    loss: str,
    settings: FitSettings,
    seed: int,
    engine: str,
    cores: int = 1,
    root: Path = Path(),
    tail: TailOptions = TailOptions(),  # noqa: B008
    within: tuple[str, ...] = (),
) -> Job:
    """The job that fits model `name` to the known part of the triangle. Paths in options start at `root`."""
    if name in within:
        raise InputError(f"the model {name} is built from itself")
    model, options = settings.resolve(name, triangle.line)
    fitted = model.losses[0] if model.joint else loss
    request = Request(
        triangle=triangle.without_outcomes(),
        loss=fitted,
        options=_before_the_tail(triangle, loss, model, options, tail if tail.given else own_tail(options)),
        draws=settings.draws,
        seed=derive_seed(seed, _pattern(triangle, fitted), name, fitted),
        run_seed=seed,
        sampler=Sampler(engine, settings.sampler, cores),
        source=model.program(options, root) if model.program else "",
        earned=_earned(triangle, settings.earned),
    )
    names = model.parts(options) if model.parts else []
    parts = tuple(
        plan(triangle, part, loss, settings, seed, engine, cores, root, tail, (*within, name)) for part in names
    )
    return Job(name, model, request, parts, tail)


def _before_the_tail(triangle: Triangle, loss: str, model: Model, options: Options, tail: TailOptions) -> Options:
    """The options with any expected loss ratio moved from ultimate to the last age."""
    if not (tail.given and isinstance(options, LossRatioOptions) and options.expected_loss_ratio):
        return options
    try:
        to_ultimate = 1 + expected_tail(triangle, loss, tail).growth
        if model.level_of not in (None, loss):
            to_ultimate = to_ultimate / (1 + auto_estimate(triangle).still_open)
        return at_the_last_age(triangle, options, to_ultimate)
    except InputError:
        return options  # the job meets the same fault, and it is recorded there


def _earned(triangle: Triangle, given: float | None) -> Array | None:
    shares = elapsed_shares(triangle)
    shares[-1] = given or shares[-1]
    return None if (shares == 1).all() else shares


def _pattern(triangle: Triangle, loss: str) -> list[float]:
    """The known amounts, free of their unit. Seeded by this, a triangle gets the same figures whatever it is called."""
    known = triangle.known(loss) if loss in triangle.values else np.zeros(1)
    known = known[~np.isnan(known)]
    return list(map(float, np.round(np.pi * known / (np.abs(known).max(initial=0) or 1), 6) + 0.0))
