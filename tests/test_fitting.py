"""Convergence checks, cache keys and the stored format."""

import io
import json
import zipfile

import numpy as np
import pytest
from support import edited, fitted, run_model, triangle

from runoff import storage
from runoff.errors import InputError
from runoff.files import atomic
from runoff.fingerprint import imported_files
from runoff.fitting import FitSettings, plan


def key(data=None, model="csr", seed=1, **settings):
    return plan(data or triangle(), model, "paid", FitSettings(**settings), seed, "stanli").key


def test_a_fit_that_falls_short_is_retried_and_then_marked_unconverged():
    sampler = {"warmup": 30, "iterations": 20, "attempts": 2}
    forecast = run_model(triangle(), "crc", draws=200, sampler=sampler)
    assert (forecast.status, forecast.diagnostics.attempts, forecast.diagnostics.iterations) == ("unconverged", 2, 40)
    assert "did not converge" in forecast.warnings[0]


def test_a_retry_can_rescue_a_fit():
    forecast = run_model(triangle(), "crc", draws=1000, sampler={"iterations": 100})
    assert forecast.status == "ok"
    assert forecast.diagnostics.attempts > 1


def test_the_key_changes_with_what_the_fit_depends_on_and_nothing_else():
    changed = [key(edited(triangle(), (0, 0), 953)), key(seed=2), key(draws=500), key(priors={"gamma_sd": 0.02})]
    assert len({key(), *changed, key(sampler={"warmup": 300})}) == 6
    assert key(edited(triangle(), (9, 9), 1)) == key(priors={"rho_shape": 3}) == key(models=["csr"]) == key()
    assert key(model="mack", sampler={"warmup": 300}) == key(model="mack")


def test_a_models_code_digest_covers_its_own_imports_and_not_other_models():
    names = {path.name for path in imported_files("runoff.models.csr")}
    assert {"csr.py", "linear.py", "lognormal.py", "sampler.py"} <= names
    assert not {"mack.py", "cay.py", "registry.py"} & names


def test_lines_get_independent_random_numbers():
    first, second = (run_model(triangle(line), "odp").total() for line in ("CA", "PA"))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.04


@pytest.mark.xdist_group("fits")
def test_a_stored_fit_comes_back_whole():
    original = fitted("ipi")
    (copy,) = storage.load(storage.dump([original]))
    assert np.array_equal(copy.cumulative(), original.cumulative())
    assert np.array_equal(copy.lognormals["incurred"].rho, original.lognormals["incurred"].rho)
    assert (copy.diagnostics, copy.triangle.key) == (original.diagnostics, original.triangle.key)


def test_damaged_bytes_and_later_formats_are_told_apart():
    content = storage.dump([run_model(triangle(), "mack", draws=500)])
    middle = len(content) // 2
    for damaged in (content[:middle], content[:middle] + b"xxxx" + content[middle + 4 :], b""):
        with pytest.raises(storage.DamagedError):
            storage.load(damaged)
    later = io.BytesIO()
    with zipfile.ZipFile(later, "w") as archive:
        archive.writestr("manifest.json", json.dumps({"format": 99}))
    with pytest.raises(InputError, match="has format 99"):
        storage.load(later.getvalue())


def test_a_failed_write_leaves_the_old_file_and_no_scratch(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(OSError, match="full"), atomic(tmp_path / "a") as scratch:
        scratch.write_text("new")
        raise OSError("full")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
