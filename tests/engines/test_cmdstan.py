"""Every production program on a real CmdStan, beside stanli."""

import pytest
from support import fitted, run_model, triangle

from runoff.engines.sampler import choose_engine
from runoff.errors import InputError
from runoff.models.registry import MODELS

BORROWED = ("stan", "stan_marginal")  # they run a program of the user's
PROGRAMS = [name for name, model in MODELS.items() if model.program and name not in BORROWED]


@pytest.mark.slow
@pytest.mark.parametrize("name", PROGRAMS)
def test_cmdstan_agrees_with_stanli(cmdstan, name):
    loss = MODELS[name].losses[0]
    theirs, ours = run_model(triangle(), name, loss, engine="cmdstan"), fitted(name, loss)
    assert theirs.diagnostics.engine.startswith("cmdstan")
    assert theirs.diagnostics.converged
    assert theirs.total().mean() == pytest.approx(ours.total().mean(), abs=0.15 * ours.total().std())
    assert theirs.total().std() == pytest.approx(ours.total().std(), rel=0.15)


@pytest.mark.slow
def test_auto_takes_a_usable_cmdstan(cmdstan):
    assert choose_engine("auto") == "cmdstan"


def test_auto_falls_back_to_stanli_and_an_explicit_choice_is_refused(monkeypatch, tmp_path):
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    assert choose_engine("auto") == "stanli"
    with pytest.raises(InputError, match=r"fit\.engine is cmdstan, but"):
        choose_engine("cmdstan")
