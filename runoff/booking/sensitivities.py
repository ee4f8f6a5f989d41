"""How far the booked reserve moves with the assumptions that a committee asks about."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import pandas as pd

from runoff.booking.estimates import Tail
from runoff.booking.line import BookedLine
from runoff.capital.basis import Basis
from runoff.capital.reserve import present_value_by_origin
from runoff.core.triangle import Array
from runoff.methods.inflation import future_levels

# Round changes that are easy to scale; the labels in `_cases` state them.
RATE_STEP = 0.01
TAIL_STEP = 0.25  # of the tail's amount
LOSS_RATIO_STEP = 0.05
DIRECTIONS = {"up": 1, "down": -1}
COLUMNS = ["assumption", "change", "unpaid", "best_estimate", "unpaid_change", "best_estimate_change"]


@dataclass(frozen=True, eq=False)
class _Case:
    """The `line` and the basis with one assumption changed. Future `inflation` is on top of what the line assumes."""

    assumption: str
    change: str
    line: BookedLine
    basis: Basis
    inflation: float = 0

    def row(self) -> tuple[str, str, float, float]:
        """Its unpaid gross losses, and the best estimate of those and their expense."""
        whole = self.line.whole
        unpaid = self._inflated(whole.loss_payments).sum()
        values = present_value_by_origin(self.line.triangle, self._inflated(whole.payments), self.basis)
        return self.assumption, self.change, unpaid, values.sum()

    def _inflated(self, payments: Array) -> Array:
        if not self.inflation:
            return payments
        return payments * future_levels([self.inflation], payments.shape[1], self.line.triangle.step)


def sensitivities(line: BookedLine, basis: Basis) -> pd.DataFrame:
    """Tabulate the line's reserve and best estimate on `basis`: as booked, and with each assumption changed."""
    rows = [case.row() for case in _cases(line, line.currency.basis(basis))]
    table = pd.DataFrame(rows, columns=COLUMNS[:4])
    for figure in ("unpaid", "best_estimate"):
        table[f"{figure}_change"] = table[figure] - table[figure][0]
    return table


def _cases(line: BookedLine, basis: Basis) -> Iterator[_Case]:
    """The reserve as booked, and then with each assumption moved up and down."""
    yield _Case("as booked", "", line, basis)
    for direction, sign in DIRECTIONS.items():
        yield _Case("future inflation", f"{direction} 1 point a year", line, basis, sign * RATE_STEP)
    for direction, sign in DIRECTIONS.items():
        curve = tuple((maturity, rate + sign * RATE_STEP) for maturity, rate in basis.curve)
        yield _Case("discount rate", f"{direction} 1 point", line, replace(basis, curve=curve))
    booked_tails = line.tails()
    for direction, sign in DIRECTIONS.items():
        tails = {key: Tail(tail.growth * (1 + sign * TAIL_STEP), tail.pattern) for key, tail in booked_tails.items()}
        changed = line.under(line.choices, tails)
        yield _Case("tail", f"{direction} {TAIL_STEP:.0%} of its amount", changed, basis)
    if booked_ratios := line.choices.expected_loss_ratio:
        for direction, sign in DIRECTIONS.items():
            ratios = {origin: max(ratio + sign * LOSS_RATIO_STEP, 0) for origin, ratio in booked_ratios.items()}
            changed = line.under(line.choices.model_copy(update={"expected_loss_ratio": ratios}), {})
            yield _Case("expected loss ratio", f"{direction} 5 points", changed, basis)
