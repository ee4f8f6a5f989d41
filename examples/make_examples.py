"""Write the example files from Schedule P (CAS Loss Reserve Database, Meyers and Shi; USD thousands).

Run it as `python examples/make_examples.py`.
"""

from pathlib import Path

import pandas as pd

from runoff.intake.schedule_p.sources import from_package

HERE = Path(__file__).parent
LINES = {"CA": "Commercial auto", "PA": "Personal auto", "WC": "Workers comp"}


def main() -> None:
    table = from_package()[0].query("period == '1988-1997' and group == '353'")
    table = table.assign(development=table["age_months"] // 12)
    columns = ["origin", "development", "paid", "incurred", "premium"]
    table.query("line == 'CA'")[columns].to_csv(HERE / "commercial-auto.csv", index=False, float_format="%.0f")
    known = table.query("origin_start + age_months <= valuation and line in @LINES")
    known = known.assign(line=known["line"].map(LINES), origin=known["origin"].astype(int))
    known = known.rename(columns={"origin": "Accident year", "age_months": "Months"})
    with pd.ExcelWriter(HERE / "three-lines.xlsx") as workbook:
        for line, rows in known.groupby("line"):
            for measure in ("paid", "incurred"):
                wide = rows.pivot(index="Accident year", columns="Months", values=measure)
                wide.to_excel(workbook, sheet_name=f"{line} {measure}")
        known.pivot_table("premium", "Accident year", "line").to_excel(workbook, sheet_name="Premium")


if __name__ == "__main__":
    main()
