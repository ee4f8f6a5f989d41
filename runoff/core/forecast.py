"""A `Forecast` is what every model returns: simulated future losses, and the records that go with them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from runoff.core.lognormal import Lognormal
from runoff.core.notice import Notice
from runoff.core.tail import AppliedTail
from runoff.core.triangle import Array, Triangle

STATUSES = ("ok", "unconverged", "unstable", "failed")  # from best to worst


@dataclass(frozen=True)
class Diagnostics:
    """This records how the last sampling attempt went, over the sampled parameters and the total.

    Attributes:
        engine: The Stan engine's name and version.
        chains: The number of chains.
        iterations: Those kept from each chain.
        attempts: How many times the sampler was run.
        rhat_max: The largest R-hat.
        ess_min: The smallest effective sample size.
        divergences: The number of divergent transitions.
        converged: Whether every check passed.
        rhat: R-hat by the name of the parameter or total.
    """

    engine: str
    chains: int
    iterations: int
    attempts: int
    rhat_max: float
    ess_min: float
    divergences: int
    converged: bool
    rhat: Mapping[str, float]


@dataclass(frozen=True, eq=False)
class Moments:
    """These are the analytic standard errors of a model that has them.

    Attributes:
        se: Of each origin, `(origin,)`.
        total_se: Of the total over origins.
        one_year_se: Of the change in the estimated total over the next year.
    """

    se: Array
    total_se: float
    one_year_se: float | None = None


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast holds the simulated future losses of one measure of one triangle.

    It covers whole origins, as outcomes do; `liability` cuts it to what is earned and adds the tail.

    Attributes:
        triangle: What was known when the model was fitted.
        loss: The measure that is forecast.
        development: Each future cumulative amount less its origin's latest amount, `(draw, cell)`, over the cells of
            `triangle.future(loss)` in row order. That takes half the room of the cube that `cumulative()` builds.
        model: The name of the model that made it.
        moments: Analytic standard errors, if the model has them.
        parameters: Draws of each parameter in chain order, `(draw, ...)`.
        lognormals: The posterior of a lognormal model, by each measure that was fitted.
        diagnostics: How the sampling went, if there was any.
        beyond: What the model itself expects to be paid after the last age, `(draw, origin)`.
        details: Fitted values, residuals and checks. Where there is no lognormal, `errors` holds the standardised
            errors, `(origin, age)`.
        notices: What a user should know about it.
        unstable: Whether its mean or standard error cannot be relied on. A notice says why.
        a_priori: Expected losses at the last age, `(draw, origin)`, if development is a share of them.
        earned: The share of each origin that is over, `(origin,)`. None if all are.
        tail: Development after the last age, once a tail has been added.
        noise: The random generator's state, where `lognormal.development` gave these draws.
    """

    triangle: Triangle
    loss: str
    development: Array
    model: str = ""
    moments: Moments | None = None
    parameters: Mapping[str, Array] = field(default_factory=dict)
    lognormals: Mapping[str, Lognormal] = field(default_factory=dict)
    diagnostics: Diagnostics | None = None
    beyond: Array | None = None
    details: Mapping[str, Array] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    unstable: bool = False
    a_priori: Array | None = None
    earned: Array | None = None
    tail: AppliedTail | None = None
    noise: Mapping[str, Any] | None = None

    @property
    def draws(self) -> int:
        return len(self.development)

    @property
    def status(self) -> str:
        """One of `ok`, `unconverged` and `unstable`."""
        if self.diagnostics and not self.diagnostics.converged:
            return "unconverged"
        return "unstable" if self.unstable else "ok"

    @property
    def lognormal(self) -> Lognormal | None:
        """The posterior for the loss that is forecast, if the model is a lognormal one."""
        return self.lognormals.get(self.loss)

    @property
    def latest(self) -> Array:
        """Each origin's latest known amount, `(origin,)`."""
        return self.triangle.latest_diagonal(self.loss)

    @property
    def earned_shares(self) -> Array:
        """The share of each origin that is over, `(origin,)`."""
        return np.ones(len(self.triangle.origins)) if self.earned is None else self.earned

    def unpaid(self) -> Array:
        """Development from the latest diagonal to the last age, `(draw, origin)`. It is shared, and so read-only."""
        return self._unpaid

    @cached_property
    def _unpaid(self) -> Array:
        unpaid = to_last_age(self.development, self.triangle.future(self.loss))
        unpaid.flags.writeable = False
        return unpaid

    def total(self) -> Array:
        """The total over origins at the last age, `(draw,)`."""
        return self.latest.sum() + self.unpaid().sum(axis=1)

    def cumulative(self, draws: Array | slice = slice(None)) -> Array:
        """Known and simulated cumulative amounts for the chosen `draws`, `(draw, origin, age)`."""
        future = self.triangle.future(self.loss)
        origin_of_cell = np.nonzero(future)[0]
        development = self.development[draws]
        cube = np.repeat(self.triangle.known(self.loss)[None], len(development), axis=0)
        cube[:, future] = self.latest[origin_of_cell] + development
        return cube


def worst(statuses: Iterable[str | None]) -> str:
    """Pick the worst of `STATUSES` among these. At least one must be there; anything else is ignored."""
    present = set(statuses)
    return next(status for status in reversed(STATUSES) if status in present)


def to_last_age(development: Array, future: Array) -> Array:
    """Pick each origin's development to the last age.

    Args:
        development: Cumulative development at the future cells in row order, `(draw, cell)`.
        future: True for those cells, `(origin, age)`.

    Returns:
        `(draw, origin)`, with zero for an origin that has reached the last age.
    """
    age_of_cell = np.nonzero(future)[1]
    last_cells = np.flatnonzero(age_of_cell == future.shape[1] - 1)
    is_open = future[:, -1]
    unpaid = np.zeros((len(development), len(future)))
    unpaid[:, is_open] = development.take(last_cells, axis=1)
    return unpaid


def cell_positions(future: Array) -> Array:
    """Give each cell that is true in `future`, `(origin, age)`, its column in `Forecast.development`."""
    return np.cumsum(future).reshape(future.shape) - 1
