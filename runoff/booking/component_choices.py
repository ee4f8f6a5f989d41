"""These entries of selections.yaml say what a line holds beside its triangle, and what the company is made of."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, field_validator, model_validator

from runoff.capital.curves.read import Curve
from runoff.core.listed_claims import ClaimSet
from runoff.core.settings_base import Options
from runoff.intake.words import without_basis

PRIOR = "prior"  # stands for all the origins before the triangle
Share = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1)]
CurrencyCode = Annotated[str, Field(pattern=r"^[A-Z]{3}$")]


class SetAside(Options):
    """A storm or a claim that is taken out of the triangle, and booked as typed.

    Attributes:
        event: That of its claims in a listing, which then gives its origin and amounts. `claims` names them by number.
        paid: What the triangle has of it, by age in months. An amount holds until the next age that is named.
        incurred: The same for incurred losses. `count` and `closed` are for its claims.
        sd: The standard deviation of its ultimate. With none, it moves with its line.
    """

    name: Name
    origin: str = ""
    event: str = ""
    claims: tuple[Name, ...] = ()
    paid: dict[PositiveInt, NonNegativeFloat] = {}
    incurred: dict[PositiveInt, NonNegativeFloat] = {}
    count: dict[PositiveInt, NonNegativeFloat] = {}
    closed: dict[PositiveInt, NonNegativeFloat] = {}
    ultimate: NonNegativeFloat
    sd: NonNegativeFloat | None = None

    @property
    def claim_set(self) -> ClaimSet | None:
        """The claims of a listing that it names, if it does."""
        return ClaimSet(self.event, self.claims) if self.event or self.claims else None

    @model_validator(mode="after")
    def _an_origin_or_claims(self) -> Self:
        if self.event and self.claims:
            raise ValueError("give either an event or claims")
        if not self.origin and self.claim_set is None:
            raise ValueError("give its origin; or, from a listing, its event or its claims")
        return self


class Load(Options):
    """An addition to IBNR: a `rate` of the unpaid losses before any load, or an `amount`.

    Attributes:
        origin: The one that it is for, or `prior`. With none, it is shared by the origins' unpaid losses.
        sd: Its standard deviation. With none, it moves with its line.
    """

    name: Name
    rate: float | None = Field(None, gt=-1, le=1)
    amount: float | None = None
    origin: str | None = None
    sd: NonNegativeFloat | None = None

    @model_validator(mode="after")
    def _a_rate_or_an_amount(self) -> Self:
        if (self.rate is None) == (self.amount is None):
            raise ValueError("give either a rate or an amount")
        if self.origin == PRIOR and self.amount is None:
            raise ValueError("the prior years have no unpaid losses to take a rate of; give an amount")
        return self


class ExpenseYear(Options):
    """One calendar year of a file of claims-handling expense, with the losses if the file has them."""

    year: int
    expense: float
    paid: float | None = None
    reported: float | None = None


class Expense(Options):
    """Claims-handling expense (ULAE): a typed `rate`, or one that a `method` takes from a `file`.

    Attributes:
        on_case: The share of the rate that is still to be spent on case reserves.
        years: As read from the file.
    """

    rate: Share | None = None
    file: str | None = None
    method: Literal["classical", "kittel"] = "classical"
    on_case: Share = 0.5
    years: tuple[ExpenseYear, ...] = ()

    @model_validator(mode="after")
    def _a_rate_or_a_file(self) -> Self:
        if (self.rate is None) == (self.file is None):
            raise ValueError("give either a rate or a file")
        return self


class Cession(Options):
    """A quota share of some `origins`, or of all. With no `quota_share` it is about the ceded triangle on file.

    Attributes:
        unrecoverable: The share of the recoveries that is expected to be lost to default.
    """

    name: str = ""
    quota_share: Share | None = None
    origins: tuple[str, ...] = ()
    unrecoverable: Share = 0


class CurrencyCurve(Options):
    """The rates that discount one foreign currency: a flat `rate`, or the `curve` that was read from a `file`."""

    rate: float | None = Field(None, gt=-0.25, lt=0.25)
    file: str | None = None
    curve: Curve | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_bare_rate(cls, value: Any) -> Any:
        return value if isinstance(value, dict | CurrencyCurve) else {"rate": value}

    @model_validator(mode="after")
    def _a_rate_or_a_file(self) -> Self:
        if (self.rate is None) == (self.file is None):
            raise ValueError("give either a rate or a file")
        return self


class History(Options):
    """The `file` of the ultimates that were booked before the first close."""

    file: Name


class Company(Options):
    """The section `company`.

    Attributes:
        currency: That of the totals, and of any line that names none.
        rates: For each other currency, what one unit of it is worth in the company's at the valuation date.
        curves: For each other currency, what discounts it.
        segments: The lines of each sub-total.
        history: Earlier ultimates, for the development tables.
    """

    name: str = ""
    currency: CurrencyCode | None = None
    rates: dict[CurrencyCode, PositiveFloat] = {}
    curves: dict[CurrencyCode, CurrencyCurve] = {}
    segments: dict[str, Annotated[tuple[str, ...], Field(min_length=1)]] = {}
    history: History | None = None

    def segments_of(self, line: str) -> list[str]:
        """Name the segments that hold a line, on whichever basis it is."""
        name = without_basis(line).casefold()
        return [
            segment
            for segment, members in self.segments.items()
            if name in (without_basis(member).casefold() for member in members)
        ]

    @field_validator("rates")
    @classmethod
    def _require_a_currency(cls, rates: dict[str, float], info: Any) -> dict[str, float]:
        currency = info.data.get("currency")
        if rates and not currency:
            raise ValueError("rates need the company's own `currency`")
        if rates.get(currency, 1) != 1:
            raise ValueError(f"{currency} is the company's own currency, so its rate is 1")
        return rates
