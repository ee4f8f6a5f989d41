"""Splits, layers, caps and named claims of a simulated listing, against plain pandas."""

import json

import numpy as np
import pandas as pd
import pytest
from stages import rerun_stages
from typer.testing import CliRunner

import runoff
from runoff import InputError, read_triangle, read_triangles
from runoff.booking.booking_result import total_of
from runoff.intake import tidy
from runoff.intake.layer import Layer
from runoff.intake.read_options import ReadOptions
from runoff_cli.main import app
from tasks.workspace.checks import named_files
from tasks.workspace.folder import Workspace
from tasks.workspace.scaffold import OwnData, create

pytestmark = pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
YEARS = range(2018, 2025)
LOSSES = ("paid", "incurred")
SPLIT = 20_000
CHAIN_LADDER = {"ultimates": {"default": {"weights": {"incurred_chain_ladder": 1}}}}
PREMIUM = pd.DataFrame({"origin": YEARS, "premium": 900_000.0})


def simulated() -> pd.DataFrame:
    """Year-end snapshots. Estimates wander, so claims cross a split both ways. A storm is tagged a year late."""
    rng = np.random.default_rng(3)
    rows = []
    for claim in range(420):
        year = YEARS[claim % len(YEARS)]
        size = rng.lognormal(8.7, 1.3)
        for age, valued in enumerate(range(year, YEARS.stop), start=1):
            paid = size * (1 - 0.55**age)
            incurred = paid + (size - paid) * rng.lognormal(-0.2, 0.5)
            event = "Ana" if year == 2021 and claim < 100 and age > 1 else ""
            rows.append((f"{claim:05}", f"{year}-03-{1 + claim % 28:02}", f"{valued}-12-31", event, paid, incurred))
    return pd.DataFrame(rows, columns=["claim", "loss date", "valuation date", "event", *LOSSES]).round(2)


CLAIMS = simulated()
STORM = CLAIMS[CLAIMS["claim"].isin(CLAIMS.loc[CLAIMS["event"] == "Ana", "claim"])]


def transactions() -> pd.DataFrame:
    moves = CLAIMS[list(LOSSES)] - CLAIMS.groupby("claim")[list(LOSSES)].shift(fill_value=0)
    names = {"valuation date": "transaction date", "incurred": "incurred movement"}
    return CLAIMS.assign(**moves).rename(columns=names).sample(frac=1, random_state=1)


def cells(amounts: pd.Series) -> np.ndarray:
    """Add up a value for each row of CLAIMS into a triangle."""
    origin = CLAIMS["loss date"].str[:4].astype(int)
    return (
        amounts.groupby([origin, CLAIMS["valuation date"].str[:4].astype(int) - origin])
        .sum()
        .unstack()
        .to_numpy(copy=True)
    )


def by_line(source=CLAIMS, **options) -> dict[str, runoff.Triangle]:
    return {triangle.line: triangle for triangle in read_triangles(source, **options)}


def booked(tmp_path, selections, *flags, claims=CLAIMS) -> dict:
    claims.assign(line=claims.get("line", "Motor")).to_csv(tmp_path / "claims.csv", index=False)
    (tmp_path / "chosen.yaml").write_text(json.dumps(selections))
    files = [str(tmp_path / "claims.csv"), "--selections", str(tmp_path / "chosen.yaml")]
    result = CliRunner().invoke(app, ["book", *files, "--model", "mack:incurred", "--draws", "200", "--json", *flags])
    if result.exception:
        raise result.exception
    return json.loads(result.stdout)


def codes(output: dict) -> set[tuple[str, str]]:
    return {(notice["line"], notice["code"]) for notice in output["notices"]}


@pytest.mark.parametrize("source", [CLAIMS, transactions()], ids=["snapshots", "transactions"])
@pytest.mark.parametrize("retention", [10_000, SPLIT, 35_000])
def test_a_split_and_a_layer_are_claim_by_claim(source, retention):
    lines = by_line(source, split_at=SPLIT, layer=f"30000xs{retention}", cap=90_000)
    for loss in LOSSES:
        whole = CLAIMS[loss].clip(upper=90_000)
        small = whole.clip(upper=SPLIT)
        ceded = (whole - retention).clip(0, 30_000)
        small_ceded = (small - retention).clip(0, 30_000)
        expected = {"gross": small, "ceded": small_ceded, "net": small - small_ceded}
        expected |= {"large gross": whole - small, "large ceded": ceded - small_ceded}
        expected["large net"] = expected["large gross"] - expected["large ceded"]
        assert list(lines) == list(expected)
        for name, amounts in expected.items():
            np.testing.assert_allclose(lines[name].known(loss), cells(amounts), atol=1e-6)
    np.testing.assert_array_equal(lines["large gross"].known("count"), cells(CLAIMS["incurred"] > SPLIT))
    np.testing.assert_array_equal(lines["net"].known("count"), cells(CLAIMS["incurred"] > -1))


def test_the_parts_add_up_where_cells_are_estimated_between_snapshots():
    march = CLAIMS[CLAIMS["valuation date"] == "2024-12-31"].assign(**{"valuation date": "2025-03-31"})
    claims = pd.concat([CLAIMS, march])
    lines = by_line(claims, split_at=SPLIT)
    whole = read_triangle(claims)
    assert whole.ages[-1] == 87
    np.testing.assert_allclose(lines[""].known("paid") + lines["large"].known("paid"), whole.known("paid"))
    assert lines["large"].latest_diagonal("paid").sum() == pytest.approx((march["paid"] - SPLIT).clip(0).sum())


def test_a_cut_line_can_be_chosen_or_added_back():
    motor = CLAIMS.assign(line="Motor")
    net = read_triangle(motor, split_at=SPLIT, layer="30k xs 20k", line="Motor large", basis="net")
    np.testing.assert_allclose(net.known("paid"), cells((CLAIMS["paid"] - 50_000).clip(0)), atol=1e-6)
    again = read_triangle(motor, premium=PREMIUM, split_at=SPLIT, add={"All": ["*"]})
    whole = read_triangle(motor, premium=PREMIUM)
    np.testing.assert_array_equal(again.premium, whole.premium)
    for measure in whole.values:
        np.testing.assert_allclose(again.known(measure), whole.known(measure))
    with pytest.raises(InputError, match=r"no line 'Home'; the data has Motor.* Motor large"):
        read_triangle(motor, split_at=SPLIT, line="Home")


@pytest.mark.parametrize("parts", [["*"], ["A", "B"]], ids=str)
def test_lines_under_a_layer_are_added_on_every_basis(parts):
    claims = CLAIMS.assign(line=np.where(CLAIMS["claim"] < "002", "A", "B"))
    lines = by_line(claims, layer="30k xs 20k", add={"All": parts})
    assert list(lines) == ["All gross", "All ceded", "All net"]
    np.testing.assert_allclose(lines["All ceded"].known("paid"), cells((CLAIMS["paid"] - SPLIT).clip(0, 30_000)))


def test_claim_numbers_that_were_saved_as_decimals_are_found():
    claims = CLAIMS.assign(claim=CLAIMS["claim"].astype(float))
    triangle = read_triangle(claims, selections=aside({"claims": [3]}))
    ((held,),) = triangle.listed.sets.values()
    assert list(held.amounts["paid"].values()) == pytest.approx(list(CLAIMS.loc[CLAIMS["claim"] == "00003", "paid"]))


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CLAIMS, {"layer": "700000"}, "LIMITxsRETENTION"),
        (CLAIMS, {"layer": "700.000xs300.000"}, "LIMITxsRETENTION"),
        (CLAIMS, {"layer": "0xs5"}, "above zero"),
        (CLAIMS, {"split_at": 5, "cap": 5}, "cap applies first"),
        (CLAIMS.drop(columns="claim"), {"split_at": 5}, "column that names each claim"),
        (CLAIMS.assign(line=np.where(CLAIMS["claim"] < "002", "A", "A large")), {"split_at": 5}, "already has a line"),
        (CLAIMS.assign(**{"ceded paid": 1.0}), {"layer": "5xs5"}, "a layer is of gross amounts"),
        (CLAIMS.assign(**{"ceded paid": 1.0}), {"split_at": 5}, "several bases"),
        ("examples/commercial-auto.csv", {"split_at": 5}, "is for a listing"),
    ],
)
def test_a_cut_that_cannot_hold_is_refused(source, options, message):
    with pytest.raises(InputError, match=message):
        read_triangles(source, **options)


def test_a_layer_is_written_as_brokers_write_it():
    assert Layer.parse("1,500,000 XS 0.5m") == Layer(1_500_000, 500_000)
    assert Layer.parse("unlimited xs 250k") == Layer(np.inf, 250_000)


def chain_ladder_unpaid(part) -> np.ndarray:
    """The incurred chain ladder's unpaid amounts by origin, of this function of each claim's amounts."""
    paid, incurred = (cells(part(CLAIMS[loss])) for loss in LOSSES)
    for age in range(1, len(YEARS)):
        incurred[-age:, age] = incurred[-age:, age - 1] * incurred[:-age, age].sum() / incurred[:-age, age - 1].sum()
    return incurred[:, -1] - np.fliplr(paid).diagonal()


def test_a_layer_is_booked_as_gross_less_ceded(tmp_path):
    output = booked(tmp_path, {"default": CHAIN_LADDER}, "--split-at", "20000", "--layer", "30000xs20000")
    small = chain_ladder_unpaid(lambda amounts: amounts.clip(upper=SPLIT))
    large = chain_ladder_unpaid(lambda amounts: (amounts - SPLIT).clip(0))
    layer = chain_ladder_unpaid(lambda amounts: (amounts - SPLIT).clip(0, 30_000))
    ceded = np.minimum(layer, large.clip(0)).sum()
    assert [line["line"] for line in output["lines"]] == ["Motor gross", "Motor large gross", "Motor large ceded"]
    assert output["unpaid"] == pytest.approx(small.sum() + large.sum())
    assert output["ceded_unpaid"] == pytest.approx(ceded)
    assert output["net_unpaid"] == pytest.approx(small.sum() + large.sum() - ceded)


def test_a_layer_recovers_no_more_than_is_unpaid(tmp_path):
    typed = {"Motor ceded": {"ultimates": {"2024": {"amount": 1e9}}}}
    output = booked(tmp_path, {"default": CHAIN_LADDER, "lines": typed}, "--layer", "30000xs20000")
    gross = chain_ladder_unpaid(lambda amounts: amounts)
    layer = chain_ladder_unpaid(lambda amounts: (amounts - SPLIT).clip(0, 30_000))
    assert output["ceded_unpaid"] == pytest.approx(layer[:-1].sum() + gross[-1])
    assert ("Motor gross", "layer_above_gross") in codes(output)


def test_a_layer_that_nothing_has_reached_recovers_only_what_is_typed(tmp_path):
    output = booked(tmp_path, {"default": CHAIN_LADDER}, "--layer", "5m xs 5m")
    assert output["ceded_unpaid"] == 0
    assert output["net_unpaid"] == pytest.approx(chain_ladder_unpaid(lambda amounts: amounts).sum())
    assert ("Motor ceded", "nothing_reached") in codes(output)
    typed = {"Motor ceded": {"ultimates": {"2024": {"amount": 700}}}}
    output = booked(tmp_path, {"default": CHAIN_LADDER, "lines": typed}, "--layer", "5m xs 5m")
    assert output["ceded_unpaid"] == pytest.approx(700)


def test_a_large_line_has_the_premium_as_exposure_and_a_total_counts_it_once():
    lines = by_line(premium=PREMIUM, split_at=SPLIT)
    bookings = [runoff.book(line, {"default": CHAIN_LADDER}, models="mack", draws=200) for line in lines.values()]
    assert [booking.to_dict()["premium"] for booking in bookings] == [6_300_000] * 2
    assert total_of(bookings).premium == 6_300_000
    with pytest.raises(InputError, match="an expected_loss_ratio of its own"):
        runoff.book(lines["large"], {"default": {"expected_loss_ratio": 0.7}})


def test_frequency_and_severity_book_a_large_line_with_an_empty_origin():
    has_none = CLAIMS["loss date"].str.startswith("2022") & (
        CLAIMS.groupby("claim")["incurred"].transform("max") > SPLIT
    )
    large = read_triangle(CLAIMS[~has_none], split_at=SPLIT, line="large")
    is_empty = large.latest_diagonal("count") == 0
    selections = {"default": {"ultimates": {"default": {"weights": {"frequency_severity": 1}}}}}
    booking = runoff.book(large, selections, models="mack", draws=200)
    assert is_empty.any()
    np.testing.assert_array_equal(booking.summary()["ultimate"][:-1] == 0, is_empty)
    assert "nothing_to_develop" in [notice.code for notice in booking.notices]


def test_a_cap_says_what_it_leaves_out_at_the_valuation(tmp_path):
    then = CLAIMS[CLAIMS["valuation date"] == "2023-12-31"]
    left_out = {loss: (then[loss] - SPLIT).clip(0).sum() for loss in LOSSES}
    assert read_triangle(CLAIMS, cap=SPLIT, as_of=2023).listed.above_cap == pytest.approx(left_out)
    output = booked(tmp_path, {"default": CHAIN_LADDER}, "--cap", "20000", "--as-of", "2023")
    (notice,) = (notice for notice in output["notices"] if notice["code"] == "above_cap")
    assert f"{left_out['paid']:,.0f} of paid and {left_out['incurred']:,.0f} of incurred" in notice["text"]


def aside(*entries) -> dict:
    return {"default": CHAIN_LADDER | {"set_aside": [{"name": "Storm", "ultimate": 1e6} | entry for entry in entries]}}


@pytest.mark.parametrize(
    "named", [{"event": "ANA"}, {"claims": list(STORM["claim"].unique())}], ids=["event", "claims"]
)
@pytest.mark.parametrize(
    "options",
    [{}, {"as_of": 2023}, {"cap": 9000}, {"split_at": 9000, "line": "large"}, {"layer": "9kxs5k", "basis": "net"}, {"split_at": 9000, "add": {"All": ["*"]}}],
    ids=str,
)  # fmt: skip
def test_setting_claims_aside_gives_the_book_without_them(named, options):
    selections = aside(named)
    triangle = read_triangle(transactions(), selections=selections, **options)
    (stored,) = tidy.to_triangles(tidy.to_table([triangle]))
    assert stored.listed == triangle.listed
    booking = runoff.book(stored, selections, models="mack", draws=200)
    rest = read_triangle(CLAIMS.drop(STORM.index), **options)
    without = runoff.book(rest, {"default": CHAIN_LADDER}, models="mack", draws=200)
    for measure in (*LOSSES, "count"):
        pd.testing.assert_frame_equal(booking.factors(measure), without.factors(measure))
    assert booking.ultimate == pytest.approx(without.ultimate + 1e6)
    assert booking.unpaid == pytest.approx(booking.ultimate - triangle.latest_diagonal("paid").sum())


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([{"event": "Bob"}], "no claim of the event 'Bob'"),
        ([{"claims": ["00003", "99"]}], "no claim 99 by"),
        ([{"claims": ["00006"]}], "no claim 00006 by"),  # it is of the year after the valuation
        ([{"claims": ["00001", "00002"]}], "in the origins 2019.* 2020"),
        ([{"event": "Ana"}, {"name": "Fire", "claims": ["00003"]}], "00003 is set aside twice, in Storm and in Fire"),
        ([{"event": "Ana", "paid": {12: 5}}], "leave out paid"),
        ([{"event": "Ana", "claims": ["00003"]}], "either an event or claims"),
        ([{}], "give its origin"),
    ],
)
def test_claims_that_cannot_be_set_aside_are_refused_with_their_line(tmp_path, entries, message):
    path = tmp_path / "chosen.yaml"
    items = [f"    - {json.dumps(entry)}\n" for entry in aside(*entries)["default"]["set_aside"]]
    path.write_text("".join(["default:\n  set_aside:\n", *items]))
    with pytest.raises(InputError, match=rf"chosen.yaml, line {2 + len(entries)}: .*{message}"):
        runoff.book(read_triangle(CLAIMS, as_of=2023, selections=path), path)


def test_the_reader_must_be_told_of_the_claims_and_their_column():
    selections = aside({"event": "Ana"})
    with pytest.raises(InputError, match="as selections="):
        runoff.book(read_triangle(CLAIMS), selections)
    renamed = CLAIMS.rename(columns={"event": "PCS"})
    with pytest.raises(InputError, match="--column event=NAME"):
        runoff.book(read_triangle(renamed, selections=selections), selections)
    named = read_triangle(renamed, selections=selections, columns={"event": "PCS"})
    assert named.listed == read_triangle(CLAIMS, selections=selections).listed


def test_claims_of_two_origins_are_set_aside_in_an_entry_for_each():
    claims = CLAIMS.assign(event=np.where(CLAIMS["claim"].isin(["00001", "00002"]), "Freeze", ""))
    selections = aside({"event": "Freeze", "origin": "2019"}, {"name": "More", "event": "Freeze", "origin": "2020"})
    booking = runoff.book(read_triangle(claims, selections=selections), selections, models="mack", draws=200)
    paid = CLAIMS.groupby("claim")["paid"].last()
    assert list(booking.components()["paid"][1:]) == pytest.approx([paid["00001"], paid["00002"]])


def test_claims_that_stay_in_another_line_are_named(tmp_path):
    storm = aside({"event": "Ana"})["default"]
    output = booked(tmp_path, {"lines": {"Motor": storm}}, "--split-at", "9000")
    (notice,) = (notice for notice in output["notices"] if notice["code"] == "set_aside_in_part")
    assert notice["at_stake"] == pytest.approx((STORM.groupby("claim")["incurred"].last() - 9000).clip(0).sum())
    output = booked(tmp_path, {"lines": {"Motor": storm, "Motor large": storm}}, "--split-at", "9000")
    assert ("Motor", "set_aside_in_part") not in codes(output)


@pytest.mark.parametrize(
    ("heading", "expected"),
    [("UWY", True), ("Year of account", True), ("Policy year", True), ("Accident year", False), ("origin", False)],
)
def test_a_heading_says_whether_origins_are_underwriting_years(heading, expected):
    wide = read_triangle(CLAIMS).to_frame("paid").rename_axis(index=heading, columns=None)
    long = wide.rename_axis(columns="age").stack().dropna().rename("paid").reset_index()
    for table in (wide.reset_index(), long):
        triangle = read_triangle(table, measure="paid")
        assert tidy.to_triangles(tidy.to_table([triangle]))[0].by_underwriting is expected


def test_a_listing_by_inception_date_gets_the_notice_of_unearned_losses():
    triangle = read_triangle(CLAIMS.rename(columns={"loss date": "inception date"}))
    booking = runoff.book(triangle, models="mack", draws=200)
    assert "underwriting_unearned" in [notice.code for notice in booking.notices]
    assert not read_triangle(CLAIMS).by_underwriting


def test_currencies_are_booked_at_the_companys_rates_and_never_added_as_they_stand(tmp_path):
    claims = CLAIMS.assign(currency=np.where(CLAIMS["claim"] < "002", "EUR", "USD"))
    company = {"company": {"currency": "EUR", "rates": {"USD": 0.5}}, "default": CHAIN_LADDER}
    output = booked(tmp_path, company, claims=claims)
    euros, dollars = output["lines"]
    assert output["unpaid"] == pytest.approx(euros["unpaid"] + dollars["unpaid"] / 2)
    with pytest.raises(InputError, match="currencies are never added"):
        booked(tmp_path, {}, claims=claims)
    with pytest.raises(InputError, match="in the currencies EUR"):
        read_triangles(claims, add={"All": ["*"]})


@pytest.mark.slow
def test_a_workspace_takes_a_storms_amounts_from_each_valuations_listing(tmp_path):
    source = tmp_path / "input/claims.csv"
    source.parent.mkdir()
    CLAIMS.assign(line="Motor").to_csv(source, index=False)
    cut = {"split_at": SPLIT, "layer": "5m xs 5m"}
    changes = create(tmp_path, OwnData([source], None, ReadOptions(**cut), False, read_triangles(source, **cut)))
    selections = {"default": CHAIN_LADDER, "lines": {"Motor gross": aside({"event": "Ana"})["default"]}}
    (tmp_path / "selections.yaml").write_text(json.dumps(selections))
    for year in (2023, 2024):
        results = rerun_stages(tmp_path, changes | {"pull.read.as_of": str(year)})
        workspace = Workspace.at(tmp_path)
        storm = workspace.read_result("components").set_index("name").loc["Storm"]
        then = STORM[STORM["valuation date"] == f"{year}-12-31"]
        assert storm["paid"] == pytest.approx(then["paid"].clip(upper=SPLIT).sum())
    assert "selections.yaml" in named_files(workspace)["pull"]
    counts = [lines[0].latest_diagonal("count").sum() for lines in (workspace.whole_triangles(), workspace.triangles())]
    assert counts == [420, 420 - len(then)]
    total = results.tables["headline"].query("total").iloc[0]
    assert total["ceded_unpaid"] == 0
    assert total["net_unpaid"] == pytest.approx(total["unpaid"])
    assert total["risk_margin"] > 0
