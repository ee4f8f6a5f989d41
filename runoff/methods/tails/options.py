"""This module holds the settings by which a user asks for a tail, including the `tail` section of params.yaml."""

from collections.abc import Callable, Mapping
from typing import Any, Literal, Self, get_args

from pydantic import Field, NonNegativeFloat, PositiveInt, field_validator, model_validator

from runoff.core.settings_base import Options

Curve = Literal["exponential", "inverse_power", "weibull", "bondy"]
CURVES = get_args(Curve)
# The bounds of a plausible tail factor. They refuse slips, such as 0.05 or 105 for 1.05.
SMALLEST_TAIL = 0.5
LARGEST_TAIL = 20
LONGEST_YEARS = 100  # every tail ends by then, even a curve that hardly converges


class TailOptions(Options):
    """The tail that is asked for on one loss. A bare number or word stands for its `factor`.

    Attributes:
        factor: The factor from the last age to ultimate, or how to fit it: `auto` or a curve.
        sd: The standard deviation of the factor. A fitted tail has its own, unless this is given.
        from_age: The first link that a curve is fitted to, by the age in months at which it starts.
        to_age: The last such link.
        years: How long the tail runs after the last age. By then all is paid.
    """

    factor: float | Literal["auto"] | Curve = 1.0
    sd: NonNegativeFloat = 0.0
    from_age: PositiveInt | None = None
    to_age: PositiveInt | None = None
    years: float | None = Field(None, gt=0, le=LONGEST_YEARS)

    @property
    def given(self) -> bool:
        """Whether there is any tail. A factor of 1 with no `sd` is none."""
        return self.factor != 1 or self.sd != 0

    @property
    def is_fitted(self) -> bool:
        """Whether the factor is estimated from the data, rather than typed."""
        return isinstance(self.factor, str)

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, value: Any) -> Any:
        """Read a bare number or word as the `factor`, and so too `{value: ...}`, as any selection may be written."""
        if isinstance(value, TailOptions):
            return value
        if not isinstance(value, Mapping):
            return {"factor": value}
        if "value" in value and "factor" in value:
            raise ValueError("give the tail once, as factor or as value")
        return {"factor" if key == "value" else key: item for key, item in value.items()}

    @field_validator("factor", mode="wrap")
    @classmethod
    def _explain_bad_factor(cls, value: Any, validate: Callable[[Any], Any]) -> Any:
        """Give one message in place of pydantic's one for each type that a factor may have."""
        try:
            return validate(value)
        except ValueError:
            raise ValueError(f"a tail is a factor, such as 1.05, or one of auto, {', '.join(CURVES)}") from None

    @model_validator(mode="after")
    def _require_plausible(self) -> Self:
        factor = self.factor if isinstance(self.factor, float) else 1  # a fitted one is not known yet
        if not SMALLEST_TAIL <= factor <= LARGEST_TAIL or self.sd > factor:
            raise ValueError(
                f"a tail is a factor from {SMALLEST_TAIL} to {LARGEST_TAIL}, such as 1.05, "
                "with an sd no larger than itself"
            )
        if (self.from_age or self.to_age) and self.factor not in CURVES:
            raise ValueError(f"from_age and to_age choose the links of a curve: {', '.join(CURVES)}")
        if self.years and not self.given:
            raise ValueError("years is the length of a tail, so give the tail too")
        return self


class SelectedTail(TailOptions):
    """A tail from selections.yaml, where a typed factor is as uncertain as a fitted one unless its `sd` is given.

    Attributes:
        risk_of: The fitted tail whose uncertainty it keeps.
    """

    risk_of: TailOptions | None = None

    @property
    def given(self) -> bool:
        """Whether there is any tail. A factor of 1 that keeps a fitted tail's risk is one."""
        return super().given or self.risk_of is not None


def tail_in_force(selected: TailOptions | None, usual: TailOptions) -> TailOptions:
    """Decide which tail holds, and where a typed one without an `sd` gets its risk.

    Args:
        selected: The tail in the selections, if they have one. It comes first.
        usual: The tail that the settings would otherwise give.
    """
    if selected is None:
        return usual
    if selected.is_fitted:
        return selected
    tail = SelectedTail(**dict(selected))
    if "sd" in selected.model_fields_set:
        return tail
    # Repeating the settings' factor keeps their `sd`, and typing 1 where they have no tail is still no tail.
    if selected.factor == usual.factor and (usual.sd or not usual.given):
        return tail.model_copy(update={"sd": usual.sd})
    fitted = usual if usual.is_fitted else TailOptions(factor="auto")
    return tail.model_copy(update={"risk_of": fitted})


class Tails(Options):
    """The tails of paid and of incurred losses. A bare number or word stands for both."""

    paid: TailOptions = TailOptions()
    incurred: TailOptions = TailOptions()

    @model_validator(mode="before")
    @classmethod
    def _expand_shorthand(cls, value: Any) -> Any:
        """Read a bare number or word as the tail of both losses."""
        if isinstance(value, Mapping | Tails):
            return value
        return {"paid": value, "incurred": value}


class TailSettings(Tails):
    """The `tail` section of params.yaml: the default tails, and in `lines` those of particular lines, by name."""

    lines: dict[str, Tails] = {}

    def of(self, line: str, loss: str) -> TailOptions:
        """Give a line's tail for `paid` or `incurred`: the one that is set for that line, or else the default."""
        line_tails = self.lines.get(line)
        if line_tails and loss in line_tails.model_fields_set:
            return getattr(line_tails, loss)
        return getattr(self, loss)

    def both(self, line: str) -> Tails:
        """Give a line's paid and incurred tails."""
        return Tails(paid=self.of(line, "paid"), incurred=self.of(line, "incurred"))
