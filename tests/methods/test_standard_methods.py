"""The deterministic methods against Friedland, Quarg and Mack, Berquist and Sherman, and Mack's tests.

Published figures are as transcribed by chainladder-python and R's ChainLadder, whose samples these are.
"""

import warnings
from dataclasses import replace

import chainladder as cl
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import annual, estimates, method_results, sample, sample_file

import runoff
from runoff.booking.methods import ultimates_by_method
from runoff.methods import berquist_sherman, mack_tests
from runoff.methods.chain_ladder import chain_ladder
from runoff.methods.munich import munich


def numbers(text):
    return np.array(text.split(), float)


def rounded(triangle, loss, **choices):
    """Friedland rounds her factors to three decimals."""
    factors = estimates(triangle, **{loss: choices}).developed(loss).ladder.factors
    return {"factors": dict(zip(triangle.ages, factors.round(3).tolist(), strict=False))}


XYZ = sample_file("friedland_xyz_auto_bi")
HERS = {"paid": {"recent": 2, "tail": 1.01}, "incurred": {"recent": 2, "floor_for_bf": True}}
EXPECTED = numbers("15660 24665 35235 39150 47906 54164 86509 108172 70786 39835 39433")
RATIOS = dict(zip(XYZ.origins, EXPECTED / XYZ.premium, strict=True))


@pytest.mark.parametrize(
    ("loss", "choices", "factors"),
    [
        ("incurred", {"recent": 2}, "1.687 1.265 1.102 1.020 1.050 1.010 1.011 1.000 0.993 0.999"),
        ("paid", {"recent": 2}, "3.349 2.079 1.574 1.316 1.203 1.136 1.059 1.022 1.017 1.004"),
        ("incurred", {"recent": 5, "average": "simple"}, "1.827 1.417 1.247 1.124 1.082 1.040 1.031 0.997 0.991 0.999"),
        ("incurred", {"recent": 5, "average": "medial"}, "1.715 1.419 1.273 1.118 1.080 1.046 1.011 0.993 0.991 0.999"),
    ],
)
def test_friedlands_averages(loss, choices, factors):
    np.testing.assert_allclose(
        estimates(XYZ, **{loss: choices}).developed(loss).ladder.factors, numbers(factors), atol=5e-4
    )


@pytest.mark.parametrize(
    ("method", "ultimates"),
    [
        ("incurred_chain_ladder", "15822 25082 36948 38487 48313 44950 74787 76661 58370 47979 47530"),
        ("paid_chain_ladder", "15980 25164 37922 40600 49592 49858 80537 80333 72108 77941 74995"),
        ("expected_loss_ratio", "15660 24665 35235 39150 47906 54164 86509 108172 70786 39835 39433"),
        ("incurred_bf", "15822 25107 37246 38798 48312 45068 75492 79129 60404 45221 42607"),
        ("paid_bf", "15977 25158 37841 40525 49417 50768 82593 94301 71205 45636 41049"),
    ],
)
def test_friedlands_chapters_7_to_9(method, ultimates):
    np.testing.assert_allclose(
        method_results(XYZ, **HERS, expected_loss_ratio=RATIOS)[method], numbers(ultimates), rtol=1e-3
    )


def test_her_unrounded_totals():
    results = method_results(XYZ, **HERS)
    assert [round(results[f"{loss}_chain_ladder"].sum()) for loss in ("incurred", "paid")] == [514_892, 605_128]


def test_friedlands_chapter_10_with_rate_changes_trend_and_tort_reform():
    rates = np.cumprod([1, 1.02, 1.02, 1.02, 1.02, 1.05, 1.075, 1.15, 1.1, 0.8, 0.8])
    levels = {"on_level": dict(zip(XYZ.origins, rates[-1] / rates, strict=True)), "trend": 0.03425}
    levels["loss_level"] = {"default": 0.67, "2006": 0.75, "2007": 1, "2008": 1}
    found = estimates(XYZ, incurred=HERS["incurred"], cape_cod=levels)
    ultimate = ultimates_by_method(found)["incurred_cape_cod"].sum()
    assert found.cape_cod_ratios("incurred")[-1] == pytest.approx(0.708, abs=1e-3)
    assert ultimate == pytest.approx(504_300, rel=1e-3)
    assert ultimate - XYZ.latest_diagonal("incurred").sum() == pytest.approx(54_674, abs=504)


@pytest.mark.parametrize(("tail", "unpaid"), [(1, 224_505), (1.1, 254_014)])
def test_an_expected_loss_ratio_includes_the_tail(tail, unpaid):
    ultimates = method_results(XYZ, paid={"tail": tail}, expected_loss_ratio=0.75)["paid_bf"]
    assert round(ultimates.sum() - XYZ.latest_diagonal("paid").sum()) == unpaid


def test_the_us_industry():
    industry = sample_file("friedland_us_industry_auto")
    choices = {loss: rounded(industry, loss, recent=3, average="simple") for loss in ("paid", "incurred")}
    choices["paid"]["tail"] = 1.002
    to_ultimate = {
        "incurred": numbers("1.000 1.000 1.001 1.003 1.006 1.011 1.023 1.051 1.110 1.292"),
        "paid": numbers("1.002 1.004 1.006 1.011 1.020 1.040 1.085 1.184 1.404 2.390"),
    }
    for loss, published in to_ultimate.items():
        np.testing.assert_allclose(estimates(industry, **choices).developed(loss).to_ultimate, published, atol=5e-4)
    ratios = dict(zip(industry.origins, [0.75] * 5 + [0.65] * 5, strict=True))
    found = estimates(industry, **choices, expected_loss_ratio=ratios)
    assert found.cape_cod_ratios("incurred")[-1] == pytest.approx(0.695, abs=5e-4)
    for method, published in (
        ("incurred_bf", 569_091_348),
        ("paid_bf", 570_568_198),
        ("incurred_cape_cod", 570_800_677),
    ):
        assert ultimates_by_method(found)[method].sum() == pytest.approx(published, rel=1e-3)


def test_munich():
    triangle = sample("mcl")
    ladders = [chain_ladder(triangle, loss) for loss in ("paid", "incurred")]
    results = method_results(triangle)
    assert munich(triangle, *ladders).lambdas == pytest.approx((0.6360, 0.4362), abs=5e-5)
    np.testing.assert_allclose(results["paid_munich"], numbers("2131 2385 4554 6070 4879 4599 7505"), atol=0.5)
    np.testing.assert_allclose(results["incurred_munich"], numbers("2174 2443 4634 6182 4958 4672 7655"), atol=0.5)
    assert [round(each.sum()) for each in munich(triangle, *ladders, "log_linear").at_last_age] == [32_444, 32_708]


@pytest.mark.parametrize("last", [None, 3])
def test_case_outstanding_matches_chainladders(last):
    periods = {"paid_n_periods": last or -1, "case_n_periods": last or -1}
    with warnings.catch_warnings(action="ignore"):
        theirs = cl.load_sample("usauto")
        developed = cl.CaseOutstanding(paid_to_incurred=("paid", "incurred"), **periods).fit_transform(theirs)
        expected = cl.Chainladder().fit(developed).ultimate_["incurred"].values.ravel()
    results = method_results(sample("usauto"), incurred={"average": "simple", "last": last})
    np.testing.assert_allclose(results["case_outstanding"], expected, rtol=1e-9)


def case_triangle(paid, incurred):
    return replace(
        annual(paid), values={"paid": annual(paid).values["paid"], "incurred": annual(incurred).values["paid"]}
    )


def test_case_outstanding_by_hand():
    """Of 300 of case reserves at 12 months, 180 was paid and 150 remained; of 50 at 24 months, 40 and 20."""
    data = case_triangle([[10, 90, 130], [20, 120], [30]], [[110, 140, 150], [220, 220], [80]])
    by_hand = np.array([150, 120 + 100 * 1.2, 30 + 50 * 0.6 + 25 * 1.2])
    np.testing.assert_allclose(method_results(data)["case_outstanding"], by_hand)
    np.testing.assert_allclose(method_results(data, incurred={"tail": 1.1})["case_outstanding"], by_hand * 1.1)


def test_a_case_reserve_stands_where_earlier_origins_had_settled():
    data = case_triangle([[10, 90, 90], [20, 120], [30]], [[110, 90, 90], [220, 220], [30]])
    np.testing.assert_array_equal(method_results(data)["case_outstanding"], [90, 220, 30])


def test_case_outstanding_gives_no_figure_through_an_age_whose_ratios_are_all_excluded():
    data = case_triangle([[10, 90, 130], [20, 120], [30]], [[110, 140, 150], [220, 220], [80]])
    exclude = [{"origin": origin, "age": 12} for origin in data.origins[:2]]
    results = method_results(data, incurred={"exclude": exclude, "factors": {12: 1.1}})
    np.testing.assert_allclose(results["case_outstanding"], [150, 240, np.nan])


COUNTS = {"count": "Reported", "closed": "Closed"}


def test_berquist_sherman_for_case_adequacy():
    """chainladder counts a trend's years in days, which moves its figures by up to two parts in ten thousand."""
    triangle = sample_file("berqsherm", line="MedMal", columns=COUNTS)
    first = numbers("3793504 3760482 5982185 7819355 9533246 10348458 13102479 15791000")
    np.testing.assert_allclose(berquist_sherman.at_todays_adequacy(triangle, 0.15)[:, 0], first, rtol=2e-4)
    results = method_results(triangle, berquist_sherman={"trend": 0.15})
    assert results["incurred_berquist_sherman"].sum() == pytest.approx(519_221_724, rel=2e-4)
    assert round(results["incurred_chain_ladder"].sum()) == 840_960_837


def test_berquist_sherman_for_the_speed_of_settlement():
    triangle = sample_file("berqsherm", line="Auto", columns=COUNTS | {"incurred": None})
    adjusted = berquist_sherman.at_todays_speed(triangle, chain_ladder(triangle, "count").projected[:, -1])
    np.testing.assert_allclose(adjusted[:, 0], numbers("1433 1748 1989 2250 2587 2294 2719 2801"), atol=0.5)
    results = method_results(triangle)
    assert [round(results[name].sum()) for name in ("paid_berquist_sherman", "paid_chain_ladder")] == [131_866, 122_691]


@pytest.mark.parametrize(
    ("name", "calendar", "correlation", "significant"),
    [("raa", (14, 12.875, 3.97852), 0.06955782, False), ("usaa", (4, 12.75, 3.6582), 0.6233, True)],
)
def test_macks_tests(name, calendar, correlation, significant):
    z, t = mack_tests.calendar_effect(sample(name), "paid"), mack_tests.factor_correlation(sample(name), "paid")
    assert (z.value, z.mean, z.variance) == pytest.approx(calendar, abs=1e-4)
    assert (t.value, t.variance) == pytest.approx((correlation, 0.03571429), abs=5e-5)
    assert (z.z < -1.96, t.z > 1.96) == (significant, significant)


def test_frequency_times_severity_by_hand():
    cells = [(2020, 1, 100, 10), (2020, 2, 300, 20), (2021, 1, 180, 12)]
    triangle = runoff.read_triangle(pd.DataFrame(cells, columns=["origin", "lag", "incurred", "count"]))
    found = method_results(triangle, count={"factors": {12: 1.5}}, incurred={"tail": 1.1})["frequency_severity"]
    assert found == pytest.approx([330, 12 * 1.5 * 15 * 1.5 * 1.1])


@settings(max_examples=25)
@given(
    st.integers(0, 10**6), st.sampled_from(["volume", "simple", "medial", "geometric"]), st.sampled_from([None, 3, 4])
)
def test_random_selections_agree_with_chainladder(seed, average, recent):
    rng, size = np.random.default_rng(seed), 8
    rows = [
        np.cumprod([rng.uniform(500, 900), *rng.uniform(1, 1 + 0.6 ** np.arange(size - 1))])[: size - w]
        for w in range(size)
    ]
    triangle, tail, decay, trend = (
        annual(rows, rng.uniform(3000, 4000, size)),
        *rng.uniform([1, 0.5, 0], [1.1, 1, 0.08]),
    )
    dropped = [] if average == "medial" else [(str(2001 + rng.integers(4, 7)), 12)]
    choices = {
        "average": average,
        "recent": recent,
        "tail": tail,
        "exclude": [{"origin": o, "age": a} for o, a in dropped],
    }
    ours = method_results(triangle, paid=choices, expected_loss_ratio=0.7, cape_cod={"decay": decay, "trend": trend})
    with warnings.catch_warnings(action="ignore"):
        both = runoff.to_chainladder(triangle)
        medial = (
            {"average": "simple", "drop_high": True, "drop_low": True} if average == "medial" else {"average": average}
        )
        developed = cl.Development(n_periods=recent or -1, drop=dropped or None, **medial).fit_transform(both["paid"])
        developed, premium = cl.TailConstant(tail).fit_transform(developed), both["premium"].latest_diagonal
        theirs = {
            "paid_chain_ladder": cl.Chainladder().fit(developed),
            "paid_bf": cl.BornhuetterFerguson(0.7).fit(developed, sample_weight=premium),
            "paid_benktander": cl.Benktander(0.7, n_iters=2).fit(developed, sample_weight=premium),
            "paid_cape_cod": cl.CapeCod(trend, decay).fit(developed, sample_weight=premium),
        }
    for name, model in theirs.items():
        np.testing.assert_allclose(ours[name], model.ultimate_.values.ravel(), rtol=2e-4 if "cape" in name else 1e-9)
