"""The base of every group of settings, and the wording of their errors."""

import difflib
from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, field_validator

from runoff.errors import InputError


class Options(BaseModel):
    """Immutable settings that refuse unknown names."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_not_one(cls, value: Any, info: Any) -> Any:
        annotation = cls.model_fields[info.field_name].annotation
        if isinstance(value, bool) and bool not in (annotation, *get_args(annotation)):
            raise ValueError("true and false are not values of this setting")
        return value


Kind = TypeVar("Kind", bound=Options)


def parse(kind: type[Kind], values: Mapping[str, Any], under: str = "") -> Kind:
    """Validate `values`, or raise an InputError that names each wrong setting by its dotted path."""
    try:
        return kind.model_validate(values)
    except ValidationError as error:
        faults = dict.fromkeys(describe_fault(kind, fault, under) for fault in error.errors())
        raise InputError("; ".join(faults)) from None


def describe_fault(kind: type[Options], fault: Any, under: str) -> str:
    # Pydantic adds the name of each member of a union that it tried.
    path = [str(part) for part in fault["loc"] if "[" not in str(part) and not str(part).startswith("constrained-")]
    name = ".".join(filter(None, [under, *path]))
    if fault["type"] == "extra_forbidden":
        known = _names_under(kind, path[:-1])
        near = difflib.get_close_matches(path[-1], known, n=1)
        hint = f"did you mean {near[0]}?" if near else f"known: {', '.join(known) or 'none'}"
        return f"unknown setting {name} ({hint})"
    message = fault["msg"].removeprefix("Value error, ")
    got = "" if isinstance(fault["input"], Mapping) else f" (got {fault['input']!r})"
    return f"setting {name}: {message}{got}" if name else message


def _names_under(kind: type[Options], path: list[str]) -> list[str]:
    for part in path:
        if part in kind.model_fields:
            annotation = kind.model_fields[part].annotation
            members = (annotation, *get_args(annotation))
            kind = next((m for m in members if isinstance(m, type) and issubclass(m, Options)), kind)
    return list(kind.model_fields)
