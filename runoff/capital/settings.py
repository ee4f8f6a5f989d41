"""This module defines the `margin` and `diversify` sections of params.yaml."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from runoff.capital.copula import Copula, require_valid
from runoff.capital.horizons import Horizon
from runoff.capital.options import CapitalOptions, MarginOptions, Method, preset_of
from runoff.core.settings_base import Options
from runoff.core.triangle import Array
from runoff.errors import InputError, listed


class MarginSettings(CapitalOptions):
    """This is the `margin` section as it is in force, with the preset and the defaults filled in.

    Attributes:
        models: The models that get a margin.
        method: Each of them gets one by each of these methods that it allows.
        horizon: And under each of these horizons.
        horizon_without_preset: A workspace's own default for `horizon`. Were it written there, it would count as
            typed and beat a preset.
    """

    models: tuple[str, ...] = ("csr", "ipi")
    method: tuple[Method, ...] = Field(("exact",), min_length=1)
    horizon: tuple[Horizon, ...] = Field(("ultimate",), min_length=1)
    horizon_without_preset: tuple[Horizon, ...] = Field(("ultimate",), min_length=1)

    @field_validator("method", "horizon", "horizon_without_preset", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        """Accept a single name in place of a list."""
        return [value] if isinstance(value, str) else value

    @classmethod
    def _implied_values(cls, typed: Mapping[str, Any]) -> dict[str, Any]:
        """Return the preset's values, with `horizon_without_preset` as the horizon unless the preset gives one."""
        if "horizon_without_preset" not in typed:
            return preset_of(typed)
        return {"horizon": typed["horizon_without_preset"]} | preset_of(typed)

    def variants(self) -> list[MarginOptions]:
        """Return the options of one margin for each method, all under the first horizon."""
        shared = self.model_dump(include=set(CapitalOptions.model_fields))
        methods = dict.fromkeys(self.method)  # without repeats, in order
        return [MarginOptions(**shared, method=method, horizon=self.horizon[0]) for method in methods]

    @property
    def horizons(self) -> tuple[Horizon, ...]:
        """The horizons, without repeats."""
        return tuple(dict.fromkeys(self.horizon))


class Matrix(Options):
    """This is a user's own correlation matrix, whose `rows` and columns are both in the order of its `lines`."""

    lines: tuple[str, ...]
    rows: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _is_a_correlation_matrix(self) -> Self:
        size = len(self.lines)
        has_repeats = len(set(self.lines)) < size
        is_square = len(self.rows) == size and all(len(row) == size for row in self.rows)
        if size < 2 or has_repeats or not is_square:
            raise ValueError("name two or more different lines, and give a row and a column for each")
        require_valid(np.array(self.rows))
        return self

    def for_lines(self, lines: list[str]) -> Array:
        """Return the correlations of these lines, in their order. Refuse a line that the matrix does not have."""
        absent = [line for line in lines if line not in self.lines]
        if absent:
            raise InputError(f"setting diversify.matrix has no line {listed(absent)}")
        positions = [self.lines.index(line) for line in lines]
        return np.array(self.rows)[np.ix_(positions, positions)]


class DiversifySettings(Options):
    """This is the `diversify` section, which says under which copulas an insurer's lines are combined.

    Attributes:
        rhos: Correlations to try, each for all pairs of lines.
        fitted: Whether also to try the insurer's posterior mean correlations.
        matrix: A user's own correlations, to try as well.
        copula: The family: normal, or Student's t.
        degrees_of_freedom: Those of Student's t.
        scenarios: How many of each margin's scenarios are used. Few will do, since the credit is a ratio.
    """

    rhos: tuple[Annotated[float, Field(ge=-1, le=1)], ...] = (0.0, 0.1, 0.2, 0.3)
    fitted: bool = True
    matrix: Matrix | None = None
    copula: Literal["normal", "t"] = "normal"
    degrees_of_freedom: float = Field(4, ge=1)
    scenarios: int = Field(50, ge=20, le=20_000)

    @field_validator("rhos", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        """Accept a single number in place of a list."""
        return [value] if isinstance(value, int | float) else value

    def copula_for(self, matrix: Array) -> Copula:
        """Build the copula of the chosen family that has this correlation matrix."""
        correlation = tuple(tuple(row) for row in matrix.tolist())
        degrees_of_freedom = self.degrees_of_freedom if self.copula == "t" else None
        return Copula(correlation, degrees_of_freedom)
