"""Seeded triangles and selections, for the tests of the laws. Every feature of a booking has its turn here."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from hypothesis import strategies as st

import runoff
from runoff.core.triangle import LOSSES, Triangle
from runoff.core.yaml_text import dump_yaml
from runoff.intake.tidy import to_table

SEEDS = st.integers(0, 10**6)
YEAR_END = 12 * 2024  # a valuation at 31 December 2023, in a triangle's count of months
DRAWS = 1000
METHODS = (
    *(f"{loss}_{name}" for name in ("chain_ladder", "bf", "benktander", "cape_cod", "munich") for loss in LOSSES),
    *("expected_loss_ratio", "frequency_severity", "case_outstanding"),
)
MODELS = ("recommended", "mack", "mack:incurred", "odp")


def generated_triangle(seed, line="Motor", valuation=YEAR_END, step=12):
    """Annual origins of a noisy book that is still developing at its last age. Later valuations add to the same book.

    A valuation inside a year gives a part-earned youngest origin.
    """
    rng = np.random.default_rng([seed, 1])
    first_year = 2023 - int(rng.integers(7, 10))
    years = 14
    premium = rng.uniform(4000, 40_000) * rng.uniform(0.98, 1.08) ** np.arange(years)
    ultimate = premium * rng.uniform(0.55, 0.85) * rng.lognormal(0, 0.06, years)
    months = np.arange(3, 12 * years + 1, 3)

    def cumulative(mean_delay, noise):
        """The share that has come by each quarter, where claims occur evenly over the year."""
        occurred = np.minimum(months, 12)
        share = (occurred - mean_delay * np.expm1(occurred / mean_delay) * np.exp(-months / mean_delay)) / 12
        return (np.diff(share, prepend=0) * rng.lognormal(0, noise, (years, len(months)))).cumsum(axis=1)

    delay = rng.uniform(20, 34)
    paid = ultimate[:, None] * cumulative(delay, 0.25)
    still_open = np.maximum(
        cumulative(0.3 * delay, 0.05) - cumulative(delay, 0), 0.2 * (1 - cumulative(delay, 0)) * (months >= 12)
    )
    incurred = paid + ultimate[:, None] * still_open * rng.lognormal(0, 0.08, paid.shape)
    count = np.ceil(ultimate[:, None] / 20 * cumulative(5, 0.1))

    starts = [start for start in range(12 * first_year, 12 * (first_year + years), 12) if start < valuation]
    first_age = (valuation - 1) % step + 1
    ages = list(range(first_age, valuation - starts[0] + 1, step))
    cells = np.ix_(range(len(starts)), [age // 3 - 1 for age in ages])
    return Triangle(
        origins=tuple(str(start // 12) for start in starts),
        starts=tuple(starts),
        origin_months=12,
        ages=tuple(ages),
        valuation=valuation,
        values={"paid": paid[cells].round(2), "incurred": incurred[cells].round(2), "count": count[cells]},
        premium=premium[: len(starts)].round(2),
        line=line,
    ).without_outcomes()


def write_tables(folder):
    """The benchmark and the price index that generated selections name. Returns the folder."""
    ages = np.arange(12, 241, 12)
    pd.DataFrame({"age": ages, "developed": -np.expm1(-(ages - 6) / 32)}).to_csv(folder / "benchmark.csv", index=False)
    levels = 100 * np.cumprod(1.02 + 0.03 * np.sin(np.arange(20)) ** 2)
    pd.DataFrame({"year": range(2010, 2030), "index": levels}).to_csv(folder / "index.csv", index=False)
    return folder


def generated_choices(seed, triangle, tables):
    """One line's selections. `tables` is the folder of `write_tables`."""
    rng = np.random.default_rng([seed, 2])
    choices = {loss: _development(rng, triangle, tables) for loss in LOSSES}
    choices["expected_loss_ratio"] = round(rng.uniform(0.6, 0.8), 3)
    if rng.random() < 0.3:
        choices["cape_cod"] = {"trend": 0.02, "decay": 0.8}
    if rng.random() < 0.3:
        choices["inflation"] = {"file": str(tables / "index.csv"), "future": [0.08, round(rng.uniform(0, 0.05), 3)]}
    if rng.random() < 0.4:
        choices["spread"] = {"model": str(rng.choice(["mack", "odp"])), "by": str(rng.choice(["scaling", "shifting"]))}
    ultimates = {"default": _weights(rng)} if rng.random() < 0.7 else {}
    for position in rng.choice(len(triangle.origins) - 1, rng.integers(3), replace=False):
        amount = round(float(triangle.latest_diagonal("incurred")[position] * rng.uniform(1, 1.1)), 2)
        ultimates[triangle.origins[position]] = {"amount": amount} if rng.random() < 0.5 else _weights(rng)
    return choices | {"ultimates": ultimates} | generated_components(seed, triangle)


def fast_close(choices):
    """The same line's selections for a quarter that is booked on the signed ultimates."""
    ultimates = {"default": {"weights": {"last_close": 1}}, "latest": {"weights": {"expected_loss_ratio": 1}}}
    return {name: value for name, value in choices.items() if name != "earned"} | {"ultimates": ultimates}


def generated_components(seed, triangle):
    """Two lines in five are only their triangle. The others have some of each kind."""
    rng = np.random.default_rng([seed, 4])
    if rng.random() < 0.4:
        return {}
    size = float(triangle.premium[0])

    def amount(share):
        return round(share * size * rng.uniform(0.5, 1), 2)

    def with_any_sd(entry):
        return entry | {"sd": amount(0.02)} if rng.random() < 0.5 else entry

    storm = {"name": "Storm", "origin": "latest-3", "ultimate": amount(0.1)}
    storm |= {"paid": {triangle.ages[1]: amount(0.01)}, "incurred": {triangle.ages[1]: amount(0.01) + 0.01 * size}}
    loads = [
        with_any_sd({"name": "Rate", "rate": 0.03}),
        {"name": "Rate of one", "rate": 0.1, "origin": "latest"},
        with_any_sd({"name": "Amount", "amount": amount(0.05)}),
        with_any_sd({"name": "Older", "amount": amount(0.05), "origin": "prior"}),
    ]
    cessions = [{"quota_share": 0.2}, {"quota_share": 0.3, "origins": ["latest", "latest-1"], "unrecoverable": 0.02}]
    kinds = {
        "set_aside": [with_any_sd(storm)],
        "loads": [load for load in loads if rng.random() < 0.6],
        "ulae": {"rate": 0.08, "on_case": float(rng.choice([0.5, 0.3]))},
        "ceded": cessions[rng.integers(2) :],
    }
    components = {name: entries for name, entries in kinds.items() if rng.random() < 0.6}
    if rng.random() < 0.2:
        components["spread"] = {"cv": 0.2}
    if rng.random() < 0.2 and triangle.valuation % 12 == 0:
        components["earned"] = {"latest": 0.6}
    return components


def generated_company(seed, lines):
    """A company whose first line may be in dollars, and whose first two lines are a segment."""
    rng = np.random.default_rng([seed, 5])
    rates = {"rates": {"USD": round(rng.uniform(0.5, 2), 3)}, "curves": {"USD": round(rng.uniform(0, 0.06), 3)}}
    return {"currency": "EUR", **rates, "segments": {"First two": list(lines[:2])}}


def _times(entry, factor):
    """A set-aside loss or a load in another unit."""
    scaled = {name: entry[name] * factor for name in ("amount", "ultimate", "sd") if name in entry}
    by_age = {loss: {age: amount * factor for age, amount in entry[loss].items()} for loss in LOSSES if loss in entry}
    return entry | scaled | by_age


def _development(rng, triangle, tables):
    choices = {"average": str(rng.choice(["volume", "simple", "medial", "geometric"]))}
    if rng.random() < 0.5:
        choices[str(rng.choice(["recent", "last"]))] = int(rng.integers(4, 7))
    if rng.random() < 0.4:
        choices["exclude"] = [{"origin": triangle.origins[3], "age": 12}]
    if rng.random() < 0.3:
        choices["factors"] = {48: round(rng.uniform(1.03, 1.15), 3)}
    if rng.random() < 0.2:
        choices["benchmark"] = {"file": str(tables / "benchmark.csv"), "weight": 0.4}
    typed = round(rng.uniform(1.005, 1.06), 4)
    tails = [None, None, "auto", typed, {"value": typed, "sd": 0.01}]
    tail = tails[rng.integers(len(tails))]
    return choices if tail is None else choices | {"tail": tail}


def _weights(rng):
    first, second = rng.choice([*METHODS, *MODELS], 2, replace=False).tolist()
    weight = int(rng.integers(1, 10)) / 10
    return {"weights": {first: weight, second: round(1 - weight, 1)}}


@dataclass(frozen=True)
class Case:
    """A triangle, its selections, and the tail that holds where they give none."""

    triangle: Triangle
    choices: dict
    tail: object

    def book(self, **changes):
        """With these sections of the selections replaced."""
        return runoff.book(
            self.triangle,
            {"default": self.choices | changes},
            models=["recommended"],
            draws=DRAWS,
            tail=self.tail,
            priors={"youngest_premium": "whole"},
        )

    def in_another_unit(self, factor):
        values = {name: amounts * (factor if name in LOSSES else 1) for name, amounts in self.triangle.values.items()}
        ultimates = {
            origin: {"amount": selection["amount"] * factor} if "amount" in selection else selection
            for origin, selection in self.choices["ultimates"].items()
        }
        triangle = replace(self.triangle, values=values, premium=self.triangle.premium * factor)
        typed = {
            name: [_times(entry, factor) for entry in self.choices.get(name, [])] for name in ("set_aside", "loads")
        }
        return Case(triangle, self.choices | {"ultimates": ultimates} | typed, self.tail)


def generated_case(seed, tables, months_later=0):
    """A year end or a part year, and a fitted tail or none."""
    rng = np.random.default_rng([seed, 3])
    valuation = YEAR_END + int(rng.choice([0, 0, -3, -6])) + months_later
    triangle = generated_triangle(seed, valuation=valuation)
    return Case(triangle, generated_choices(seed + months_later, triangle, tables), "auto" if rng.random() < 0.7 else 1)


def write_book(path, triangles):
    """The lines as one long file."""
    table = to_table(triangles).dropna(subset="paid")
    table[["line", "origin", "age_months", "paid", "incurred", "count", "premium"]].to_csv(path, index=False)


def write_selections(path, by_line, company=None, **sections):
    document = {"format": 1, "lines": by_line} | ({"company": company} if company else {}) | sections
    path.write_text(dump_yaml(document), encoding="utf-8")
