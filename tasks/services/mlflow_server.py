"""This is the program of the server behind `runoff ui`: MLflow's own app, which `mlflow server` could not guard."""

import os

from starlette.types import ASGIApp, Receive, Scope, Send

from tasks.services import own_server
from tasks.services.mlflow_store import ARTIFACT_FOLDER


def _make_app(address: own_server.Address) -> ASGIApp:
    """Make MLflow's app on the store in `MLFLOW_TRACKING_URI`, set up as `mlflow server` does by default."""
    from mlflow.server import constants

    os.environ[constants.BACKEND_STORE_URI_ENV_VAR] = os.environ["MLFLOW_TRACKING_URI"]
    os.environ[constants.SERVE_ARTIFACTS_ENV_VAR] = "true"
    os.environ[constants.ARTIFACT_ROOT_ENV_VAR] = "mlflow-artifacts:/"
    os.environ[constants.ARTIFACTS_DESTINATION_ENV_VAR] = f"./{ARTIFACT_FOLDER}"
    from mlflow.server.fastapi_app import app
    from mlflow.server.handlers import initialize_backend_stores

    initialize_backend_stores()

    async def under_the_token(scope: Scope, receive: Receive, send: Send) -> None:
        """Serve the app as a proxy would, as MLflow's own setting for a prefix leaves some of its routes out."""
        await app({**scope, "root_path": address.path}, receive, send)

    return under_the_token


if __name__ == "__main__":
    own_server.serve(_make_app, command="runoff ui")
