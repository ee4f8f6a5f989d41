"""EIOPA's published term structures: maturities down, a column for each country, and parameters above the rates."""

from collections.abc import Sequence
from dataclasses import dataclass

from runoff.errors import InputError, listed
from runoff.intake.grid import Grid, text
from runoff.intake.tables.table import has_number

SHEET = "rfr_spot_no_va"  # in a workbook of several curves, the basic one
MENU = "main_menu"  # the first sheet, which states the date for all the others
PARAMETERS = {"coupon_freq", "llp", "ufr", "alpha", "cra", "convergence"}
COUNTRIES = {
    **{"eur": "euro", "gbp": "united kingdom", "usd": "united states", "chf": "switzerland", "jpy": "japan"},
    **{"sek": "sweden", "nok": "norway", "dkk": "denmark", "pln": "poland", "huf": "hungary", "ron": "romania"},
    **{"cad": "canada", "aud": "australia", "isk": "iceland", "bgn": "bulgaria", "czk": "czech", "cny": "china"},
}


@dataclass(frozen=True)
class CurveTable:
    """Where a curve stands in a sheet of any layout. The cells around it may state its date."""

    grid: Grid
    header: int  # the row above the rates
    rows: Sequence[int]  # those that hold rates
    maturity_column: int
    rate_column: int
    rate_heading: str = "rate"
    menus: Sequence[Grid] = ()  # other sheets that describe this one


def eiopa_column(grids: Sequence[Grid], currency: str | None) -> CurveTable | None:
    """One country's curve; None if the file is not in that layout."""
    found = [(grid, place) for grid in grids if (place := _first_maturity(grid))]
    basic = [each for each in found if each[0].name.casefold() == SHEET] or found
    if not found:
        return None
    if len(basic) > 1:
        raise InputError(f"{listed([grid.source for grid, _ in basic])} each hold curves; keep the one to use")
    grid, (first, left) = basic[0]
    headed = [r for r in range(first) if isinstance(value := grid.at(r, left + 1), str) and value[:1].isalpha()]
    names = {c: [text(grid.at(r, c)) for r in headed] for c in range(left + 1, grid.width) if grid.at(first, c) != ""}
    wanted = (currency or "").casefold()
    exact = [c for c, said in names.items() if wanted in {each.casefold().partition("_")[0] for each in said}]
    by_country = [
        c for c, said in names.items() if any(each.casefold().startswith(COUNTRIES.get(wanted, "?")) for each in said)
    ]
    chosen = (by_country or exact) if currency else list(names)
    if len(chosen) != 1:
        has = listed([said[0] for said in names.values() if said], 8)
        raise InputError(
            f"{grid.source} has curves for {has}; name one (--currency, or margin.currency in params.yaml)"
        )
    rows = [r for r in range(first, len(grid.rows)) if has_number(grid.at(r, left))]
    menus = [each for each in grids if each.name.casefold() == MENU]
    return CurveTable(grid, first - 1, rows, maturity_column=left, rate_column=chosen[0], menus=menus)


def _first_maturity(grid: Grid) -> tuple[int, int] | None:
    """The place of year 1, under the names of the parameters, or in a first column beside the names of countries."""
    for column in range(3):
        labels = [text(grid.at(row, column)).casefold() for row in range(min(len(grid.rows), 20))]
        if "1" in labels:
            above = {text(value).casefold() for row in grid.rows[: labels.index("1")] for value in row}
            if len(PARAMETERS & above) > 1 or above & {*COUNTRIES, *COUNTRIES.values()}:
                return (labels.index("1"), column) if not above & {"rate", "spot", "yield"} else None
    return None
