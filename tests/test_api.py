"""The Python API."""

import json
from dataclasses import replace

import numpy as np
import pytest
from support import EXAMPLE, ROOT, triangle
from support import runoff as cli

import runoff


@pytest.fixture(scope="module")
def result():
    return runoff.fit(runoff.read_triangle(EXAMPLE, as_of=1997), "csr", engine="stanli")


@pytest.mark.xdist_group("api")
def test_the_views_of_a_result_agree(result):
    total = result.summary().loc["Total"]
    assert (total.estimate, total.se, total.outcome) == pytest.approx((result.estimate, result.se, 40_000))
    assert result.reserve_draws().mean() == pytest.approx(result.reserve)
    assert result.cash_flows().expected.sum() == pytest.approx(result.reserve)
    assert result.quantiles([0.5]).item() == np.median(result.reserve_draws())
    assert "37," in result._repr_html_()


@pytest.mark.xdist_group("api")
def test_the_arviz_export_has_chains_and_a_log_likelihood(result):
    tree = result.to_arviz()
    assert tree["posterior"]["alpha"].shape == (4, 2500, 10)
    assert tree["log_likelihood"]["log_loss"].shape == (4, 2500, 55)
    assert float(tree["posterior"]["reserve"].mean()) == pytest.approx(result.reserve)


@pytest.mark.xdist_group("api")
def test_the_command_prints_the_apis_figures_as_one_json_object(result):
    done = cli("fit", EXAMPLE, "--model", "csr", "--as-of", 1997, "--engine", "stanli", "--json")
    printed = json.loads(done.stdout)
    assert [printed[name] for name in ("estimate", "se", "reserve")] == [result.estimate, result.se, result.reserve]
    assert {"by_origin", "outcome", "percentile", "elpd_loo"} <= set(printed)
    assert "10 annual origins (1988 to 1997)" in done.stderr


def test_a_forecast_never_sees_the_outcomes():
    changed = replace(
        triangle(), values={m: np.where(triangle().calendar > 0, 1.0, v) for m, v in triangle().values.items()}
    )
    ours, theirs = (runoff.fit(data, "odp", draws=300).reserve_draws() for data in (triangle(), changed))
    assert np.array_equal(ours, theirs)


def test_an_expected_loss_ratio_by_origin_pulls_the_young_origins():
    ratios = dict.fromkeys(triangle().origins, 0.75) | {"1997": 1.2}
    result = runoff.fit(triangle(), "crc", priors={"expected_loss_ratio": ratios, "alpha_sd": 0.05, "logelr_sd": 0.01})
    assert result.summary().estimate["1997"] == pytest.approx(1.2 * 4962, rel=0.05)


@pytest.mark.xdist_group("api")
def test_the_example_program_with_no_slope_is_csr(result):
    options = {
        "kind": "stan_marginal",
        "program": str(ROOT / "examples/csr_linear_gamma.stan"),
        "data": {"slope_sd": 1e-6},
    }
    own = runoff.fit(triangle(), "csr_linear", options=options, engine="stanli")
    assert own.estimate == pytest.approx(result.estimate, abs=0.15 * result.se)
    assert own.scores["elpd_loo"] == pytest.approx(result.scores["elpd_loo"], abs=1.5)


@pytest.mark.xdist_group("api")
@pytest.mark.filterwarnings("ignore::runoff.RunoffWarning")
def test_a_plain_program_is_scored_like_the_built_in_ones(result):
    options = {"kind": "stan", "program": str(ROOT / "stan/textbook/csr.stan")}
    own = runoff.fit(
        triangle(), "textbook", options=options, engine="stanli", sampler={"attempts": 1, "adapt_delta": 0.9}
    )
    assert own.estimate == pytest.approx(result.estimate, abs=0.15 * result.se)
    assert own.scores["elpd_test"] == pytest.approx(result.scores["elpd_test"], abs=3)


def test_a_program_that_breaks_the_contract_is_told_so():
    with pytest.raises(runoff.InputError, match=r"must output `mu` with shape \[10, 10\]"):
        runoff.fit(
            triangle(), "mine", options={"kind": "stan", "program": str(ROOT / "stan/crc.stan")}, engine="stanli"
        )


def test_names_are_escaped_in_a_notebook():
    assert "<script>" not in replace(triangle(), line="<script>")._repr_html_()
