"""This module turns settings and a triangle into the job that fits it."""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from runoff.core.seeds import derive_seed
from runoff.core.settings_base import Options
from runoff.core.triangle import LOSSES, Array, Triangle
from runoff.engines.sampler import Sampler
from runoff.errors import InputError
from runoff.fitting.job import Job, tail_in_options
from runoff.fitting.settings import FitSettings
from runoff.methods.exposure import LossRatioOptions, elapsed_shares, loss_ratios_at_last_age
from runoff.methods.tails.expected import auto_estimate, expected_tail
from runoff.methods.tails.options import TailOptions
from runoff.models.base import Model, Request

FINGERPRINT_DECIMALS = 6  # hides the rounding of a change of unit; another value would change every seed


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
    part_of: tuple[str, ...] = (),
    earned: Array | None = None,
) -> Job:
    """Make the job that fits one model to the known part of a triangle.

    Args:
        triangle: The data. Any outcomes are left out of the job.
        name: A built-in model, or one that `settings.options` defines.
        loss: `paid` or `incurred`.
        settings: The draws, priors, options and sampler settings.
        seed: The run's seed. The job derives its own from this, the known amounts, the model's name and the loss.
        engine: `stanli` or `cmdstan`.
        cores: How many chains may run at once.
        root: The folder that paths in the model's options start from.
        tail: The tail to add after the last age.
        part_of: The models that are built from this one, so that a cycle can be refused.
        earned: The share of each origin that is over, `(origin,)`, in the place of what `settings` give.
    """
    if name in part_of:
        raise InputError(f"the model {name} is built from itself")
    model, options = settings.resolve(name, triangle.line)
    fitted_loss = model.losses[0] if model.joint else loss  # one job of a joint model serves both losses
    tail_in_force = tail if tail.given else tail_in_options(options)
    request = Request(
        triangle=replace(triangle.without_outcomes(), listed=None),  # a stored fit names no claim
        loss=fitted_loss,
        options=_with_loss_ratio_at_last_age(triangle, loss, model, options, tail_in_force),
        draws=settings.draws,
        seed=derive_seed(seed, _fingerprint(triangle, fitted_loss), name, fitted_loss),
        run_seed=seed,
        sampler=Sampler(engine, settings.sampler, cores),
        source=model.program(options, root) if model.program else "",
        earned=_earned_shares(triangle, settings.earned, earned),
    )
    part_names = model.parts(options) if model.parts else []
    parts = tuple(
        plan(triangle, part, loss, settings, seed, engine, cores, root, tail, (*part_of, name), earned)
        for part in part_names
    )
    return Job(name, model, request, parts, tail)


def _with_loss_ratio_at_last_age(
    triangle: Triangle, loss: str, model: Model, options: Options, tail: TailOptions
) -> Options:
    """Move any expected loss ratio in `options` from ultimate, as the user gives it, to where the model stops."""
    if not (tail.given and isinstance(options, LossRatioOptions) and options.expected_loss_ratio):
        return options
    try:
        to_ultimate = 1 + expected_tail(triangle, loss, tail).growth
        if model.level_of not in (None, loss):  # the ratio is of the other loss, which differs by the case reserves
            to_ultimate = to_ultimate / (1 + auto_estimate(triangle).still_open)
        return loss_ratios_at_last_age(triangle, options, to_ultimate)
    except InputError:
        return options  # the job meets the same fault, and it is recorded there


def _earned_shares(triangle: Triangle, youngest: float | None, typed: Array | None) -> Array | None:
    """The share of each origin that is over, or None if all are. `youngest` is the user's share for the last one."""
    shares = elapsed_shares(triangle)
    if youngest:
        shares[-1] = youngest
    shares = shares if typed is None else typed
    return None if (shares == 1).all() else shares


def _fingerprint(triangle: Triangle, loss: str) -> str:
    """The known amounts as text, free of their unit.

    Seeded by this, a triangle gets the same figures whatever it is called and whatever its unit.
    """
    known = triangle.known(loss) if loss in triangle.values else np.zeros(1)
    amounts = known[~np.isnan(known)]
    largest = np.abs(amounts).max(initial=0) or 1
    scaled = np.pi * amounts / largest  # an irrational factor keeps round amounts off the ties in rounding
    rounded = np.round(scaled, FINGERPRINT_DECIMALS) + 0.0  # adding zero turns -0.0 into 0.0
    return _as_text(rounded.astype(float).tobytes())


@lru_cache(maxsize=len(LOSSES))
def _as_text(amounts: bytes) -> str:
    """Write out an array of floats. That is slow, and each model of a line asks for the same."""
    return str(np.frombuffer(amounts).tolist())
