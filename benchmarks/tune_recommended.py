"""Fit the constants of the `recommended` model to the cycle panel. It needs JAX, from the `tuning` extra.

Run it as `python benchmarks/tune_recommended.py FOLDS.json`. It writes `runoff/models/recommended/fitted.py`, and to
FOLDS.json the constants that `cross_validate.py` scores: one set without each fold of insurers, and one from the dates
to 2001. Every fit starts afresh from the values in `constants.py`.

It maximises the log density of what followed, on each square and on its latest six origins and ages, with a proper
score for the high outcomes beside it. A total's density is taken as that of a lognormal with its two moments, for
each of seven spreads.
"""

import json
import sys
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from panel import FOLDS, Panel, latest_corner, squares

from runoff.core.files import write
from runoff.core.triangle import Array, Triangle
from runoff.models.recommended import errors, fitted
from runoff.models.recommended.constants import Constants
from runoff.models.recommended.history import Grid, History
from runoff.models.recommended.model import REAL_LOSS_RATIOS
from runoff.models.recommended.projection import project

STEPS, BATCH, RATE, LONGEST_GRADIENT = 500, 256, 0.06, 1.5
SHRINKAGE = 3e-4  # towards the starting values
SIZES = (10, 10, 6)  # in turn
UNPRICED = {False: 0.2, True: 0.5}  # the share of a batch whose premium is hidden, by whether paid is alone
SIDE_WEIGHT = 0.15  # of each other target, against the total at the last age
STRAY, STRAY_ORIGIN = 0.004, 0.03  # the chance of an outcome that no model explains, so that none steers the fit
STRAY_ABOVE = 0.05  # times that: capital is held for the high outcomes, so they are not excused
HIGH = 4  # standard deviations of the middle spread
HIGH_WEIGHT = {False: 8, True: 4}  # of the score beyond that, by whether paid is alone
LAST_EARLY_DATE = 2001
NODES = np.linspace(-errors.FARTHEST_SPREAD, errors.FARTHEST_SPREAD, 7)
NODE_WEIGHTS = np.exp(-(NODES**2) / 2) / np.exp(-(NODES**2) / 2).sum()
FORWARD = {"positive": jnp.exp, "share": jax.nn.sigmoid, "signed": lambda x: x / 3}
BACK = {"positive": np.log, "share": lambda p: np.log(p / (1 - p)), "signed": lambda value: 3 * value}
START = np.array([BACK[field.metadata["kind"]](field.default) for field in fields(Constants)])
PAGE = '''"""Written by `benchmarks/tune_recommended.py`, from the cycle panel."""

from runoff.models.recommended.constants import Constants

WITH_CASE_RESERVES = {}
PAID_ALONE = {}
'''


def constants(x: Array) -> Constants:
    return Constants(*(FORWARD[field.metadata["kind"]](x[i]) for i, field in enumerate(fields(Constants))))


def inputs(panel: Panel, grid: Grid, alone: bool, priced: Array) -> list[Array]:
    """Paid and incurred with their outcomes, and then the rest of a `History`."""
    paid, incurred = (part[:, -len(grid.years) :, : len(grid.years)] for part in (panel.paid, panel.incurred))
    premium = np.where(priced[:, None], panel.premium[:, -len(grid.years) :], 1)
    unit = np.maximum(np.abs(grid.at_latest(paid if alone else np.maximum(paid, incurred))).mean(axis=1), 1)
    ratio = unit / premium.mean(axis=1)
    ratio *= priced & (ratio > REAL_LOSS_RATIOS[0]) & (ratio < REAL_LOSS_RATIOS[1])
    amounts = [part / unit[:, None, None] for part in (paid, incurred)]
    return [np.float32(part) for part in (*amounts, premium / premium.mean(axis=1, keepdims=True), priced, ratio)]


def surprisal(mean: Array, sd: Array, value: Array, stray: float) -> Array:
    """Minus the mean log density of `value` under lognormals whose last axis is the spread."""
    positive, centre, width = jnp.maximum(value, 1e-9)[..., None], jnp.exp(mean[..., 3]), sd[..., 3]
    density = jax.scipy.stats.norm.pdf(jnp.log(positive), mean, sd) / positive @ NODE_WEIGHTS
    return -jnp.log(
        density
        + stray
        * jnp.where(value > centre, STRAY_ABOVE, 1)
        * jax.scipy.stats.cauchy.pdf(value, centre, 4 * centre * width)
    ).mean()


def high_surprisal(mean: Array, sd: Array, value: Array) -> Array:
    """The censored likelihood score (Diks, Panchenko and van Dijk 2011): proper, and only about the high outcomes."""
    margin = jax.lax.stop_gradient(jnp.exp(mean[..., 3] + HIGH * sd[..., 3]) - value)
    point = (value + jnp.maximum(margin, 0))[..., None]
    below = jax.scipy.stats.norm.cdf(jnp.log(point), mean, sd) @ NODE_WEIGHTS
    density = jax.scipy.stats.norm.pdf(jnp.log(point), mean, sd) / point @ NODE_WEIGHTS
    least = 1e-5 / jax.lax.stop_gradient(point[..., 0] * sd[..., 3])
    return -jnp.log(jnp.where(margin > 0, below, density + least)).mean()


def loss(x: Array, batch: list[Array], grid: Grid, alone: bool) -> Array:
    c, (paid, incurred, *rest) = constants(x), batch
    known = grid.known
    h = History(grid, paid * known, None if alone else incurred * known, *rest, xp=jnp)
    projection = project(h, c)
    (rooms, floor), loadings = (
        errors.central_cells(h, projection, c),
        errors.loadings(h, errors.shocks(h, projection, c)),
    )
    origins, last = np.arange(1, len(grid.years)), len(grid.starts) - 1
    base = (grid.at_latest(paid) + floor[..., 0])[:, origins]

    def total(measure: int, years: int) -> tuple[Array, Array]:
        """Of the sum over origins after so many years, and of the origins one by one."""
        link = np.minimum(grid.latest[origins] + years - 1, last)
        room, own, shared = (part[:, origins, link] for part in (rooms[measure], *loadings[measure]))
        covariance = shared @ shared.mT + np.eye(len(origins)) * (own**2).sum(axis=-1)[..., None]
        size = jnp.sqrt(jnp.diagonal(covariance, axis1=1, axis2=2) + 1e-14)
        sd, lift = errors.log_scale((size / room)[:, None], jnp.exp(c.spread_sd * NODES)[:, None], c)
        means, scale = room[:, None] * jnp.exp(lift), sd / size[:, None]
        products = jnp.expm1(covariance[:, None] * scale[..., None] * scale[:, :, None])
        variance = jnp.log1p((jnp.einsum("nka,nkab,nkb->nk", means, products, means) + 1e-7) / means.sum(-1) ** 2)
        actual = (paid, incurred)[measure][:, origins, link + 1] - base
        each = (jnp.log(means) - sd**2 / 2).mT, (sd + 1e-3 / jnp.maximum(means, 0.01)).mT
        together = jnp.log(means.sum(-1)) - variance / 2, jnp.sqrt(variance)
        high = HIGH_WEIGHT[alone] * high_surprisal(*together, actual.sum(-1)) if years > last else 0
        return surprisal(*together, actual.sum(-1), STRAY) + high, surprisal(*each, actual, STRAY_ORIGIN)

    main, by_origin = total(0, 99)
    sides = [by_origin, total(0, 1)[0], total(0, 3)[0], *([] if alone else [total(1, 1)[0]])]
    return main + SIDE_WEIGHT * sum(sides) + SHRINKAGE * ((x - START) ** 2).sum()


class Tuner:
    def __init__(self, square: Triangle, alone: bool) -> None:
        corners = {size: latest_corner(square, size) for size in SIZES}
        self.alone, self.grids = alone, {size: Grid.of(t, t.calendar <= 0) for size, t in corners.items()}
        self.gradients = {size: jax.jit(jax.grad(partial(loss, grid=g, alone=alone))) for size, g in self.grids.items()}

    def __call__(self, panel: Panel) -> dict[str, float]:
        """Adam, with a rate that falls to nothing over the second half."""
        rng, x, mean, square = np.random.default_rng(1), START.copy(), 0 * START, 0 * START
        priced = np.arange(BATCH) >= BATCH * UNPRICED[self.alone]
        for step in range(1, STEPS + 1):
            size, batch = SIZES[step % len(SIZES)], panel[rng.integers(len(panel.date), size=BATCH)]
            gradient = np.array(self.gradients[size](x, inputs(batch, self.grids[size], self.alone, priced)))
            if not np.isfinite(gradient).all():
                raise FloatingPointError(f"no gradient at step {step}")
            gradient /= max(1, np.linalg.norm(gradient) / LONGEST_GRADIENT)
            mean, square = 0.9 * mean + 0.1 * gradient, 0.99 * square + 0.01 * gradient**2
            direction = mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.99**step)) + 1e-4)
            x -= RATE * min(1, 2 * (1 - step / STEPS)) * direction
        return {name: float(f"{value:.3g}") for name, value in asdict(constants(x)).items()}


def source(values: dict[str, float]) -> str:
    """Constants that the data did not move, as this form has no use for them, are left out."""
    moved = {name: value for name, value in values.items() if value != getattr(Constants, name)}
    return "Constants(\n" + "".join(f"    {name}={value},\n" for name, value in moved.items()) + ")"


def main(folds: Path) -> None:
    triangles = squares()
    panel, tuners = Panel.of(triangles), [Tuner(triangles[0], alone) for alone in (False, True)]
    write(Path(fitted.__file__), PAGE.format(*(source(tune(panel)) for tune in tuners)))
    parts = {str(fold): panel.fold != fold for fold in range(FOLDS)} | {"early": panel.date <= LAST_EARLY_DATE}
    write(folds, json.dumps({name: [tune(panel[rows]) for tune in tuners] for name, rows in parts.items()}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
