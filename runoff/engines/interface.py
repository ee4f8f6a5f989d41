"""This module defines what a Stan engine is given and what it returns, and reads the programs that it runs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from runoff.core.files import bundled
from runoff.core.triangle import Array
from runoff.errors import InputError

INCLUDE = re.compile(r'^[ \t]*#include[ \t]+["<]?([^\s">]+)[">]?.*$', re.MULTILINE)  # captures the file's name


@dataclass(frozen=True)
class Effort:
    """These are the settings of one run of Stan's sampler, NUTS.

    Attributes:
        chains: The number of chains.
        warmup: The iterations of each chain that tune the sampler and are thrown away.
        iterations: Those that are kept from each chain.
        adapt_delta: The acceptance rate that warm-up aims at. A higher one gives smaller steps.
        max_depth: An iteration takes at most 2 to this power steps.
        seed: The seed of the sampler's random numbers.
        cores: How many chains may run at once. It changes the time taken and not the draws.
    """

    chains: int
    warmup: int
    iterations: int
    adapt_delta: float
    max_depth: int
    seed: int
    cores: int = 1


@dataclass(frozen=True)
class Chains:
    """These are the results of one run of the sampler.

    Attributes:
        variables: The draws of each Stan variable, `(chain, iteration, ...)`.
        divergences: The number of divergent transitions in all chains.
    """

    variables: Mapping[str, Array]
    divergences: int


class Engine(Protocol):
    """An engine is a module that can sample from a Stan program."""

    def version(self) -> str:
        """The engine's name and version, which are part of a fit's key."""

    def sample(self, source: str, data: Mapping[str, Any], effort: Effort) -> Chains:
        """Run NUTS on the Stan program whose text is `source`, with this data block."""


def program_source(path: Path, included_by: tuple[Path, ...] = ()) -> str:
    """Read a Stan program, with the text of its includes written in.

    Args:
        path: The program. An include is looked for in its folder, and then among Runoff's own programs.
        included_by: The files whose includes led here, so that a cycle can be refused.
    """
    if path in included_by:
        raise InputError(f"the Stan program {path} includes itself")
    try:
        text = path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"cannot read the Stan program {path}: {error}") from error

    def included_text(match: re.Match[str]) -> str:
        include = path.parent / match[1]
        if not include.is_file():
            include = bundled("stan") / match[1]
        return program_source(include, (*included_by, path))

    return INCLUDE.sub(included_text, text)


def includes(path: Path) -> list[Path]:
    """List the files that a program includes from its own folder, directly or not."""
    program_source(path)  # refuses a cycle
    files = []
    for name in INCLUDE.findall(path.read_text(encoding="utf-8-sig")):
        include = path.parent / name
        if include.is_file():
            files += [include, *includes(include)]
    return files
