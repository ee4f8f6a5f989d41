"""These are the options for reading a file, and the limits on its size."""

import re
import shlex
from typing import Literal, Self

from pydantic import Field, PositiveFloat, field_validator, model_validator

from runoff.core.settings_base import Options
from runoff.intake.layer import Layer

MOST_FILE_BYTES = 200_000_000
MOST_UNPACKED_BYTES = 400_000_000
MOST_ROWS = 2_000_000
MOST_TABLE_CELLS = 40_000_000
MOST_TRIANGLE_CELLS = 62_500
MOST_LISTING_BYTES = 3_000_000_000
MOST_LISTING_ROWS = 20_000_000
MOST_LISTING_CELLS = 2_000_000

UNIT_MONTHS: dict[str, int] = {"years": 12, "half-years": 6, "quarters": 3, "months": 1}
UNIT_NAMES: dict[int, "Unit"] = {12: "years", 6: "half-years", 3: "quarters", 1: "months"}
Unit = Literal["years", "half-years", "quarters", "months"]
Role = Literal[
    "origin", "development", "paid", "incurred", "case", "count", "closed", "open", "premium",
    "line", "group", "basis", "measure", "value", "claim", "report_date", "close_date", "status", "event",
]  # fmt: skip


# These options say what is in a file, and so overrule a reading. The others choose among the triangles that result.
DESCRIBING = (
    "sheet", "range", "listing", "origin_by", "by", "columns", "across", "measure", "incremental",
    "gaps", "decimal", "dates", "encoding", "origin_unit", "development_unit", "year_start",
)  # fmt: skip


class ReadOptions(Options):
    """What the flags, or the settings under pull.read, say of a file. `runoff.read_triangle` describes each."""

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
    basis: Literal["gross", "ceded", "net"] | None = None
    range: tuple[str, ...] = ()
    across: Literal["ages", "origins"] | None = None
    year_start: int | None = Field(None, ge=1, le=12)
    last_diagonal: str | None = None
    roll_to: str | None = None
    grain: Unit | None = None
    development_grain: Unit | None = None
    add: dict[str, tuple[str, ...]] = {}
    listing: bool | None = None
    origin_by: Literal["accident", "underwriting", "report"] | None = None
    by: tuple[str, ...] = ()
    cap: PositiveFloat | None = None
    split_at: float | None = Field(None, gt=0, allow_inf_nan=False)
    layer: str | None = None

    @property
    def cuts_claims(self) -> bool:
        """Whether each claim of a listing is shared among several lines."""
        return bool(self.split_at or self.layer)

    @field_validator("layer")
    @classmethod
    def _require_a_layer(cls, written: str | None) -> str | None:
        if written is not None:
            Layer.parse(written)
        return written

    @model_validator(mode="after")
    def _require_room_below_the_cap(self) -> Self:
        if self.cap and self.cap <= max(self.split_at or 0, Layer.parse(self.layer).retention if self.layer else 0):
            raise ValueError("the cap applies first, so it must be above the split and the layer's retention")
        return self

    @field_validator("range", "by", mode="before")
    @classmethod
    def _one_is_a_list(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value

    @field_validator("as_of", "last_diagonal", "roll_to", mode="before")
    @classmethod
    def _a_date_is_text(cls, value: object) -> str | None:
        return None if value is None else str(value)


def option(name: str, value: str) -> str:
    """Name an option in a message, both as a flag and as a setting."""
    return f"--{name.replace('_', '-')} {value}".strip() + f", or pull.read.{name} in params.yaml"


def column_option(role: str, header: str = "NAME") -> str:
    """Name the option that gives a column its role."""
    return columns_option({role: header})


def columns_option(headers: dict[str, str]) -> str:
    """Name the options that give several columns their roles."""
    flags = [f"--column {_for_a_shell(f'{role}={header}')}" for role, header in headers.items()]
    return f"{' '.join(flags)}, or pull.read.columns in params.yaml"


def form_option(is_cumulative: bool) -> str:
    """Name the option that says whether amounts are totals to date."""
    return f"--{'cumulative' if is_cumulative else 'incremental'}, or pull.read.incremental in params.yaml"


def _for_a_shell(argument: str) -> str:
    """Quote an argument if it needs it: in double quotes where they are safe, as Windows knows no others."""
    if re.fullmatch(r"[\w=+.-]+", argument):
        return argument
    return shlex.quote(argument) if re.search(r'["$`!\\]', argument) else f'"{argument}"'
