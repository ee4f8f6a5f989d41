"""The choices that settle an ambiguous file, and the limits on its size."""

from typing import Literal

from pydantic import field_validator

from runoff.core.settings_base import Options

MOST_FILE_BYTES = 200_000_000
MOST_UNPACKED_BYTES = 400_000_000
MOST_ROWS = 2_000_000
MOST_TABLE_CELLS = 40_000_000
MOST_TRIANGLE_CELLS = 62_500

UNIT_MONTHS = {"years": 12, "half-years": 6, "quarters": 3, "months": 1}
Unit = Literal["years", "half-years", "quarters", "months"]
Role = Literal[
    "origin", "development", "paid", "incurred", "case", "count", "premium", "line", "group", "measure", "value"
]


class ReadOptions(Options):
    sheet: str | None = None
    columns: dict[Role, str | None] = {}
    measure: Literal["paid", "incurred", "count"] | None = None
    incremental: bool | None = None
    gaps: Literal["zero", "missing"] | None = None
    decimal: Literal[".", ","] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None
    origin_unit: Unit | None = None
    development_unit: Unit | None = None
    as_of: str | None = None
    line: str | None = None
    group: str | None = None

    @field_validator("as_of", mode="before")
    @classmethod
    def _a_date_is_text(cls, value: object) -> str | None:
        return None if value is None else str(value)


def option(name: str, value: str) -> str:
    """Name an option in a message, both as a flag and as a setting."""
    return f"--{name.replace('_', '-')} {value}, or pull.read.{name} in params.yaml"


def column_option(role: str, header: str = "NAME") -> str:
    return f"--column {role}={header}, or pull.read.columns in params.yaml"
