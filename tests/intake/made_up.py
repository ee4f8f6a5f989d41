"""Generated amounts, whose true triangles are known by plain arithmetic, and ways of saving rows of them."""

import csv
import gzip
from dataclasses import dataclass

import numpy as np
import pandas as pd
from twins import ods, workbook

LAST_YEAR = 2025


@dataclass(frozen=True)
class Book:
    """One line's cumulative amounts, `(origin, age)`, with NaN in the future."""

    years: list[int]
    paid: np.ndarray
    incurred: np.ndarray
    reported: np.ndarray
    closed: np.ndarray
    premium: np.ndarray

    @property
    def ages(self):
        return [12 * lag for lag in range(1, len(self.years) + 1)]

    def cells(self):
        """List the row and column of each known cell."""
        return list(zip(*np.nonzero(~np.isnan(self.paid)), strict=True))

    def long(self, *amounts):
        """Give a row for each cell: its year, its age and these amounts."""
        return [[self.years[i], self.ages[j], *(number(each[i, j]) for each in amounts)] for i, j in self.cells()]

    def wide(self, amounts):
        return [[year, *map(number, row)] for year, row in zip(self.years, amounts, strict=True)]


def book(size=7, seed=0, scale=1):
    random = np.random.default_rng(seed)
    lags = np.arange(size)
    known = np.where(np.add.outer(lags, lags) < size, 1, np.nan)
    premium = np.round(scale * random.uniform(40_000, 60_000, size))
    steps = 0.28 * 0.6**lags * random.uniform(0.8, 1.2, (size, size))
    paid = np.round(premium[:, None] * steps).cumsum(axis=1)
    case = np.round(premium[:, None] * 0.3 * 0.55**lags * random.uniform(0.8, 1.2, (size, size)))
    reported = np.round(300 * 0.3**lags * random.uniform(0.8, 1.2, (size, size))).cumsum(axis=1)
    closed = np.round(reported * (1 - 0.4 * 0.5**lags))
    years = list(range(LAST_YEAR - size + 1, LAST_YEAR + 1))
    return Book(years, paid * known, (paid + case) * known, reported * known, closed * known, premium)


def number(value):
    """Give an amount as a cell: None in the future, and no decimals if it is whole."""
    if np.isnan(value):
        return None
    return int(value) if value == int(value) else float(value)


def by_calendar_year(row, position, before=None):
    """Move an origin's amounts under their calendar years. It is the origin at `position`."""
    return [before] * position + [number(value) for value in row if not np.isnan(value)]


def saved(folder, rows, kind="csv"):
    """Write rows as a file of this kind, under a name that says nothing of them."""
    path = folder / f"data.{kind}"
    if kind == "xlsx":
        workbook(path, Sheet1=rows)
    elif kind == "ods":
        ods(path, rows)
    elif kind == "parquet":
        pd.DataFrame(rows[1:], columns=list(map(str, rows[0]))).to_parquet(path)
    else:
        width = max(map(len, rows))
        opener = gzip.open if kind.endswith(".gz") else open
        with opener(path, "wt", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, delimiter="\t" if kind.startswith("tsv") else ",")
            writer.writerows([*row, *[None] * (width - len(row))] for row in rows)
    return path


def assert_holds(triangle, valued=LAST_YEAR, **measures):
    """Assert that a triangle has these measures and no other, none in doubt, valued at the end of a year."""
    assert set(triangle.values) == set(measures)
    for measure, amounts in measures.items():
        np.testing.assert_allclose(triangle.values[measure], amounts, rtol=1e-9)
    assert triangle.suspect == ()
    assert valued is None or triangle.valuation == 12 * (valued + 1)
