"""The models that a user's own triangles get, unless others are named."""

from collections.abc import Sequence

from runoff.core.triangle import Triangle
from runoff.models.registry import MODELS, OWN_DATA_MODELS


def usual_models(triangles: Sequence[Triangle], flat_exposure: bool = False) -> list[str]:
    """Those that the data can feed, as entries of `fit.models`."""
    has = {measure for triangle in triangles for measure in triangle.values}
    has |= {"premium"} if flat_exposure or any(triangle.premium is not None for triangle in triangles) else set()
    models = []
    for name in OWN_DATA_MODELS:
        losses = [loss for loss in MODELS[name].losses if {loss, *MODELS[name].needs} <= has]
        models += [name] if len(losses) == len(MODELS[name].losses) else [f"{name}:{loss}" for loss in losses]
    return models
