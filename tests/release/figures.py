"""Which booked figures a release is held to: those that no simulation enters."""

import pandas as pd

# Munich is left out, as its formula is open to correction. Its name and its columns are still held.
HELD_METHODS = (
    "paid_chain_ladder",
    "incurred_chain_ladder",
    "expected_loss_ratio",
    "paid_bf",
    "incurred_bf",
    "paid_benktander",
    "incurred_benktander",
    "paid_cape_cod",
    "incurred_cape_cod",
    "frequency_severity",
    "paid_berquist_sherman",
    "incurred_berquist_sherman",
)
BOOKED_AMOUNTS = ["ultimate", "unpaid", "ibnr"]


def is_held(selected_as):
    """Whether an ultimate, described as in `0.4 paid_bf + 0.6 recommended:paid`, is typed or from held methods."""
    names = [term.split()[-1] for term in selected_as.split(" + ")]
    return all(name in (*HELD_METHODS, "typed") for name in names)


def held_lines(booked):
    """The lines of a booked.csv in which every origin is held."""
    lines = [line for line, rows in booked.groupby("line") if rows.selected_as.map(is_held).all()]
    assert lines
    return lines


def assert_same_figures(today, recorded):
    """Today's table has the recorded rows and columns, with their values. It may have others."""
    assert not recorded.empty
    compared = today.loc[recorded.index, recorded.columns]
    pd.testing.assert_frame_equal(compared, recorded, check_dtype=False, rtol=1e-6, atol=1e-6)


def assert_same_booking(today, recorded):
    """Two exhibits by line and origin agree in each held method, and in each ultimate that is booked from those."""
    today = today.set_index(["line", "origin"])
    recorded = recorded.set_index(["line", "origin"])
    assert sorted(today.index) == sorted(recorded.index)
    assert_same_figures(today, recorded.filter(items=["premium", "paid", "case", *HELD_METHODS]))
    assert_same_figures(today, recorded.loc[recorded.selected_as.map(is_held), BOOKED_AMOUNTS])
