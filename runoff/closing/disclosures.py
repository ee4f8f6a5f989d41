"""Three development tables that insurers file are laid out here. They are inputs to a filing, and not the filing.

The layouts are those of IFRS 17, paragraph 130; of ASC 944-40-50-4B, as secondary sources describe it; and of template
S.19.01 in Implementing Regulation (EU) 2023/894, with the net cells' codes from an older taxonomy.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.booking.balances import YEAR
from runoff.closing.accounts import TOTAL, business_of, provisions
from runoff.closing.year_tables import YearTables, year_tables
from runoff.intake.periods import date_label
from runoff.intake.words import without_basis

YEARS_DISCLOSED = 10  # by IFRS 17 and ASC 944
YEARS_REPORTED = 15  # in S.19.01, after its prior row


@dataclass(frozen=True)
class _FirstCodes:
    """The number of S.19.01's first `row` on one basis, and of the first of the `columns` of each of its triangles."""

    row: int
    columns: tuple[int, int, int]


FIRST_CODES = {
    "gross": _FirstCodes(100, (10, 200, 400)),
    "ceded": _FirstCodes(300, (600, 800, 1000)),
    "net": _FirstCodes(500, (1200, 1400, 1600)),
}


@dataclass(frozen=True, eq=False)
class Exhibit:
    """One table of a disclosure, whose index holds the labels of its rows.

    Attributes:
        is_share: Whether its figures are shares, and not amounts.
        row_codes: The regulator's code of each row, if it has any. `column_codes` are alike.
    """

    title: str
    table: pd.DataFrame
    is_share: bool = False
    row_codes: tuple[str, ...] = ()
    column_codes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Disclosure:
    """One `standard`'s tables on one `basis`: for each insurer's total, and then for each of its lines, by name."""

    standard: str
    basis: str
    exhibits: dict[str, list[Exhibit]]


def disclosures(tables: Mapping[str, pd.DataFrame], basis_on_file: str = "") -> Iterator[Disclosure]:
    """Lay out today's result `tables`, gross and net; or only on the `basis_on_file`, if the lines were read net."""
    if tables["balances"].empty:
        return
    bases = [basis_on_file] if basis_on_file in ("net", "ceded") else ["gross", "net"]
    subjects = {basis: list(_subjects(tables, net=basis != bases[0])) for basis in bases}
    for basis in bases:
        yield Disclosure("IFRS 17", basis, {name: _ifrs_17(years, row) for name, years, row in subjects[basis]})
    for basis in bases:
        yield Disclosure("ASC 944", basis, {name: _asc_944(years, row) for name, years, row in subjects[basis]})
    for basis in bases:
        yield Disclosure("S.19.01", basis, {name: _s_19_01(years, basis) for name, years, _ in subjects[basis]})


def _subjects(tables: Mapping[str, pd.DataFrame], net: bool) -> Iterator[tuple[str, YearTables, pd.Series]]:
    """Give the name, the years and the headline's figures of each total and line. Unlike year ends have no total."""
    by_line = year_tables(tables["balances"], tables["year_ends"], tables["development"], net)
    for (group, _), figures in provisions(tables["headline"], tables["company"], net).groupby(["group", "valuation"]):
        rows = figures[~figures["total"]].set_index(business_of(figures["line"][~figures["total"]]))
        named = pd.Series([line for insurer, line in by_line if insurer == group], dtype=str)
        lines = {
            line: business for line, business in zip(named, business_of(named), strict=True) if business in rows.index
        }
        years = [by_line[group, line] for line in lines]
        if len(rows) == len(lines) > 1 and len({each.labels.index[0] % YEAR for each in years}) == 1:
            yield f"{TOTAL} {group}".strip(), YearTables.total(years), figures[figures["total"]].iloc[0]
        for line, business in lines.items():
            yield f"{without_basis(line)} {group}".strip() or TOTAL, by_line[group, line], rows.loc[business]


def _ifrs_17(years: YearTables, figures: pd.Series) -> list[Exhibit]:
    today = _recent(years, years.today)
    table = _by_year_end(years, "ultimate").assign(**{"Paid to date": today["paid"], "Unpaid": today["unpaid"]})
    steps = _to_unpaid_losses(years)
    unpaid = steps["Unpaid losses"]
    expense = 0.0 if pd.isna(figures["ulae"]) else figures["ulae"]
    steps |= {
        "Claims-handling expense": expense,
        "Effect of discounting": figures["best_estimate"] - unpaid - expense,
        "Best estimate": figures["best_estimate"],
        "Risk adjustment": figures["risk_adjustment"],
        "Liability for incurred claims": figures["best_estimate"] + figures["risk_adjustment"],
    }
    return [
        Exhibit("Undiscounted ultimate, as estimated at each date", _with_total(table, ["Paid to date", "Unpaid"])),
        Exhibit("Reconciliation", pd.Series(steps).to_frame("Amount")),
    ]


def _asc_944(years: YearTables, figures: pd.Series) -> list[Exhibit]:
    today = _recent(years, years.today)
    incurred = _by_year_end(years, "ultimate").assign(IBNR=today["ibnr"], **{"Claims reported": today["count"]})
    paid = _by_year_end(years, "paid")
    paid[paid.columns[-1]] = today["paid"]
    steps = _to_unpaid_losses(years) | {"Claims-handling expense": figures["ulae"]}
    whole_years = _by_age(years.table("paid"), years.valuation - years.months_into_the_year, YEARS_DISCLOSED)
    shares = _recent(years, _increments(whole_years)).div(today["ultimate"].where(today["ultimate"] > 0), axis=0)
    payout = shares.mean().rename(lambda age: f"Year {age + 1}").to_frame("Average").T
    return [
        Exhibit("Incurred claims, with IBNR, at each date", _with_total(incurred, [paid.columns[-1], "IBNR"])),
        Exhibit("Cumulative paid claims at each date", _with_total(paid, [paid.columns[-1]])),
        Exhibit("Reconciliation", pd.Series(steps).to_frame("Amount")),
        Exhibit("Average annual payout, as a share of today's incurred claims", payout, is_share=True),
    ]


def _s_19_01(years: YearTables, basis: str) -> list[Exhibit]:
    """Lay out the three triangles. A year that is still running stands in the column of its end."""
    by_age = {figure: _by_age(years.table(figure), years.valuation, YEARS_REPORTED) for figure in years.by_date}
    on_file = years.today.reindex(years.labels.index)  # of the prior years, only a reserve is known
    paid = years.table("paid").reindex(columns=[years.start_of_this_year, years.valuation])
    paid_before = paid[years.start_of_this_year].mask(paid.index == years.start_of_this_year, 0)
    paid_totals = {"In the current year": paid[years.valuation] - paid_before, "Sum of years": on_file["paid_on_file"]}
    discounted = {"Year end, discounted": years.today["best_estimate"]}
    tables = {
        "Claims paid, not cumulative": _reported(years, _increments(by_age["paid"]), paid_totals),
        "Undiscounted best estimate of claims": _reported(years, by_age["unpaid"], discounted),
        "Reported but not settled": _reported(years, by_age["case"], {"Year end": on_file["case"]}),
    }
    codes = FIRST_CODES[basis]
    return [
        Exhibit(
            title,
            table,
            row_codes=_codes("R", codes.row, len(table)),
            column_codes=_codes("C", first_column, table.shape[1]),
        )
        for (title, table), first_column in zip(tables.items(), codes.columns, strict=True)
    ]


def _reported(years: YearTables, by_age: pd.DataFrame, totals: Mapping[str, pd.Series]) -> pd.DataFrame:
    """Give one triangle the template's rows, from the prior one to the total, and a column for each of `totals`."""
    years_back = np.arange(YEARS_REPORTED)[::-1]
    starts = years.start_of_this_year - YEAR * years_back
    labels = [years.labels.get(start, f"N-{back}") for start, back in zip(starts, years_back, strict=True)]
    table = by_age.reindex(starts).rename(columns=str).set_axis(labels).reindex(["Prior", *labels, TOTAL])
    table[f"{YEARS_REPORTED} and later"] = np.nan
    for heading, amounts in totals.items():
        prior = amounts[amounts.index < starts[0]].sum(skipna=False, min_count=1)
        table[heading] = [prior, *amounts.reindex(starts), amounts.sum(skipna=False)]
    return table


def _codes(letter: str, first: int, count: int) -> tuple[str, ...]:
    return tuple(f"{letter}{first + 10 * position:04}" for position in range(count))


def _to_unpaid_losses(years: YearTables) -> dict[str, float]:
    """Lead from the years that are shown to the whole reserve."""
    unpaid = years.today["unpaid"]
    is_shown = unpaid.index.isin(years.labels.index[-YEARS_DISCLOSED:])
    return {
        "Unpaid, of the origins above": unpaid[is_shown].sum(skipna=False),
        "Earlier origins": unpaid[~is_shown].sum(skipna=False),
        "Unpaid losses": unpaid.sum(skipna=False),
    }


def _recent(years: YearTables, table: pd.DataFrame) -> pd.DataFrame:
    """Keep the years that are disclosed, under their labels."""
    labels = years.labels.iloc[-YEARS_DISCLOSED:]
    return table.reindex(labels.index).set_axis(list(labels))


def _by_year_end(years: YearTables, figure: str) -> pd.DataFrame:
    table = _recent(years, years.table(figure))
    first_start = years.labels.index[-YEARS_DISCLOSED:][0]
    return table.loc[:, table.columns > first_start].rename(columns=lambda date: date_label(date, YEAR))


def _by_age(table: pd.DataFrame, until: int, ages: int) -> pd.DataFrame:
    """Turn dates across into development years from 0, with no date after `until`."""
    cells = table.loc[:, table.columns <= until].stack().dropna().rename("amount").reset_index()
    cells["age"] = (cells["valuation_months"] - cells["year_start"] - 1) // YEAR
    by_age = cells.pivot_table(index="year_start", columns="age", values="amount")
    return by_age.reindex(index=table.index, columns=range(ages)).astype(float)


def _increments(cumulative: pd.DataFrame) -> pd.DataFrame:
    return cumulative - cumulative.shift(axis=1, fill_value=0)


def _with_total(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return pd.concat([table, table[columns].sum(skipna=False).to_frame(TOTAL).T])
