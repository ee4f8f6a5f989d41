"""The tail that a user asks for, and the `tail` section of params.yaml."""

from collections.abc import Mapping
from typing import Any, Literal, Self, get_args

from pydantic import Field, NonNegativeFloat, PositiveInt, field_validator, model_validator

from runoff.core.settings_base import Options

Curve = Literal["exponential", "inverse_power", "weibull", "bondy"]
CURVES = get_args(Curve)
SMALLEST, LARGEST = 0.5, 20


class TailOptions(Options):
    """A bare number or word stands for its `factor`."""

    factor: float | Literal["auto"] | Curve = 1.0
    sd: NonNegativeFloat = 0.0  # of the factor; a fitted tail has its own, unless this is given
    from_age: PositiveInt | None = None  # the first and last links that a curve is fitted to, by where they start
    to_age: PositiveInt | None = None
    years: float | None = Field(None, gt=0, le=100)  # after the last age; then all is paid

    @property
    def given(self) -> bool:
        return (self.factor, self.sd) != (1, 0)

    @property
    def is_fitted(self) -> bool:
        return isinstance(self.factor, str)

    @model_validator(mode="before")
    @classmethod
    def _bare(cls, value: Any) -> Any:
        """`value` is another name for `factor`, as any selection may be written `{value: ...}`."""
        if isinstance(value, TailOptions):
            return value
        if not isinstance(value, Mapping):
            return {"factor": value}
        if "value" in value and "factor" in value:
            raise ValueError("give the tail once, as factor or as value")
        return {"factor" if key == "value" else key: item for key, item in value.items()}

    @field_validator("factor", mode="wrap")
    @classmethod
    def _known(cls, value: Any, validate: Any) -> Any:
        try:
            return validate(value)
        except ValueError:
            raise ValueError(f"a tail is a factor, such as 1.05, or one of auto, {', '.join(CURVES)}") from None

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        typed = self.factor if isinstance(self.factor, float) else 1
        if not SMALLEST <= typed <= LARGEST or self.sd > typed:
            raise ValueError("a tail is a factor from 0.5 to 20, such as 1.05, with an sd no larger than itself")
        if (self.from_age or self.to_age) and self.factor not in CURVES:
            raise ValueError(f"from_age and to_age choose the links of a curve: {', '.join(CURVES)}")
        if self.years and not self.given:
            raise ValueError("years is the length of a tail, so give the tail too")
        return self


class SelectedTail(TailOptions):
    """A tail from selections.yaml, where a typed factor is as uncertain as a fitted one unless its `sd` is given."""

    risk_of: TailOptions | None = None  # the fitted tail whose uncertainty it keeps

    @property
    def given(self) -> bool:
        return super().given or self.risk_of is not None


def tail_in_force(selected: TailOptions | None, usual: TailOptions) -> TailOptions:
    """The tail that holds where the selections give `selected`, and the settings would otherwise give `usual`."""
    if selected is None:
        return usual
    if selected.is_fitted:
        return selected
    tail = SelectedTail(**dict(selected))
    if "sd" in selected.model_fields_set:
        return tail
    if selected.factor == usual.factor and (usual.sd or not usual.given):  # saying it again changes nothing
        return tail.model_copy(update={"sd": usual.sd})
    return tail.model_copy(update={"risk_of": usual if usual.is_fitted else TailOptions(factor="auto")})


class Tails(Options):
    """A bare number or word stands for both."""

    paid: TailOptions = TailOptions()
    incurred: TailOptions = TailOptions()

    @model_validator(mode="before")
    @classmethod
    def _bare(cls, value: Any) -> Any:
        return value if isinstance(value, Mapping | Tails) else {"paid": value, "incurred": value}


class TailSettings(Tails):
    lines: dict[str, Tails] = {}

    def of(self, line: str, loss: str) -> TailOptions:
        own = self.lines.get(line)
        tail: TailOptions = getattr(own if own and loss in own.model_fields_set else self, loss)
        return tail

    def both(self, line: str) -> Tails:
        return Tails(paid=self.of(line, "paid"), incurred=self.of(line, "incurred"))
