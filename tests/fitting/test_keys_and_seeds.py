"""What a fit's cache key and seed depend on."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, command, edited, run_model, triangle

from runoff.core.code_digest import code_digest, imported_files
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings


def key(data=None, model="csr", seed=1, **settings):
    return plan(data or triangle(), model, "paid", FitSettings(**settings), seed, "stanli").key


def test_the_key_changes_with_what_the_fit_depends_on_and_nothing_else():
    changed = [key(edited(triangle(), (0, 0), 953)), key(seed=2), key(draws=500), key(priors={"gamma_sd": 0.02})]
    assert len({key(), *changed, key(sampler={"warmup": 300})}) == 6
    assert key(edited(triangle(), (9, 9), 1)) == key(priors={"rho_shape": 3}) == key(models=["csr"]) == key()
    assert key(model="mack", sampler={"warmup": 300}) == key(model="mack")


def test_a_models_code_digest_covers_its_own_imports_and_not_other_models():
    names = {path.name for path in imported_files("runoff.models.cross_classified.csr")}
    assert {"csr.py", "linear.py", "lognormal.py", "sampler.py"} <= names
    assert not {"odp.py", "cay.py", "registry.py"} & names


def test_lines_get_independent_random_numbers():
    first, second = (run_model(triangle(line), "odp").total() for line in ("CA", "PA"))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.04


def other_pythons():
    """Those on the path or under pyenv that work, and are of another minor version."""
    candidates = [
        *map(shutil.which, ("python3.11", "python3.12", "python3.13")),
        *Path.home().glob(".pyenv/versions/3.1[1-9].*/bin/python"),
    ]
    versions = {
        subprocess.run([path, "-V"], capture_output=True, text=True).stdout[7:11]: path
        for path in filter(None, candidates)
    }
    return [path for version, path in versions.items() if version not in ("", sys.version[:4])]


def test_a_code_digest_is_the_same_on_every_python():
    if not (others := other_pythons()):
        pytest.skip("there is no other Python")
    script = "from runoff.core.code_digest import code_digest; print(code_digest('runoff.api'))"
    assert {command(python, "-B", "-c", script, cwd=ROOT).stdout.strip() for python in others} == {
        code_digest("runoff.api")
    }
