"""Every production program on a real CmdStan, beside stanli."""

import os
import shutil
from dataclasses import replace

import pytest
from support import TINY, fitted, run_model, runoff, sets, triangle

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
@pytest.mark.parametrize("name", ["csr", "ipi"])
def test_cmdstan_agrees_with_stanli_where_some_paid_amounts_are_zero(cmdstan, name):
    paid = triangle().values["paid"].copy()
    paid[[1, 1, 4], [0, 1, 0]] = 0
    holed = replace(triangle(), values=triangle().values | {"paid": paid})
    theirs, ours = (run_model(holed, name, "paid", engine=engine) for engine in ("cmdstan", "stanli"))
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


@pytest.fixture
def broken_compiler(monkeypatch, tmp_path):
    """A switch, so that the compiler can break while its file stays the same."""
    compiler = tmp_path / "g++"
    compiler.write_text(f'#!/bin/sh\ntest -e {tmp_path}/broken && exit 1\nexec {shutil.which("g++")} "$@"\n')
    compiler.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return (tmp_path / "broken").touch


@pytest.mark.slow
def test_auto_falls_back_from_a_cmdstan_that_cannot_build(cmdstan, broken_compiler):
    broken_compiler()
    assert choose_engine("auto") == "stanli"
    with pytest.raises(InputError, match="cannot build or run a program here"):
        choose_engine("cmdstan")


@pytest.mark.slow
def test_a_compiler_that_breaks_later_stops_the_run_and_leaves_no_result(cmdstan, broken_compiler, tmp_path):
    assert choose_engine("auto") == "cmdstan"
    broken_compiler()
    root = tmp_path / "work"
    runoff("init", root)
    assert "the next run takes stanli" in runoff("run", *TINY, *sets(fit__engine="auto"), cwd=root, status=1).stderr
    assert not (root / "data/fits.csv").exists()
    assert "4 fits: 4 ok" in runoff("run", cwd=root).stdout
