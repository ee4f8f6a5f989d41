"""This module chooses the models that a user's own triangles get, unless others are named."""

from collections.abc import Sequence

from runoff.core.triangle import Triangle
from runoff.fitting.settings import ModelKey
from runoff.models.registry import MODELS, OWN_DATA_MODELS


def usual_models(triangles: Sequence[Triangle], flat_exposure: bool = False) -> list[str]:
    """List the default models that the data can feed.

    Args:
        triangles: The user's data. A measure counts if any triangle has it.
        flat_exposure: Whether an equal exposure for every origin stands in for premium.

    Returns:
        Entries of `fit.models`: a model's name if all its usual losses can be fitted, and else `name:loss`.
    """
    available = {measure for triangle in triangles for measure in triangle.values}
    if flat_exposure or any(triangle.premium is not None for triangle in triangles):
        available.add("premium")
    entries = []
    for name in OWN_DATA_MODELS:
        model = MODELS[name]
        losses = [loss for loss in model.losses if available.issuperset([loss, *model.needs])]
        if len(losses) == len(model.losses):
            entries.append(name)
        else:
            entries += [str(ModelKey(name, loss)) for loss in losses]
    return entries
