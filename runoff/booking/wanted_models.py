"""The models that a booking needs, outside a workspace."""

from collections.abc import Sequence

from runoff.booking.selections import Choices
from runoff.core.triangle import LOSSES, Triangle
from runoff.errors import InputError
from runoff.fitting.settings import FitSettings
from runoff.models.registry import BOOKING_MODELS, MODELS


def models_to_fit(
    triangle: Triangle, choices: Choices, asked: Sequence[str], settings: FitSettings
) -> list[tuple[str, str]]:
    """Each name and loss: those asked for or the usual ones, and then those that the selections name."""
    known = [name for name in choices.named if name.partition(":")[0] in {*MODELS, *settings.options}]
    pairs = []
    for entry in (*(asked or BOOKING_MODELS), *known):
        name, _, loss = entry.partition(":")
        if loss and loss not in LOSSES and entry in asked:
            raise InputError(f"unknown loss {loss!r} in {entry!r}; choose from {', '.join(LOSSES)}")
        usual = [each for each in (*settings.resolve(name)[0].losses, *LOSSES) if each in triangle.values]
        pairs += [(name, loss or usual[0])] if loss in ("", *triangle.values) or entry in (*asked, *known) else []
    return [pair for pair in dict.fromkeys(pairs) if pair[1] in LOSSES]
