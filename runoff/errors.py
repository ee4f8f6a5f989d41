"""What Runoff raises and warns."""

from collections.abc import Sequence


class InputError(ValueError):
    """The data or the settings cannot be used. The message names the cause; the command exits with status 2."""


class ChoiceError(InputError):
    """A choice that the data cannot meet. `path` leads to it among the settings."""

    def __init__(self, message: str, *path: object) -> None:
        super().__init__(message)
        self.path = tuple(map(str, path))


class SelectionError(InputError):
    """A fault in selections.yaml. Its message starts with the `place` in the file, and `reason` is the rest."""

    def __init__(self, place: str, reason: str) -> None:
        super().__init__(place, reason)
        self.place = place
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.place}: {self.reason}"


class ServiceError(ConnectionError):
    """A server or store would not serve. The message says what to do; the command exits with status 1."""


class RunoffWarning(UserWarning):
    """A result was produced, but should be read with this in mind."""


def listed(items: Sequence[str], most: int = 5) -> str:
    """Join names for a message, cutting a long list short."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
