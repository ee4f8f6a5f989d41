"""What `runoff.backtest` returns: how several models would have done at earlier dates."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from runoff.scoring import hindsight


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """How several models would have done at earlier dates, as `runoff.backtest` returns it.

    Attributes:
        forecasts: A row for each triangle, earlier date and model, with the expected and the actual development since.

    Example:
        >>> backtest = runoff.backtest(triangle, ["mack", "odp"], cuts=2)
        >>> len(backtest.forecasts)
        4
    """

    forecasts: pd.DataFrame

    def summary(self) -> pd.DataFrame:
        """Rank the models.

        Returns:
            A row for each model, best first by CRPS, with how many outcomes fell in its 90% range.

        Example:
            >>> runoff.backtest(triangle, "mack", cuts=2).summary()["n"].tolist()
            [2]
        """
        return hindsight.ranking(self.forecasts)

    @property
    def caveat(self) -> str:
        """How little so few forecasts can prove, in words."""
        return hindsight.caveat(self.summary())

    def to_dict(self) -> dict[str, Any]:
        """Give all the figures as plain values.

        Returns:
            What `runoff backtest --json` prints.

        Example:
            >>> list(runoff.backtest(triangle, "mack", cuts=1).to_dict())
            ['models', 'forecasts', 'caveat']
        """
        tables = {"models": self.summary(), "forecasts": self.forecasts}
        return {name: table.to_dict("records") for name, table in tables.items()} | {"caveat": self.caveat}

    def __repr__(self) -> str:
        return f"{self.summary().to_string(index=False)}\n{self.caveat}"
