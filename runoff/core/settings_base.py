"""This module holds the base class of every group of settings, and words their errors for the user."""

import difflib
from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from runoff.errors import InputError


class Options(BaseModel):
    """Every group of settings derives from this class, which is immutable and refuses unknown names."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: Any, info: Any) -> Any:
        """Refuse true and false for a setting that is not a switch, where pydantic would read them as 1 and 0."""
        if isinstance(value, bool) and bool not in _allowed_types(cls, info.field_name):
            raise ValueError("true and false are not values of this setting")
        return value


Kind = TypeVar("Kind", bound=Options)


def parse(kind: type[Kind], values: Mapping[str, Any], section: str = "") -> Kind:
    """Validate settings, or raise an `InputError` that names each wrong one by its dotted path.

    Args:
        kind: The class of the settings.
        values: What the user gave.
        section: The dotted path of the section that they are in, such as `fit.options.csr`.
    """
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        messages = [describe_fault(kind, fault, section) for fault in error.errors()]
        distinct_messages = dict.fromkeys(messages)
        raise InputError("; ".join(distinct_messages)) from None


def describe_fault(kind: type[Options], fault: Any, section: str) -> str:
    """Word one validation error for the user.

    Args:
        kind: The class of the settings that were validated.
        fault: An item of pydantic's `ValidationError.errors()`.
        section: The dotted path of the section that the settings are in. It may be empty.
    """
    path = [part for part in map(str, fault["loc"]) if not _is_union_member(part)]
    name = ".".join(filter(None, [section, *path]))
    if fault["type"] == "extra_forbidden":
        return f"unknown setting {name} ({_spelling_hint(kind, path)})"
    message = fault["msg"].removeprefix("Value error, ")
    if not name:
        return message
    if isinstance(fault["input"], Mapping):
        return f"setting {name}: {message}"
    return f"setting {name}: {message} (got {fault['input']!r})"


def _is_union_member(part: str) -> bool:
    """Whether this part of an error's path names no setting, but a member of a union that pydantic tried."""
    return "[" in part or part.startswith("constrained-")


def _spelling_hint(kind: type[Options], path: list[str]) -> str:
    """Suggest the setting nearest to the unknown one that ends `path`, or else list all those of its section."""
    for section in path[:-1]:
        kind = _class_of_section(kind, section)
    known = list(kind.model_fields)
    nearest = difflib.get_close_matches(path[-1], known, n=1)
    if nearest:
        return f"did you mean {nearest[0]}?"
    return f"known: {', '.join(known) or 'none'}"


def _class_of_section(kind: type[Options], name: str) -> type[Options]:
    """The class of the settings in the field `name`, or `kind` itself if that is no section, as a dict's key is not."""
    if name in kind.model_fields:
        for member in _allowed_types(kind, name):
            if isinstance(member, type) and issubclass(member, Options):
                return member
    return kind


def _allowed_types(kind: type[Options], name: str) -> tuple[Any, ...]:
    """A field's annotation, and then its arguments, such as the members of a union."""
    annotation = kind.model_fields[name].annotation
    return (annotation, *get_args(annotation))
