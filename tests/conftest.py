import os

import pytest
from hypothesis import settings

import tasks  # noqa: F401  (no telemetry and one BLAS thread, before anything else is imported)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
for name in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI"):
    os.environ.pop(name, None)


@pytest.fixture
def cmdstan():
    from runoff.engines.cmdstan import unusable

    if reason := unusable():
        pytest.skip(reason)
