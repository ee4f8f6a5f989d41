"""What only a run can work out, such as the margin, is read here from the last run's results."""

from dataclasses import dataclass

import pandas as pd

from runoff_workbench.formatting import format_figure
from tasks.workspace.folder import Workspace

FIGURES = {
    "reserve": "Reserve",
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "provision": "Provision",
}
TABLES = ("headline", "decisions", "booked_notices")


@dataclass(frozen=True, eq=False)
class LastRun:
    """The last run at today's valuation.

    Attributes:
        totals: Its rows of headline.csv that are an insurer's first total.
        other_decisions: Those that the page does not find for itself: of hindsight, the bridge and the margins.
    """

    totals: pd.DataFrame
    other_decisions: pd.DataFrame

    @classmethod
    def of(cls, workspace: Workspace, valuation: str) -> "LastRun | None":
        """Read the workspace's results, if it has any at this date."""
        if not all((workspace.root / f"results/{name}.csv").exists() for name in TABLES):
            return None
        headline, decisions, notices = map(workspace.read_result, TABLES)
        if valuation not in set(headline["valuation"]) or "code" not in decisions:
            return None
        totals = headline[headline["total"]].drop_duplicates("group")
        return cls(totals, decisions[~decisions["code"].isin(notices["code"])])

    def figures(self, spec: str) -> list[tuple[str, str]]:
        """The label and text of each main figure, unless there are several insurers."""
        if len(self.totals) > 1:
            return []
        texts = {label: format_figure(self.totals[name].item(), spec) for name, label in FIGURES.items()}
        return [(label, text) for label, text in texts.items() if text]
