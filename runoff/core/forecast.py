"""What every model returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from runoff.core.lognormal import Lognormal
from runoff.core.notice import Notice
from runoff.core.tail import AppliedTail
from runoff.core.triangle import Array, Triangle

STATUSES = ("ok", "unconverged", "unstable", "failed")


@dataclass(frozen=True)
class Diagnostics:
    """How the last sampling attempt went, over the sampled parameters and the total."""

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
    """Analytic standard errors, for models that have them."""

    se: Array  # (origin,)
    total_se: float
    one_year_se: float | None = None


@dataclass(frozen=True, eq=False)
class Forecast:
    """Simulated future losses of one measure of one triangle.

    `development` is `(draw, cell)`: each future cumulative amount less its origin's latest amount, over the cells of
    `triangle.future(loss)` in row order. That takes half the room of the cube that `cumulative()` builds.
    It covers whole origins, as outcomes do; `liability` cuts it to what is earned and adds the tail.
    Parameter draws are in chain order.
    """

    triangle: Triangle
    loss: str
    development: Array
    model: str = ""
    moments: Moments | None = None
    parameters: Mapping[str, Array] = field(default_factory=dict)  # (draw, ...)
    lognormals: Mapping[str, Lognormal] = field(default_factory=dict)  # by each measure that was fitted
    diagnostics: Diagnostics | None = None
    beyond: Array | None = None  # (draw, origin): what the model itself expects to be paid after the last age
    # Fitted values, residuals and checks. `errors`, (origin, age), are standardised errors where there is no lognormal.
    details: Mapping[str, Array] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    unstable: bool = False  # its mean or standard error cannot be relied on; a notice says why
    a_priori: Array | None = None  # (draw, origin): expected losses at the last age, if development is a share of them
    earned: Array | None = None  # (origin,): the share of each origin that is over, unless all are
    tail: AppliedTail | None = None
    noise: Mapping[str, Any] | None = None  # the generator's state, where `lognormal.development` gave these draws

    @property
    def draws(self) -> int:
        return len(self.development)

    @property
    def status(self) -> str:
        if self.diagnostics and not self.diagnostics.converged:
            return "unconverged"
        return "unstable" if self.unstable else "ok"

    @property
    def lognormal(self) -> Lognormal | None:
        return self.lognormals.get(self.loss)

    @property
    def latest(self) -> Array:
        return self.triangle.latest_diagonal(self.loss)

    @property
    def earned_shares(self) -> Array:
        return np.ones(len(self.triangle.origins)) if self.earned is None else self.earned

    def unpaid(self) -> Array:
        """Development from the latest diagonal to the last age, `(draw, origin)`."""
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
        """Known and simulated cumulative amounts, `(draw, origin, age)`."""
        future, development = self.triangle.future(self.loss), self.development[draws]
        cube = np.repeat(self.triangle.known(self.loss)[None], len(development), axis=0)
        cube[:, future] = self.latest[np.nonzero(future)[0]] + development
        return cube


def worst(statuses: Iterable[str | None]) -> str:
    found = set(statuses)
    return next(status for status in reversed(STATUSES) if status in found)


def to_last_age(development: Array, future: Array) -> Array:
    """Pick each origin's last cell from `(draw, cell)`, giving `(draw, origin)` with zero for finished origins."""
    unpaid = np.zeros((len(development), len(future)))
    unpaid[:, future[:, -1]] = development.take(np.flatnonzero(np.nonzero(future)[1] == future.shape[1] - 1), axis=1)
    return unpaid
