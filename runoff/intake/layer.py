"""A layer of excess-of-loss reinsurance is read from its usual notation here."""

import math
import re
from dataclasses import dataclass

# A point before just three digits may separate thousands, so it is not taken for a decimal one.
AMOUNT = re.compile(r"(\d+|\d{1,3}(?:,\d{3})+)(\.(?!\d{3}$)\d+)?([km]?)")
MULTIPLES = {"": 1, "k": 10**3, "m": 10**6}
USAGE = "write a layer as LIMITxsRETENTION, such as 700000xs300000, 700k xs 300k or unlimited xs 1m"


@dataclass(frozen=True)
class Layer:
    """The reinsurer pays what a claim costs above the `retention`, up to the `limit`."""

    limit: float
    retention: float

    @classmethod
    def parse(cls, written: str) -> "Layer":
        """Read `700000xs300000`. Raises ValueError for anything that is not a layer."""
        limit, _, retention = "".join(written.casefold().split()).partition("xs")
        layer = cls(math.inf if limit == "unlimited" else _amount(limit), _amount(retention))
        if not layer.limit:
            raise ValueError("a layer's limit must be above zero")
        return layer


def _amount(written: str) -> float:
    match = AMOUNT.fullmatch(written)
    if match is None:
        raise ValueError(USAGE)
    return float(match[1].replace(",", "") + (match[2] or "")) * MULTIPLES[match[3]]
