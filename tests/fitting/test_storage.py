"""The stored format of a fit."""

import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from support import fitted, run_model, triangle

from runoff.errors import InputError
from runoff.fitting import compact, storage
from runoff.fitting.plan import plan
from runoff.fitting.settings import FitSettings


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


@pytest.mark.parametrize(("model", "draws"), [("ipi", 10_000), ("scc", 3001), ("odp", 10_000)])
def test_a_compact_fit_is_small_and_gives_back_the_very_same_draws(model, draws):
    job = plan(triangle(), model, "paid", FitSettings(draws=draws, sampler={"iterations": 300}), 1, "stanli")
    forecasts = job.run()
    content = compact.dump(job, forecasts)
    assert len(content) < 0.5 * len(storage.dump(forecasts))
    for forecast in forecasts:
        assert storage.dump([compact.load(job, content, forecast.loss)]) == storage.dump([forecast])


@pytest.mark.xdist_group("fits")
def test_another_fit_or_other_random_numbers_are_not_taken_for_the_cached_one():
    job, forecast = plan(triangle(), "csr", "paid", FitSettings(), 1, "stanli"), fitted("csr")
    other_noise = replace(forecast, noise=np.random.default_rng(0).bit_generator.state)
    for content in (storage.dump([forecast], "another key"), compact.dump(job, (other_noise,))):
        with pytest.raises(storage.DamagedError):
            compact.load(job, content, "paid")
