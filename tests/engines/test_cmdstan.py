"""Every production program on a real CmdStan, beside stanli."""

import json
import os
import shutil
import time
from dataclasses import replace

import pytest
from support import EXAMPLE, TINY, fitted, run_model, runoff, sets, triangle

from runoff.engines import cmdstan_build, cmdstan_engine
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


def test_auto_falls_back_to_stanli_and_an_explicit_choice_is_refused(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    assert choose_engine("auto") == choose_engine("auto") == "stanli"
    assert capsys.readouterr().err.count("using stanli instead, as") == 1
    with pytest.raises(InputError, match=r"fit\.engine is cmdstan, but"):
        choose_engine("cmdstan")


@pytest.fixture
def broken_compiler(monkeypatch, tmp_path):
    """A switch, so that the compiler can break while its file stays the same."""
    if os.name == "nt":
        pytest.skip("the stand-in compiler is a shell script")
    compiler = tmp_path / "g++"
    fault = "echo 'g++: fatal error: cannot execute cc1plus'; exit 1"
    working = shutil.which(os.environ.get("CXX", "g++"))
    compiler.write_text(f'#!/bin/sh\nif test -e {tmp_path}/broken; then {fault}; fi\nexec {working} "$@"\n')
    compiler.chmod(0o755)
    monkeypatch.setenv("CXX", str(compiler))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return (tmp_path / "broken").touch


@pytest.mark.slow
def test_auto_falls_back_from_a_cmdstan_that_cannot_build(cmdstan, broken_compiler, tmp_path):
    broken_compiler()
    assert choose_engine("auto") == "stanli"
    with pytest.raises(InputError, match=r"cannot build or run a program here.*cannot execute cc1plus$") as refusal:
        choose_engine("cmdstan")
    (log,) = tmp_path.rglob("build.log")
    assert str(log) in str(refusal.value)
    assert "stanc" in log.read_text(encoding="utf-8")  # the first step, long before the error


@pytest.mark.slow
def test_a_compiler_that_breaks_later_stops_the_run_and_leaves_no_result(cmdstan, broken_compiler, tmp_path):
    assert choose_engine("auto") == "cmdstan"
    broken_compiler()
    root = tmp_path / "work"
    runoff("init", root)
    assert "the next run takes stanli" in runoff("run", *TINY, *sets(fit__engine="auto"), cwd=root, status=1).stderr
    assert not (root / "data/fits.csv").exists()
    assert "4 fits: 4 ok" in runoff("run", cwd=root).stdout


@pytest.mark.slow
def test_a_build_shows_its_progress_once_and_keeps_out_of_json(cmdstan, tmp_path):
    arguments = ("fit", EXAMPLE, "--as-of", 1997, "--model", "mack", "--engine", "cmdstan", "--json")
    first = runoff(*arguments, XDG_CACHE_HOME=str(tmp_path))
    assert "building a trial program" in first.stderr
    assert "built in" in first.stderr
    assert json.loads(first.stdout)
    assert "building" not in runoff(*arguments, XDG_CACHE_HOME=str(tmp_path)).stderr


@pytest.mark.slow
def test_a_fault_in_a_program_is_quoted(cmdstan, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    with pytest.raises(cmdstan_build.BuildError, match=r"build\.log: Semantic error.*line 1.*misspelt.*not in scope"):
        cmdstan_engine.compiled("parameters { real x; } model { x ~ normal(misspelt, 1); }")


# What Debian 12's g++ prints for conda-forge's CmdStan 2.39, with the long commands shortened.
FAILED_LINK = """
--- Linking model ---
g++ -std=c++17 -pthread -O3 model.o src/cmdstan/main.o -ltbb -o model
/usr/bin/ld: /env/lib//libtbb.so: undefined reference to `__cxa_call_terminate@CXXABI_1.3.15'
collect2: error: ld returned 1 exit status
make: *** [make/program:82: model] Error 1
rm model.hpp model.o
"""


def test_a_failed_link_is_put_down_to_conda_only_if_its_environment_is_not_activated(monkeypatch, tmp_path):
    def explained(output):
        return cmdstan_build.explain_failure(output, tmp_path / "build.log", tmp_path / "bin/cmdstan")

    monkeypatch.delenv("CONDA_PREFIX", raising=False)
    (tmp_path / "conda-meta").mkdir()
    assert f"conda activate {tmp_path}" in explained(FAILED_LINK)
    assert explained(FAILED_LINK).endswith(f"LDFLAGS += -L{tmp_path / 'lib'} -Wl,-rpath,{tmp_path / 'lib'}")
    assert explained("model.hpp:1:1: error: expected ';'").endswith("error: expected ';'")
    monkeypatch.setenv("CONDA_PREFIX", str(tmp_path))
    assert explained(FAILED_LINK).endswith("CXXABI_1.3.15' collect2: error: ld returned 1 exit status")


def test_a_long_build_gives_signs_of_life(monkeypatch, capsys):
    monkeypatch.setattr(cmdstan_build, "SECONDS_BETWEEN_LINES", 0.01)
    printed = ""
    deadline = time.monotonic() + 60
    with cmdstan_build._showing_progress("a program"):
        while "still building" not in printed and time.monotonic() < deadline:
            time.sleep(0.02)
            printed += capsys.readouterr().err
    assert "still building" in printed
