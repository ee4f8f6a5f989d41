"""Several commands share a group of flags through these decorators, and each receives the group as one argument.

Typer makes a flag of each parameter in a command's signature. So a decorator shows it a signature in which the group's
parameter is replaced by the flags, and gathers their values again when the command is called.
"""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any

import typer

Command = Callable[..., None]


def flag_group(name: str, record: type) -> Callable[[Command], Command]:
    """A decorator that makes a flag of each field of the dataclass `record`, and passes the record as `name`."""
    flags = [flag(field.name, field.type, field.default) for field in dataclasses.fields(record)]
    return lambda command: with_flags(command, name, flags, gather=record)


def flag(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    """The parameter from which Typer makes one flag."""
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def with_flags(command: Command, name: str, flags: Sequence[inspect.Parameter], gather: Callable[..., Any]) -> Command:
    """Wrap a command so that several flags stand in the place of one of its parameters, in `--help` too.

    Args:
        command: The function of the command.
        name: Its keyword-only parameter that is replaced.
        flags: What replaces it.
        gather: Takes the flags' values as keywords, and returns the argument for `name`.
    """

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        values = {parameter.name: arguments.pop(parameter.name) for parameter in flags}
        arguments[name] = gather(**values)
        command(**arguments)

    signature = inspect.signature(command)
    parameters = list(signature.parameters.values())
    position = list(signature.parameters).index(name)
    parameters[position : position + 1] = flags
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def typed_flags(context: typer.Context) -> set[str]:
    """The names of the parameters that the user gave, as against those that stand at their defaults."""
    sources = {name: context.get_parameter_source(name) for name in context.params}
    return {name for name, source in sources.items() if source and source.name != "DEFAULT"}
