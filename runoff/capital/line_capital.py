"""This module holds one line's capital in the form that diversification needs, and stores it in a table's row."""

import base64
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from runoff.core.triangle import Array

STORED_TYPE = "<f4"  # single precision, little-endian on every machine


@dataclass(frozen=True, eq=False)
class LineCapital:
    """This is the capital that one line holds at each time, as a copula joins it to that of other lines.

    A scenario's size times its shape is the distribution of the error that capital covers in that scenario.

    Attributes:
        sizes: `(time, scenario)`.
        shapes: Ascending, equally likely values with a mean of zero, `(time, scenario or 1, bin)`.
        years_per_step: The years between one time and the next.
    """

    sizes: Array
    shapes: Array
    years_per_step: float

    COLUMNS: ClassVar = ("sizes", "shapes", "times", "years_each")

    def to_row(self) -> dict[str, Any]:
        """Return a table's row of `COLUMNS`, with the arrays as text. There must be only one shape at each time."""
        return {
            "sizes": _array_to_text(self.sizes),
            "shapes": _array_to_text(self.shapes),
            "times": len(self.sizes),
            "years_each": self.years_per_step,
        }

    @classmethod
    def from_row(cls, row: Mapping[str, Any], scenarios: int) -> "LineCapital":
        """Read back what the method `row` wrote, keeping at most the first so many `scenarios`."""
        times = int(row["times"])
        sizes = _array_from_text(row["sizes"], times)
        shapes = _array_from_text(row["shapes"], times)
        return cls(sizes[:, :scenarios], shapes[:, None], row["years_each"])

    def __repr__(self) -> str:
        """Show a digest of all the values: cached results are keyed by this text, and NumPy's own leaves some out."""
        digest = hashlib.sha256(self.sizes.tobytes() + self.shapes.tobytes()).hexdigest()
        return f"LineCapital({digest}, {self.years_per_step})"


def _array_to_text(values: Array) -> str:
    return base64.b64encode(values.astype(STORED_TYPE).tobytes()).decode()


def _array_from_text(encoded: str, rows: int) -> Array:
    return np.frombuffer(base64.b64decode(encoded), STORED_TYPE).reshape(rows, -1)
