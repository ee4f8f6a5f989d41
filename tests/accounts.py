"""Checks that a valuation's ledger and disclosures tie to its headline, for the tests of closes."""

import openpyxl
import pytest

BALANCES = ("unpaid", "case", "ibnr", "ulae", "ceded_unpaid", "best_estimate", "risk_margin", "risk_adjustment")


def total_of(headline):
    return headline[headline.total].iloc[0]


def entries(ledger, column="amount"):
    """The company's total of each entry, with the balances across."""
    table = ledger.pivot_table(index="entry", columns="balance", values=column, aggfunc="sum")
    return table.reindex(index=sorted({"opening", "closing", *table.index}), columns=list(BALANCES)).fillna(0)


def assert_ledger_ties(ledger, headline, opening_headline=None, column="amount"):
    """It closes on one headline and opens on the other, and every row's movements lead from the one to the other."""
    totals = entries(ledger, column)
    for entry, rows in {"closing": headline, "opening": opening_headline}.items():
        if rows is not None:
            expected = total_of(rows)[list(BALANCES)].astype(float).fillna(0)
            assert list(totals.loc[entry]) == pytest.approx(list(expected), rel=1e-8, abs=1e-4), entry
    if opening_headline is not None:
        signed = ledger[column].where(ledger.entry != "closing", -ledger[column])
        left_over = signed.groupby([ledger[name] for name in ("line", "origin", "component", "balance")]).sum()
        assert left_over.abs().max() < 1e-8 * total_of(headline).ultimate


def disclosed(path, sheet, title):
    """The first table of a sheet whose title holds this text, by the label of its row and the heading of its column."""
    rows = list(openpyxl.load_workbook(path)[sheet].values)
    start = next(number for number, row in enumerate(rows) if number > 0 and ": " in str(row[0]) and title in row[0])
    table = {}
    for row in rows[start + 2 :]:
        if not any(cell is not None for cell in row):
            break
        table[row[0]] = {heading: cell for heading, cell in zip(rows[start + 1], row, strict=True) if heading}
    return table


def assert_disclosures_tie(path, headline, net_best_estimate=None):
    total = total_of(headline)
    for basis, unpaid in {"gross": total.unpaid, "net": total.net_unpaid}.items():
        ultimates = disclosed(path, f"IFRS 17 {basis}", "Undiscounted ultimate")
        steps = {label: row["Amount"] for label, row in disclosed(path, f"IFRS 17 {basis}", "Reconciliation").items()}
        today = [row[total.valuation] - row["Paid to date"] for label, row in ultimates.items() if label != "Total"]
        assert sum(today) + steps["Earlier origins"] == pytest.approx(unpaid)
        assert steps["Unpaid losses"] == pytest.approx(unpaid)

        incurred = disclosed(path, f"ASC 944 {basis}", "Incurred")["Total"][total.valuation]
        paid = disclosed(path, f"ASC 944 {basis}", "Cumulative paid")["Total"][total.valuation]
        earlier = disclosed(path, f"ASC 944 {basis}", "Reconciliation")["Earlier origins"]["Amount"]
        assert incurred - paid + earlier == pytest.approx(unpaid)
    gross = {label: row["Amount"] for label, row in disclosed(path, "IFRS 17 gross", "Reconciliation").items()}
    assert gross["Liability for incurred claims"] == pytest.approx(total.best_estimate + total.risk_adjustment)
    assert disclosed(path, "S.19.01 gross", "Claims paid")["Total"]["Sum of years"] == pytest.approx(total.paid)
    assert disclosed(path, "S.19.01 gross", "Reported but")["Total"]["Year end"] == pytest.approx(total.case)
    if net_best_estimate is not None:
        discounted = disclosed(path, "S.19.01 net", "best estimate")["Total"]["Year end, discounted"]
        assert discounted == pytest.approx(net_best_estimate)
