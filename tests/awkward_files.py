"""Files that are misproposed or refused, all of which hold the amounts of `cumulative`."""

import openpyxl

YEARS = range(2017, 2025)
PATTERN = (0.3, 0.55, 0.72, 0.84, 0.92, 0.96, 0.99, 1)


def cumulative(year):
    """One origin's amounts at 12, 24, ... months, up to the end of 2024."""
    ultimate = 50_000 + 3_100 * (year - YEARS[0])
    return [round(ultimate * share) + 37 * (year * lag % 7) for lag, share in enumerate(PATTERN[: YEARS.stop - year])]


def increments(year):
    amounts = cumulative(year)
    return [after - before for before, after in zip([0, *amounts], amounts, strict=False)]


def unknown_headings(folder, years=YEARS):
    """A long table whose headings are in no vocabulary."""
    rows = [f"{year},{lag},{amount}" for year in years for lag, amount in enumerate(cumulative(year), 1)]
    path = folder / "extract.csv"
    path.write_text("\n".join(["ZJ,ZK,ZW", *rows, ""]))
    return path


def cluttered(folder):
    """Incurred losses under a title that says paid, with a budget among the origins and workings beside them."""
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.title = "Motor"
    sheet.append(["Motor, as paid up by the reserving team"])
    sheet.append([])
    sheet.append(["Year", *range(12, 97, 12), 2025, "Owner"])
    for year in YEARS:
        amounts = cumulative(year)
        sheet.append([year, *amounts, *[None] * (len(PATTERN) - len(amounts)), 900 + year, "<b>AB</b>"])
    sheet.append([2025, 24_000, *[None] * 8, "budget"])
    book.create_sheet("Notes").append(["Signed off in January"])
    path = folder / "motor.xlsx"
    book.save(path)
    return path


def listing(folder, claims_a_year=2):
    """Payments on single claims, under headings that are in no vocabulary."""
    rows = [
        f"K{year}-{claim},{year}-03-{13 + claim % 15},{year + lag}-12-31,{amount / claims_a_year}"
        for year in YEARS
        for claim in range(claims_a_year)
        for lag, amount in enumerate(increments(year))
    ]
    path = folder / "ledger.csv"
    path.write_text("\n".join(["F1,F2,F3,F4", *rows, ""]))
    return path
