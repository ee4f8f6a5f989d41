"""One booked line is set against the last close here, with no run, as the workbench needs."""

import numpy as np
import pandas as pd

from runoff.booking.balances import balance_rows
from runoff.booking.component_choices import PRIOR
from runoff.booking.line import BookedLine
from runoff.booking.movement import UNDISCOUNTED, paid_by
from runoff.booking.opening import Opening
from runoff.closing.changes import changes, since_close
from runoff.closing.close import Close


def since_close_of(line: BookedLine, close: Close, opening: Opening | None) -> pd.DataFrame:
    """Give the line's rows of since_close.csv. `opening` is its booking in that close, if it has one."""
    triangle = line.triangle
    named = {"line": triangle.line, "group": triangle.group}
    signed = close.table("balances")
    signed = signed[(signed["line"] == triangle.line) & (signed["group"] == triangle.group)]
    expected: dict[str, float] = {}
    if opening and opening.origin_months == triangle.origin_months:
        since = paid_by(np.array(opening.payments), opening.step, np.array(triangle.valuation - opening.valuation))
        expected = dict(zip([*opening.origins, PRIOR], -since, strict=False))
    movement = pd.DataFrame({"origin": pd.Series(expected.keys(), dtype=str), "expected_payments": expected.values()})
    movement = movement.assign(**named, basis="reserve")
    today = pd.DataFrame(balance_rows(line, UNDISCOUNTED)).assign(**named)
    changed = changes(signed, today, movement, close.record.valuation_months)
    return since_close(changed, movement, close.record.valuation)
