"""The `margin` and `diversify` sections of params.yaml."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from runoff.capital.copula import Copula, require_valid
from runoff.capital.options import CapitalOptions, MarginOptions, Method, preset_of
from runoff.capital.outlook import Horizon
from runoff.core.settings_base import Options
from runoff.core.triangle import Array
from runoff.errors import InputError, listed


class MarginSettings(CapitalOptions):
    """The `margin` section as it is in force, with the preset and the defaults filled in."""

    models: tuple[str, ...] = ("csr", "ipi")
    method: tuple[Method, ...] = Field(("exact",), min_length=1)
    horizon: tuple[Horizon, ...] = Field(("ultimate",), min_length=1)
    # A workspace's own default. Were it written under `horizon`, it would count as typed and beat a preset.
    horizon_without_preset: tuple[Horizon, ...] = Field(("ultimate",), min_length=1)

    @field_validator("method", "horizon", "horizon_without_preset", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @classmethod
    def _unless_typed(cls, typed: Mapping[str, Any]) -> dict[str, Any]:
        if "horizon_without_preset" not in typed:
            return preset_of(typed)
        return {"horizon": typed["horizon_without_preset"]} | preset_of(typed)

    def variants(self) -> list[MarginOptions]:
        """One for each method."""
        shared = self.model_dump(include=set(CapitalOptions.model_fields))
        return [
            MarginOptions(**shared, method=method, horizon=self.horizon[0]) for method in dict.fromkeys(self.method)
        ]

    @property
    def horizons(self) -> tuple[Horizon, ...]:
        return tuple(dict.fromkeys(self.horizon))


class Matrix(Options):
    lines: tuple[str, ...]
    rows: tuple[tuple[float, ...], ...]

    @model_validator(mode="after")
    def _is_a_correlation_matrix(self) -> Self:
        n = len(self.lines)
        if n < 2 or len(set(self.lines)) < n or [len(row) for row in self.rows] != [n] * n:
            raise ValueError("name two or more different lines, and give a row and a column for each")
        require_valid(np.array(self.rows))
        return self

    def of(self, lines: list[str]) -> Array:
        if absent := [line for line in lines if line not in self.lines]:
            raise InputError(f"setting diversify.matrix has no line {listed(absent)}")
        chosen = [self.lines.index(line) for line in lines]
        return np.array(self.rows)[np.ix_(chosen, chosen)]


class DiversifySettings(Options):
    rhos: tuple[Annotated[float, Field(ge=-1, le=1)], ...] = (0.0, 0.1, 0.2, 0.3)
    fitted: bool = True
    matrix: Matrix | None = None
    copula: Literal["normal", "t"] = "normal"
    degrees_of_freedom: float = Field(4, ge=1)
    scenarios: int = Field(50, ge=20, le=20_000)

    @field_validator("rhos", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) else value

    def with_correlation(self, matrix: Array) -> Copula:
        return Copula(tuple(map(tuple, matrix.tolist())), self.degrees_of_freedom if self.copula == "t" else None)
