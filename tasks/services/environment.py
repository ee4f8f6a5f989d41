"""These environment variables must be in place before Prefect, DVC, MLflow or NumPy is imported."""

import os

CONSOLE_LEVEL = "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"  # the variable for what Prefect prints on the terminal
MEBIBYTE = 1024 * 1024
DEFAULTS = {
    # Reserve data is confidential: nothing phones home.
    "DO_NOT_TRACK": "true",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "DVC_NO_ANALYTICS": "1",
    "DVC_STUDIO_OFFLINE": "true",
    # The terminal is for progress and results; Prefect's logs go to its server.
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_TO_API_WHEN_MISSING_FLOW": "ignore",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    # Workers already fill the cores, and one BLAS thread keeps results independent of their number.
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # On Linux, workers would otherwise hand each array's memory back and fault it in again, for a tenth of their time.
    "MALLOC_MMAP_THRESHOLD_": str(32 * MEBIBYTE),
    "MALLOC_TRIM_THRESHOLD_": str(96 * MEBIBYTE),
}


def set_defaults() -> None:
    """Apply `DEFAULTS`, leaving a user's own values alone."""
    for name, value in DEFAULTS.items():
        os.environ.setdefault(name, value)
    console_level = os.environ.get("PREFECT_LOGGING_LEVEL", "CRITICAL")  # quiet, unless the user asks for Prefect's log
    os.environ.setdefault(CONSOLE_LEVEL, console_level)
