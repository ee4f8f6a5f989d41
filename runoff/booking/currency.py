"""A line's currency says what its figures are worth in the company's, and which rates discount them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from runoff.booking.component_choices import Company, CurrencyCurve
from runoff.capital.basis import Basis
from runoff.core.liability import QUANTILE_COLUMNS
from runoff.errors import ChoiceError, InputError, listed
from runoff.intake.tidy import KEY

# The columns of the result tables that hold money and may be added up over lines, or set beside such a sum.
AMOUNT_COLUMNS = [
    *("premium", "paid", "case", "ibnr", "ultimate", "unpaid", "reserve", "se", *QUANTILE_COLUMNS),
    *("ulae", "ceded_unpaid", "net_unpaid", "unearned", "expected", "unpaid_change", "best_estimate_change"),
    *("best_estimate", "risk_margin", "risk_adjustment", "provision", "diversification"),
    *("discounted", "actual", "crps"),
]


@dataclass(frozen=True)
class Currency:
    """One line's currency.

    Attributes:
        code: Such as `USD`. It is empty if nothing names it.
        rate: What one unit is worth in the company's currency. It is NaN if that is another, and there is no rate.
        is_foreign: Whether it differs from the company's.
        curve: What discounts it, if it is foreign and the selections say.
        of_company: The code of the company's.
    """

    code: str = ""
    rate: float = 1.0
    is_foreign: bool = False
    curve: CurrencyCurve | None = None
    of_company: str = ""

    @classmethod
    def of(cls, typed: str | None, on_file: str, company: Company) -> "Currency":
        """Take a line's currency from its selections, or else its file, or else the company."""
        if typed and on_file and typed != on_file:
            raise ChoiceError(f"the file says that this line is in {on_file}, and not in {typed}", "currency")
        code = typed or on_file or company.currency or ""
        if not company.currency or code == company.currency:
            return cls(code, of_company=code)
        rate = company.rates.get(code, math.nan)
        return cls(code, rate, is_foreign=True, curve=company.curves.get(code), of_company=company.currency)

    @property
    def rates_in_words(self) -> str:
        """What discounts it, for a report. It is empty where the company's rates do."""
        if self.curve is None:
            return ""
        return f"the yield curve in {self.curve.file}" if self.curve.file else f"{self.curve.rate:.2%} a year"

    def basis(self, of_company: Basis) -> Basis:
        """Give the company's basis with this currency's curve. A flat rate serves every currency that has none."""
        if self.curve is None:
            if self.is_foreign and len(of_company.curve) > 1:
                raise InputError(
                    f"the yield curve is the company's, and does not discount {self.code}; give a rate or a file for "
                    "it under company.curves in the selections"
                )
            return of_company
        on_file = self.curve.curve
        if on_file is None:
            return replace(of_company, curve=((1.0, self.curve.rate or 0.0),), date=None, dated_by="")
        return replace(
            of_company, curve=on_file.rates, date=on_file.date, dated_by=on_file.dated_by, can_be_redated=False
        )


def require_rates(currencies: Sequence[Currency], names_some: bool) -> None:
    """Refuse lines that are to be added up, unless each is in the company's currency or has a rate.

    With `names_some`, the selections name a line's currency, so a line that names none may well be in another.
    """
    if lacking := [currency.code for currency in currencies if math.isnan(currency.rate)]:
        raise ChoiceError(f"a line is in {lacking[0]}, so the company's totals need its rate", "rates")
    codes = {currency.code for currency in currencies if not currency.is_foreign and (currency.code or names_some)}
    if len(codes) > 1:
        named = listed(sorted(code or "a currency that is not named" for code in codes))
        raise ChoiceError(
            f"the lines are in {named}, and currencies are never added as they stand; give company.currency and "
            "company.rates in the selections, or read one line (--line)",
            "currency",
        )


def in_company_currency(rows: pd.DataFrame) -> pd.DataFrame:
    """Multiply the amounts in rows of a result table by their `exchange_rate`, which then is 1."""
    amounts = [name for name in AMOUNT_COLUMNS if name in rows]
    if "change" in rows and "assumption" not in rows:  # that of a sensitivity is in words
        amounts.append("change")
    converted = rows[amounts].mul(rows["exchange_rate"], axis=0)
    return rows.assign(**converted, exchange_rate=1.0)


def converted(rows: pd.DataFrame, booked_lines: pd.DataFrame) -> pd.DataFrame:
    """Put rows of a result table that is by line in the company's currency, at the rates of booked_lines.csv."""
    if rows.empty:
        return rows
    return in_company_currency(rows.merge(booked_lines[[*KEY, "exchange_rate"]], how="left"))


def own_currencies_in_words(booked_lines: pd.DataFrame) -> str:
    """Say which of the rows of booked_lines.csv are not in the company's currency; or nothing if all are."""
    foreign = booked_lines[booked_lines["exchange_rate"] != 1]
    named = dict.fromkeys(f"{row.line} in {row.currency}" for row in foreign.itertuples())
    if not named:
        return ""
    return (
        f"A line's figures are in its own currency ({', '.join(named)}). Totals and allocations are in the company's."
    )
