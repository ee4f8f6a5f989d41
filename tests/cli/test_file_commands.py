"""The commands that work on one file."""

import json
import sys

import pytest
from support import EXAMPLE, ROOT, command
from support import runoff as cli


def test_the_margin_command():
    done = cli("margin", EXAMPLE, "--model", "csr", "--as-of", 1997, "--scenarios", 50, "--json")
    printed = json.loads(done.stdout)
    assert printed["method"] == "exact"
    assert 0 < printed["risk_margin"] < printed["best_estimate"] < printed["initial_capital"]


def test_check_shows_the_triangle_and_bad_input_exits_with_2():
    assert "3,912" in cli("check", EXAMPLE, "--as-of", 1997).stdout
    assert "nothing to forecast" in cli("fit", EXAMPLE, "--model", "mack", status=2).stderr
    assert "cannot read" in cli("fit", "absent.csv", "--model", "mack", status=2).stderr
    assert "unknown model 'x'" in cli("fit", EXAMPLE, "--model", "x", status=2).stderr


def test_importing_the_library_loads_nothing_heavy():
    command(
        sys.executable, "-c", "import sys, runoff, runoff_cli.main; assert not {'numpy', 'prefect'} & set(sys.modules)"
    )


def test_set_reaches_the_models_own_option_and_no_setting_is_dropped_in_silence():
    def fit(model, *pairs, **more):
        settings = [part for pair in pairs for part in ("--set", pair)]
        return cli("fit", EXAMPLE, "--as-of", 1997, "--model", model, *settings, "--json", **more)

    assert json.loads(fit("blend", "models=[mack]").stdout)["estimate"] == pytest.approx(39_177, abs=1)
    assert "mack has no option models" in fit("mack", "models=[csr]", status=2).stderr
    unused = fit("mack", "priors.gamma_sd=0.01", "options.odp.recent=3", "sampler.chains=2").stderr
    assert "mack does not use the prior gamma_sd, options.odp, sampler.chains" in unused


def test_without_a_tail_the_summary_says_what_a_fitted_one_would_give():
    arguments = ("fit", ROOT / "examples/three-lines.xlsx", "--line", "Workers comp", "--model", "mack")
    plain, tailed = cli(*arguments).stdout, json.loads(cli(*arguments, "--tail", "auto", "--json").stdout)
    assert f"make the reserve {tailed['reserve']:,.0f}." in plain
    assert "CV of reserve" in plain
