"""The margin of several lines together, and its allocation (Meyers 2019, Algorithm 2 and Table 11.2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from runoff.capital.basis import Basis
from runoff.capital.copula import ranks
from runoff.capital.outlook import Outlook
from runoff.errors import InputError
from runoff.options import Options
from runoff.seeds import derive_seed
from runoff.triangle import Array

INITIAL_POINTS = 64_000
LATER_POINTS = 4_000


class DiversifySettings(Options):
    rhos: tuple[Annotated[float, Field(ge=-1, le=1)], ...] = (0.0, 0.1, 0.2, 0.3)
    fitted: bool = True
    scenarios: int = Field(100, ge=20, le=20_000)


@dataclass(frozen=True, eq=False)
class Diversified:
    standalone: Array  # (line,)
    marginal: Array  # (line,): the combined margin less that of all the other lines
    combined: float

    @property
    def credit(self) -> float:
        return float(1 - self.combined / self.standalone.sum()) if self.standalone.any() else 0.0

    @property
    def allocated(self) -> Array:
        """The combined margin in proportion to the marginal margins, or the standalone ones if those sum to none."""
        shares = self.marginal if self.marginal.sum() > 0 else self.standalone
        return self.combined * shares / (shares.sum() or 1.0)


def diversify(outlooks: Sequence[Outlook], margins: Array, correlation: Array, basis: Basis, seed: int) -> Diversified:
    """Join the lines' distributions by the copula at every time and scenario.

    `margins` are the standalone margins as posted. The outlooks may have fewer scenarios: each is scaled to give its
    line's posted margin, so the credit is a ratio of figures from the same scenarios.
    """
    if len({outlook.years_each for outlook in outlooks}) > 1:
        raise InputError("lines with different development grains cannot be diversified together")
    prices = basis.prices(max(len(outlook.spread) for outlook in outlooks), outlooks[0].years_each)
    own = np.array([prices[: len(outlook.spread)] @ basis.capital(outlook.spread).mean(axis=1) for outlook in outlooks])
    scales = np.divide(margins, own, out=np.ones(len(own)), where=own > 0)
    combined, without = 0.0, np.zeros(len(outlooks))
    for time, price in enumerate(prices):
        repeats = max(1, (LATER_POINTS if time else INITIAL_POINTS) // basis.bins)
        bins = ranks(correlation, basis.bins * repeats, derive_seed(seed, time)) // repeats
        scenarios = slice(None if time else 1)
        parts = {
            line: (outlook.spread[time, scenarios] * np.float32(scales[line])).take(bins[line], axis=1)
            for line, outlook in enumerate(outlooks)
            if time < len(outlook.spread)
        }
        total = np.sum(list(parts.values()), axis=0)
        combined += price * basis.capital(total).mean()
        without += price * np.array([basis.capital(total - parts.get(line, 0)).mean() for line in range(len(own))])
    return Diversified(margins, combined - without, float(combined))
