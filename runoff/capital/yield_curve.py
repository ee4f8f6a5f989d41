"""A risk-free curve from a file."""

import re
from pathlib import Path

from runoff.capital.eiopa import eiopa_column
from runoff.errors import InputError
from runoff.intake.files.formats import read_grids
from runoff.intake.grid import Cell, text
from runoff.intake.headers import words
from runoff.intake.read_options import ReadOptions

HIGHEST_RATE = 0.25
HEADERS = ({"maturity", "term", "tenor", "years", "year"}, {"rate", "spot", "yield"})
REFUSED_WORDS = re.compile(r"months?|mths?|mos?|quarters?|qtrs?|weeks?|days?|forwards?|fwd|bps?|basis")


def read_curve(path: Path, currency: str | None = None) -> tuple[tuple[float, float], ...]:
    """Maturities in years and annually compounded spot rates, written as 0.035 or 3.5%."""
    grids = read_grids(path, ReadOptions(), [])
    grid = eiopa_column(grids, currency) or grids[0]
    if currency and grid is grids[0]:
        raise InputError(f"{grid.source} is not in EIOPA's layout, so it has no currency to choose")
    for header, row in enumerate(grid.rows):
        found = [[c for c, value in enumerate(row) if names & set(words(text(value)))] for names in HEADERS]
        if [len(columns) for columns in found] == [1, 1] and found[0] != found[1]:
            maturity_heading, rate_heading = (text(row[column]) for (column,) in found)
            if any(map(REFUSED_WORDS.fullmatch, words(f"{maturity_heading} {rate_heading}"))):
                raise InputError(f"{grid.where(header)}: give maturities in years, and spot rates such as 3.5%")
            break
    else:
        raise InputError(f"{grid.source}: a yield curve needs one column `maturity` and one column `rate`")
    curve: dict[float, float] = {}
    in_percent = re.search(r"%|per ?cent|pct", rate_heading, re.I)
    for number, row in enumerate(grid.rows[header + 1 :], header + 1):
        if not any(value != "" for value in row):
            continue
        if len([value for value in row if value != ""]) > len(grid.rows[header]):
            raise InputError(f"{grid.where(number)} has more cells than the header")
        maturity, rate = (_number(row[c] if c < len(row) else "", grid.where(number, c)) for (c,) in found)
        if in_percent and not text(row[found[1][0]]).endswith("%"):
            raise InputError(  # a spreadsheet's 3.5% is stored as 0.035, whatever the heading says
                f"{grid.where(number)}: under {rate_heading!r}, {rate:g} could mean {rate:g}% or {100 * rate:g}%; "
                "write the % sign on each rate, or head the column `rate` and give fractions"
            )
        if not 0 < maturity <= 200 or maturity in curve:
            raise InputError(f"{grid.where(number)}: each maturity must be a positive number of years, given once")
        if not -HIGHEST_RATE < rate < HIGHEST_RATE:
            raise InputError(
                f"{grid.where(number)}: a rate of {rate:.0%} is not plausible; write 3.5% as 0.035 or 3.5%"
            )
        curve[maturity] = rate
    if not curve:
        raise InputError(f"{grid.source} holds no rates")
    return tuple(sorted(curve.items()))


def _number(value: Cell, where: str) -> float:
    written = text(value).replace(",", ".").replace("\u2212", "-")
    try:
        return float(written.removesuffix("%")) / (100 if written.endswith("%") else 1)
    except ValueError:
        raise InputError(f"{where}: {text(value)!r} is not a number") from None
