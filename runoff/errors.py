"""These are the errors that Runoff raises and the warning that it gives."""

from collections.abc import Sequence


class InputError(ValueError):
    """Runoff raises this when the data or the settings cannot be used.

    It is a `ValueError`. The command line prints its message and exits with status 2.

    Args:
        *args: The message, which names the cause. `str(error)` returns it.

    Example:
        >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
        >>> try:
        ...     triangle.to_frame("count")
        ... except runoff.InputError as error:
        ...     print(error)
        1988-1997 has no count data, only paid and incurred
    """


class ChoiceError(InputError):
    """The data cannot meet one of the user's choices.

    Attributes:
        path: The keys that lead to the choice among the settings, such as `("ultimates", "1997", "weights")`.
    """

    def __init__(self, message: str, *path: object) -> None:
        super().__init__(message)
        self.path = tuple(map(str, path))


class SelectionError(InputError):
    """There is a fault in selections.yaml.

    Attributes:
        place: Where in the file the fault is. The message starts with it.
        reason: The rest of the message.
        keys: They lead to the entry at fault, from the top of the file.
    """

    def __init__(self, place: str, reason: str, keys: tuple[str, ...] = ()) -> None:
        super().__init__(place, reason, keys)
        self.keys = keys
        self.place = place
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.place}: {self.reason}"


class ServiceError(ConnectionError):
    """A server or store would not serve. The message says what to do; the command exits with status 1."""


class RunoffWarning(UserWarning):
    """Runoff gives this warning when it has produced a result that should be read with something in mind.

    It is a `UserWarning`, so Python's `warnings` filters can silence it or turn it into an error. A fit also keeps
    what it warned of in `Result.notices`.

    Args:
        *args: The message. `str(warning)` returns it.

    Example:
        >>> import warnings
        >>> triangle = runoff.read_triangle("examples/commercial-auto.csv", as_of=1997)
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", runoff.RunoffWarning)
        ...     result = runoff.fit(triangle, "mack", priors={"gamma_sd": 0.02})
        >>> print(caught[0].message)
        mack does not use the prior gamma_sd, so the figures are the same without.
    """


def listed(items: Sequence[str], most: int = 5) -> str:
    """Join names with commas for a message. Those after the first `most` are only counted."""
    shown = ", ".join(items[:most])
    if len(items) > most:
        return f"{shown} and {len(items) - most} more"
    return shown
