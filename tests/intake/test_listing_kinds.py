"""A listing's key, kinds of transaction and times of day are told from its rows."""

import numpy as np
import pandas as pd
import pytest
from made_up import LAST_YEAR, saved

from runoff import read_triangle
from runoff.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
YEARS = range(LAST_YEAR - 3, LAST_YEAR + 1)


def payments():
    """Generate claims with a payment in each year from their accident. Some fall on the last day of a year."""
    random = np.random.default_rng(9)
    rows = []
    for number in range(80):
        accident = pd.Timestamp(YEARS[number % 4], 1, 1) + pd.Timedelta(days=int(random.integers(150)))
        if number % 10 == 0:
            accident = pd.Timestamp(accident.year, 1, 1)
        for year in range(accident.year, LAST_YEAR + 1):
            date = pd.Timestamp(year, 12, 31) - pd.Timedelta(days=int(random.integers(180)) if number % 5 else 0)
            rows.append((f"K{number:03}", accident, date, int(random.integers(100, 5000))))
    return pd.DataFrame(rows, columns=["claim", "accident", "date", "amount"])


PAYMENTS = payments()
LAGS = PAYMENTS.date.dt.year - PAYMENTS.accident.dt.year
PAID = PAYMENTS.amount.groupby([PAYMENTS.accident.dt.year, LAGS]).sum().unstack().cumsum(axis=1).to_numpy()
ROW_NUMBERS = np.arange(1, len(PAYMENTS) + 1)


def written(folder, columns, kind="csv"):
    frame = pd.DataFrame(columns)
    return saved(folder, [list(frame), *frame.astype(object).to_numpy().tolist()], kind)


def snapshots(keys):
    return {
        **keys,
        "Date of loss": PAYMENTS.accident.dt.date,
        "As of": [pd.Timestamp(year, 12, 31).date() for year in PAYMENTS.date.dt.year],
        "Total paid": PAYMENTS.groupby("claim").amount.cumsum(),
    }


def assert_paid(triangle):
    np.testing.assert_array_equal(triangle.values["paid"], PAID)
    assert triangle.valuation == 12 * (LAST_YEAR + 1)


@pytest.mark.parametrize("kind", ["csv.gz", "xlsx", "parquet"])
@pytest.mark.parametrize(("row_key", "claim_key"), [("Claim ID", "Dossier"), ("file_no", "case_ref"), ("id", "Matter")])
def test_snapshots_are_keyed_by_the_column_that_repeats(tmp_path, kind, row_key, claim_key):
    columns = snapshots({row_key: ROW_NUMBERS, claim_key: PAYMENTS.claim})
    assert_paid(read_triangle(written(tmp_path, columns, kind)))


def test_snapshots_with_only_a_row_key_are_asked_about(tmp_path):
    path = written(tmp_path, snapshots({"claim_id": ROW_NUMBERS}))
    with pytest.raises(InputError, match="never repeats"):
        read_triangle(path)
    assert_paid(read_triangle(path, columns={"claim": ""}))


def test_a_row_key_does_not_count_each_transaction_as_a_claim(tmp_path):
    columns = {
        "loss_ref": ROW_NUMBERS,
        "Matter": PAYMENTS.claim,
        "Loss date": PAYMENTS.accident.dt.date,
        "Payment date": PAYMENTS.date.dt.date,
        "Paid": PAYMENTS.amount,
    }
    path = written(tmp_path, columns)
    with pytest.raises(InputError, match="--column claim=Matter"):
        read_triangle(path)
    triangle = read_triangle(path, columns={"claim": "Matter"})
    assert_paid(triangle)
    assert triangle.latest_diagonal("count").sum() == PAYMENTS.claim.nunique()


@pytest.mark.parametrize(
    ("payment", "reserve"),
    [
        ("Payment", "Total reserve change"),
        ("Total loss payment", "Reserve movement"),
        ("Total paid", "Total O/S change"),
    ],
)
def test_a_kind_of_transaction_may_start_with_total(tmp_path, payment, reserve):
    is_first = ~PAYMENTS.claim.duplicated()
    movements = PAYMENTS.assign(kind=reserve, amount=np.where(is_first, 4000, -700))
    rows = pd.concat([PAYMENTS.assign(kind=payment), movements], ignore_index=True)
    rows.columns = ["Claim No", "Loss Date", "Posting Date", "Amount", "Entry"]
    triangle = read_triangle(written(tmp_path, rows, "parquet"))
    assert_paid(triangle)
    np.testing.assert_array_equal(triangle.values["incurred"], PAID + 20 * (4000 - 700 * np.arange(4)))


def test_claims_that_are_paid_once_may_share_an_event(tmp_path):
    columns = timed(PAYMENTS.accident.dt.date, PAYMENTS.date.dt.date) | {"claim": ROW_NUMBERS, "Event": PAYMENTS.claim}
    triangle = read_triangle(written(tmp_path, columns))
    assert_paid(triangle)
    assert triangle.latest_diagonal("count").sum() == len(PAYMENTS)


def test_a_payments_number_is_no_count_of_claims(tmp_path):
    columns = timed(PAYMENTS.accident.dt.date, PAYMENTS.date.dt.date) | {"Payment number": LAGS + 1}
    triangle = read_triangle(written(tmp_path, columns))
    assert_paid(triangle)
    assert triangle.latest_diagonal("count").sum() == PAYMENTS.claim.nunique()


def timed(accidents, dates):
    return {"claim": PAYMENTS.claim, "loss_date": accidents, "paid_date": dates, "paid": PAYMENTS.amount}


@pytest.mark.parametrize("time", ["17:30:00", "22:00:00", "23:00:00", "23:59:59"])
@pytest.mark.parametrize("form", ["text", "text in UTC", "xlsx", "parquet", "parquet in a zone"])
def test_an_evening_batch_keeps_its_day(tmp_path, time, form):
    stamps = PAYMENTS.date + pd.Timedelta(time)
    forms = {
        "text": stamps.dt.strftime("%d/%m/%Y %H:%M"),
        "text in UTC": stamps.dt.strftime("%Y-%m-%dT%H:%M:%SZ"),
        "parquet in a zone": stamps.dt.tz_localize("America/New_York"),
    }
    kind = form.split()[0].replace("text", "csv")
    assert_paid(read_triangle(written(tmp_path, timed(PAYMENTS.accident.dt.date, forms.get(form, stamps)), kind)))


@pytest.mark.parametrize("zone", ["Europe/Paris", "Asia/Tokyo", "America/Chicago"])
@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_midnight_in_another_zone_keeps_its_day(tmp_path, zone, kind):
    in_utc = [PAYMENTS[name].dt.tz_localize(zone).dt.tz_convert("UTC") for name in ("accident", "date")]
    assert_paid(read_triangle(written(tmp_path, timed(*in_utc), kind)))


def test_summer_time_shows_midnights_whose_zone_is_lost(tmp_path):
    dates = [PAYMENTS.accident, PAYMENTS.date.clip(upper=pd.Timestamp(LAST_YEAR, 12, 20))]
    in_utc = [column.dt.tz_localize("Europe/Berlin").dt.tz_convert(None) for column in dates]
    triangle = read_triangle(written(tmp_path, timed(*in_utc), "parquet"))
    assert_paid(triangle)
