"""This module finds one country's curve among EIOPA's published term structures.

Their sheets have the maturities down the side, a column for each country, and parameters above the rates.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from runoff.capital.curves.table import RATE_WORDS, CurveTable, plain_header
from runoff.errors import InputError, listed
from runoff.intake.amounts import has_number
from runoff.intake.grid import Cell, Grid, text

BASIC_SHEET = "rfr_spot_no_va"  # in a workbook of several curves, the basic one
MENU_SHEET = "main_menu"  # the first sheet, which states the date for all the others
PARAMETERS = {"coupon_freq", "llp", "ufr", "alpha", "cra", "convergence"}
# The maturity of one year is looked for only in this top left corner of a sheet.
CORNER_ROWS = 20
CORNER_COLUMNS = 3
MOST_CURVES_LISTED = 8  # keeps a message short
# How the heading of each currency's column starts. Older workbooks have currencies that later ones have dropped.
COUNTRY_BY_CURRENCY = {
    "eur": "euro",
    "gbp": "united kingdom",
    "usd": "united states",
    "chf": "switzerland",
    "jpy": "japan",
    "sek": "sweden",
    "nok": "norway",
    "dkk": "denmark",
    "pln": "poland",
    "huf": "hungary",
    "ron": "romania",
    "cad": "canada",
    "aud": "australia",
    "isk": "iceland",
    "bgn": "bulgaria",
    "czk": "czech",
    "cny": "china",
    "hrk": "croatia",
    "rub": "russia",
    "brl": "brazil",
    "clp": "chile",
    "cop": "colombia",
    "hkd": "hong kong",
    "inr": "india",
    "myr": "malaysia",
    "mxn": "mexico",
    "nzd": "new zealand",
    "sgd": "singapore",
    "zar": "south africa",
    "krw": "south korea",
    "twd": "taiwan",
    "thb": "thailand",
    "try": "turkey",
}


@dataclass(frozen=True)
class _CurveSheet:
    """This is a sheet in EIOPA's layout, with the row and column of its first maturity."""

    grid: Grid
    first_row: int
    maturity_column: int


def eiopa_table(grids: Sequence[Grid], currency: str | None) -> CurveTable | None:
    """Locate one country's curve, or return None if the file is not in EIOPA's layout.

    Args:
        grids: The file's sheets.
        currency: A code such as `EUR`, or a country. It is not needed where the sheet has a single curve.
    """
    sheet = _sheet_to_use(grids)
    if sheet is None:
        return None
    grid = sheet.grid
    if not currency and grid is grids[0] and plain_header(grid) in range(sheet.first_row):
        return None  # a plain table, whose title happens to be a currency or a country
    rows = [row for row in range(sheet.first_row, len(grid.rows)) if has_number(grid.at(row, sheet.maturity_column))]
    return CurveTable(
        grid,
        header=sheet.first_row - 1,
        rows=rows,
        maturity_column=sheet.maturity_column,
        rate_column=_rate_column(sheet, currency),
        menus=[menu for menu in grids if menu.name.casefold() == MENU_SHEET],
    )


def _sheet_to_use(grids: Sequence[Grid]) -> _CurveSheet | None:
    """Choose the sheet of the basic curve, or else the only sheet in EIOPA's layout. None if no sheet is in it."""
    recognised = [_as_curve_sheet(grid) for grid in grids]
    sheets = [sheet for sheet in recognised if sheet]
    if not sheets:
        return None
    basic = [sheet for sheet in sheets if sheet.grid.name.casefold() == BASIC_SHEET]
    candidates = basic or sheets
    if len(candidates) > 1:
        sources = [sheet.grid.source for sheet in candidates]
        raise InputError(f"{listed(sources)} each hold curves; keep the one to use")
    return candidates[0]


def _as_curve_sheet(grid: Grid) -> _CurveSheet | None:
    """Recognise EIOPA's layout by a maturity of 1 below the names of its parameters, currencies or countries."""
    row_count = min(len(grid.rows), CORNER_ROWS)
    for column in range(CORNER_COLUMNS):
        labels = [text(grid.at(row, column)) for row in range(row_count)]
        if "1" not in labels:
            continue
        first_row = labels.index("1")
        texts_above = {text(cell).casefold() for cells in grid.rows[:first_row] for cell in cells}
        names_parameters = len(texts_above & PARAMETERS) > 1
        names_countries = bool(texts_above & {*COUNTRY_BY_CURRENCY, *COUNTRY_BY_CURRENCY.values()})
        if names_parameters or names_countries:
            while first_row and re.fullmatch(r"0?[.,]\d+", labels[first_row - 1]):  # a maturity under a year
                first_row -= 1
            is_plain_table = bool(texts_above & RATE_WORDS)
            return None if is_plain_table else _CurveSheet(grid, first_row, column)
    return None


def _rate_column(sheet: _CurveSheet, currency: str | None) -> int:
    """Choose the currency's column, or the only one if no currency is named. Refuse unless exactly one fits."""
    headings_by_column = _headings_by_column(sheet)
    columns = _columns_of(currency.casefold(), headings_by_column) if currency else list(headings_by_column)
    if len(columns) != 1:
        countries = [headings[0] for headings in headings_by_column.values() if headings]
        raise InputError(
            f"{sheet.grid.source} has curves for {listed(countries, MOST_CURVES_LISTED)}; "
            "name one (--currency, or margin.currency in params.yaml)"
        )
    return columns[0]


def _headings_by_column(sheet: _CurveSheet) -> dict[int, list[str]]:
    """Return the words above each column of rates, such as `Euro` and `EUR_31_12_2023_SWP_LLP_20`."""
    grid = sheet.grid
    first_column = sheet.maturity_column + 1
    heading_rows = [row for row in range(sheet.first_row) if _starts_with_a_letter(grid.at(row, first_column))]
    rate_columns = [column for column in range(first_column, grid.width) if grid.at(sheet.first_row, column) != ""]
    return {column: [text(grid.at(row, column)) for row in heading_rows] for column in rate_columns}


def _starts_with_a_letter(cell: Cell) -> bool:
    return isinstance(cell, str) and cell[:1].isalpha()


def _columns_of(wanted: str, headings_by_column: Mapping[int, list[str]]) -> list[int]:
    """Return the columns of a currency's country, or else those whose heading is `wanted` up to any underscore.

    Args:
        wanted: A currency's code or a country, in lower case.
        headings_by_column: The words above each column of rates.
    """
    country = COUNTRY_BY_CURRENCY.get(wanted)
    by_country = []
    by_name = []
    for column, headings in headings_by_column.items():
        lowered = [heading.casefold() for heading in headings]
        if country and any(heading.startswith(country) for heading in lowered):
            by_country.append(column)
        if any(heading.partition("_")[0] == wanted for heading in lowered):
            by_name.append(column)
    return by_country or by_name
