"""The stored format of a fit."""

import io
import json
import zipfile

import numpy as np
import pytest
from support import fitted, run_model, triangle

from runoff.errors import InputError
from runoff.fitting import storage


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
