"""What a fit's cache key and seed depend on."""

import numpy as np
from support import edited, run_model, triangle

from runoff.core.code_digest import imported_files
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
