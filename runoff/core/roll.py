"""A triangle whose data were rolled forward keeps what they were rolled from, so that a loss can be left out."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Roll:
    """What a rolled triangle was made from. The amounts are by measure, `(origin, age)`, on that triangle's own grid.

    Attributes:
        valuation: The date of the data, in months.
        cut: The cells as they were then, each some months younger.
        history: The true cells at the rolled ages, where the file has them, and otherwise NaN.
    """

    valuation: int
    cut: Mapping[str, NDArray[Any]]
    history: Mapping[str, NDArray[Any]]

    def to_json(self) -> str:
        return json.dumps(vars(self), default=np.ndarray.tolist)

    @classmethod
    def from_json(cls, text: str) -> "Roll":
        values = json.loads(text)
        cut, history = ({name: np.array(cells) for name, cells in values[part].items()} for part in ("cut", "history"))
        return cls(values["valuation"], cut, history)
