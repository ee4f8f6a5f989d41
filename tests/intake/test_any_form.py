"""A random triangle, written in any form, reads back equal or is refused. It is never different."""

import warnings
from collections import Counter

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import beside, ods, rows_of, text_of, workbook, xls, xlsb

from runoff import InputError, read_triangle

WRITERS = {
    "csv": lambda path, rows: path.write_text(text_of(rows)),
    "tsv": lambda path, rows: path.write_text(text_of(rows, "\t")),
    "xlsx": lambda path, rows: workbook(path, Sheet1=rows),
    "xls": xls,
    "xlsb": xlsb,
    "ods": ods,
}
UNITS = {12: "year", 3: "quarter", 1: "month"}


def period(number, months, style):
    """The label of a period, counted from the start of 2001."""
    year, month = 2001 + number * months // 12, number * months % 12 + 1
    usual = {12: year, 3: f"{year}Q{month // 3 + 1}", 1: f"{year}-{month:02}"}[months]
    end = pd.Period(year=year, month=month + months - 1, freq="M").end_time
    coded = usual if months == 12 else 100 * year + (month - 1) // months + 1
    labels = {"number": number + 1, "first month": f"{year}-{month:02}", "end": f"{end:%Y-%m-%d}", "coded": coded}
    return labels.get(style, usual)


def written(values, months, origin_style, development_style, layout, incremental, clutter):
    steps = np.diff(values, prepend=0) if incremental else values
    origin, development = f"Accident {UNITS[months]}", "Valuation" if development_style == "dates" else "Development"
    cells = []
    for w, d in np.argwhere(~np.isnan(values)).tolist():
        ages = {"lags": d + 1, "from zero": d, "months": months * (d + 1), "dates": period(w + d, months, origin_style)}
        cells.append((period(w, months, origin_style), ages[development_style], steps[w, d]))
    table = pd.DataFrame(cells, columns=[origin, development, "paid"])
    if layout == "long":
        return rows_of(table)
    if layout == "listing":
        parts = (table.assign(paid=table.paid - 1, claim="a"), table.assign(paid=1, claim="b"))
        return rows_of(pd.concat(part.assign(claim=part.claim + part[origin].astype(str)) for part in parts))
    across = table.pivot(index=origin, columns=development, values="paid")
    rows = [["Paid", origin], *rows_of(across.T if layout == "turned" else across)]
    if clutter and layout == "wide":
        rows = [*rows[:2], ["Prior", *[77] * across.shape[1]], *rows[2:], [], ["Selected", 1.5, 1.1]]
    return beside(rows, [["Incurred"], *rows[1:]], gap=int(clutter)) if layout == "beside" else rows


def test_a_triangle_in_any_form_reads_back_equal_or_is_refused(tmp_path):
    outcomes = Counter()

    @settings(max_examples=600)
    @given(
        st.integers(0, 10**6),
        st.sampled_from(list(UNITS)),
        st.sampled_from(["usual", "number", "first month", "end", "coded"]),
        st.sampled_from(["lags", "from zero", "months", "dates"]),
        st.sampled_from(["long", "wide", "turned", "beside", "listing"]),
        st.booleans(),
        st.booleans(),
        st.sampled_from(list(WRITERS)),
    )
    def check(seed, months, origin_style, development_style, layout, incremental, clutter, kind):
        rng = np.random.default_rng(seed)
        origins = int(rng.integers(4, 15))
        ages = int(rng.integers(3, origins + 1))
        size = rng.choice([5, 100, 2000, 40_000, 10**7])  # some look like lags, years or Excel's dates
        values = np.ceil(size * rng.gamma(4, 0.25, (origins, ages)) * rng.uniform(0.1, 0.9) ** np.arange(ages)).cumsum(
            axis=1
        )
        values[np.add.outer(range(origins), range(ages)) >= origins] = np.nan
        WRITERS[kind](
            tmp_path / "data", written(values, months, origin_style, development_style, layout, incremental, clutter)
        )
        try:
            with warnings.catch_warnings(action="ignore"):
                grain = {"grain": UNITS[months] + "s"} if layout == "listing" else {}
                result = read_triangle(tmp_path / "data", incremental=incremental, **grain)
        except InputError as error:
            outcomes[str(error)[-90:]] += 1
            return
        outcomes["read"] += 1
        np.testing.assert_array_equal(result.values["paid"][:, :ages], values)
        assert (result.origin_months, result.ages[:ages]) == (months, tuple(range(months, months * ages + 1, months)))
        assert result.starts[0] == (months if origin_style == "number" else 12 * 2001)

    check()
    assert outcomes["read"] > 0.9 * outcomes.total(), outcomes
