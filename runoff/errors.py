"""What Runoff raises and warns."""


class InputError(ValueError):
    """The data or the settings cannot be used. The message names the cause; the command exits with status 2."""


class ChoiceError(InputError):
    """A choice that the data cannot meet. `path` leads to it among the settings."""

    def __init__(self, message: str, *path: object) -> None:
        super().__init__(message)
        self.path = tuple(map(str, path))


class ServiceError(ConnectionError):
    """A server or store would not serve. The message says what to do; the command exits with status 1."""


class RunoffWarning(UserWarning):
    """A result was produced, but should be read with this in mind."""


def listed(items: list[str], most: int = 5) -> str:
    """Join names for a message, cutting a long list short."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
