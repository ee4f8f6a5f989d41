"""Two sets of results are put side by side here, with what differs in the data, the selections and the settings."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from runoff.booking.currency import in_company_currency

KEY = ["group", "book", "total", "line"]
FIGURES = {
    "ultimate": "Ultimate",
    "paid": "Paid",
    "reserve": "Reserve",
    "net_unpaid": "Net reserve",
    "ulae": "Handling expense",
    "best_estimate": "Best estimate",
    "risk_margin": "Risk margin",
    "provision": "Provision",
    "risk_adjustment": "Risk adjustment",
}
TOPICS = ("data", "selections", "settings", "software")


@dataclass(frozen=True, eq=False)
class Version:
    """One set of results: a close, a Git revision or the present draft.

    Attributes:
        name: As it is typed. `description` says more, such as who signed it.
        headline: Its headline.csv.
        made_from: For each of `TOPICS`, the value of every entry that went into it, by name.
    """

    name: str
    description: str
    headline: pd.DataFrame
    made_from: Mapping[str, Mapping[str, str]]

    @property
    def currencies(self) -> set[str]:
        """The currencies that its totals name."""
        return set(self.headline[self.headline["total"]].get("currency", ())) - {""}


@dataclass(frozen=True)
class Difference:
    """One entry that differs, under one of `TOPICS`. It is empty on the side that lacks it."""

    topic: str
    name: str
    first: str
    second: str


@dataclass(frozen=True, eq=False)
class Comparison:
    """Two versions side by side.

    Attributes:
        figures: A row for each line or total and each of `FIGURES`, with the `first`, the `second` and the `change`.
            They are in the company's currency. If that is not the same in both, there is no change.
        differences: In the order of `TOPICS`.
    """

    first: Version
    second: Version
    figures: pd.DataFrame
    differences: list[Difference]


def compare(first: Version, second: Version) -> Comparison:
    figures = pd.merge(_figures(first, "first"), _figures(second, "second"), "outer", [*KEY, "figure"], indicator=True)
    is_lacking = figures.pop("_merge")
    before = figures["first"].mask(is_lacking == "right_only", 0)
    after = figures["second"].mask(is_lacking == "left_only", 0)
    is_in_one_currency = len(first.currencies | second.currencies) <= 1
    figures["change"] = after - before if is_in_one_currency else float("nan")
    order = figures[KEY].assign(is_ceded=figures["book"] == "ceded", figure=figures["figure"].map(list(FIGURES).index))
    figures = figures.loc[order.sort_values(["is_ceded", *KEY, "figure"]).index]
    differences = []
    for topic in TOPICS:
        then = first.made_from[topic]
        now = second.made_from[topic]
        changed = [name for name in {**then, **now} if then.get(name, "") != now.get(name, "")]
        differences += [Difference(topic, name, then.get(name, ""), now.get(name, "")) for name in changed]
    return Comparison(first, second, figures.dropna(how="all", subset=["first", "second"]), differences)


def _figures(version: Version, side: str) -> pd.DataFrame:
    """Give a row for each figure. A book is known by its basis, and a release before currencies had one rate."""
    rows = version.headline
    basis = [book.removeprefix(date).strip() for book, date in zip(rows["book"], rows["valuation"], strict=True)]
    rows = in_company_currency(rows.assign(exchange_rate=rows.get("exchange_rate", 1.0), book=basis))
    return rows.reindex(columns=[*KEY, *FIGURES]).melt(KEY, var_name="figure", value_name=side)
