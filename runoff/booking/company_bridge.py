"""The lines' bridges are put in the company's currency here, with a step for the change of exchange rates."""

import pandas as pd

from runoff.booking.movement import STEPS
from runoff.intake.tidy import KEY
from runoff.scoring.new_valuation import TOTAL

COMPANY_STEPS = [*STEPS[:-1], "exchange", STEPS[-1]]
COLUMNS = [*KEY, "since", "basis", *COMPANY_STEPS]


def company_movement(movement: pd.DataFrame) -> pd.DataFrame:
    """Convert the total rows of movement.csv, so that the lines add up.

    The opening is at its own rate, and all else at today's. `exchange` is what the new rate does to the opening.
    """
    totals = movement[(movement["origin"] == TOTAL) & movement["closing"].notna()]
    converted = totals[STEPS].mul(totals["exchange_rate"], axis=0)
    opening = totals["opening"] * totals["opening_exchange_rate"]
    converted = converted.assign(exchange=converted["opening"] - opening, opening=opening)
    return totals[[*KEY, "since", "basis"]].join(converted)[COLUMNS]
