"""What an engine is given, and what it returns."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from runoff.core.files import bundled
from runoff.core.triangle import Array
from runoff.errors import InputError

INCLUDE = re.compile(r'^[ \t]*#include[ \t]+["<]?([^\s">]+)[">]?.*$', re.MULTILINE)


@dataclass(frozen=True)
class Effort:
    """One NUTS run. `cores` changes the time it takes and not the draws."""

    chains: int
    warmup: int
    iterations: int
    adapt_delta: float
    max_depth: int
    seed: int
    cores: int = 1


@dataclass(frozen=True)
class Chains:
    variables: Mapping[str, Array]  # (chain, iteration, ...)
    divergences: int


class Engine(Protocol):
    def version(self) -> str: ...

    def sample(self, source: str, data: Mapping[str, Any], effort: Effort) -> Chains: ...


def program_source(path: Path, inside: tuple[Path, ...] = ()) -> str:
    """A Stan program with its includes written in. They are looked for beside it, then among Runoff's own."""
    if path in inside:
        raise InputError(f"the Stan program {path} includes itself")
    try:
        text = path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"cannot read the Stan program {path}: {error}") from error

    def included(match: re.Match[str]) -> str:
        beside = path.parent / match[1]
        return program_source(beside if beside.is_file() else bundled("stan") / match[1], (*inside, path))

    return INCLUDE.sub(included, text)


def includes(path: Path) -> list[Path]:
    """The files that a program includes from beside itself, directly or not."""
    program_source(path)  # refuses a cycle
    beside = [path.parent / name for name in INCLUDE.findall(path.read_text(encoding="utf-8-sig"))]
    return [found for each in beside if each.is_file() for found in (each, *includes(each))]
