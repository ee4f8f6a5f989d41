"""From settings and a triangle to the job that fits it."""

from pathlib import Path

import numpy as np

from runoff.core.seeds import derive_seed
from runoff.core.triangle import Triangle
from runoff.engines.sampler import Sampler
from runoff.errors import InputError
from runoff.fitting.job import Job
from runoff.fitting.settings import FitSettings
from runoff.models.base import Request


def plan(
    triangle: Triangle,
    name: str,
    loss: str,
    settings: FitSettings,
    seed: int,
    engine: str,
    cores: int = 1,
    root: Path = Path(),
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
        options=options,
        draws=settings.draws,
        seed=derive_seed(seed, _pattern(triangle, fitted), name, fitted),
        run_seed=seed,
        sampler=Sampler(engine, settings.sampler, cores),
        source=model.program(options, root) if model.program else "",
    )
    names = model.parts(options) if model.parts else []
    parts = tuple(plan(triangle, part, loss, settings, seed, engine, cores, root, (*within, name)) for part in names)
    return Job(name, model, request, parts)


def _pattern(triangle: Triangle, loss: str) -> list[float]:
    """The known amounts, free of their unit. Seeded by this, a triangle gets the same figures whatever it is called."""
    known = triangle.known(loss) if loss in triangle.values else np.zeros(1)
    known = known[~np.isnan(known)]
    return list(map(float, np.round(np.pi * known / (np.abs(known).max(initial=0) or 1), 6) + 0.0))
