"""A valuation opens on the last signed close before it; or, if there is none, on the last run at an earlier date."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from runoff.booking.last_close import Signed, SignedOrigin
from runoff.booking.movement import paid_by
from runoff.booking.opening import Opening
from runoff.capital.basis import Basis
from runoff.closing.close import Close, closes_in_force
from runoff.core.forecast import Forecast
from runoff.core.notice import Notice
from runoff.core.triangle import Triangle
from runoff.fitting.settings import ModelKey
from runoff.intake.periods import date_label
from tasks.execution.retained import Retained


@dataclass(frozen=True, eq=False)
class EarlierValuations:
    """Gives a `Book` what the workspace in `root` booked before."""

    root: Path
    _openings: dict[str, Opening | None] = field(default_factory=dict, init=False)

    def closes_before(self, valuation: int) -> list[Close]:
        """Return the closes that are in force at earlier dates, oldest first."""
        return [close for close in self._closes if close.record.valuation_months < valuation]

    def last_close(self, triangle: Triangle) -> Close | None:
        closes = self.closes_before(triangle.valuation)
        return closes[-1] if closes else None

    def opening(self, triangle: Triangle) -> Opening | None:
        """Return what was booked for this line. A line that the last close lacks is new, whatever a run retained."""
        if triangle.name not in self._openings:
            self._openings[triangle.name] = self._retained(triangle).opening()
        return self._openings[triangle.name]

    def opening_or_fit(self, triangle: Triangle, spread: ModelKey, basis: Basis) -> Opening | None:
        """Return the same; or, where only fits were retained, the earlier mean of the model `spread`."""
        opening = self.opening(triangle)
        if opening or self.last_close(triangle):
            return opening
        return self._retained(triangle).opening_of_a_fit(spread, basis)

    def fit_behind(self, triangle: Triangle, opening: Opening) -> Forecast | None:
        """Return the fit that gave the opening its spread; None unless it was retained at that very valuation."""
        fit = self._retained(triangle).earlier_fit(opening.spread_key)
        return fit if fit and fit.triangle.valuation == opening.valuation else None

    def notices(self, triangle: Triangle, opening: Opening) -> list[Notice]:
        """Say if the opening is anything other than a close that stands as it was signed."""
        close = self.last_close(triangle)
        date = date_label(opening.valuation, opening.origin_months)
        if close is None:
            text = (
                f"There is no signed close before this date, so the bridge opens on the last run at {date}, which may "
                "have been a what-if. Sign each valuation with `runoff close`."
            )
            return [Notice("opening_not_signed", text)]
        if close.is_reopened:
            text = (
                f"The close of {date} has been reopened. The bridge opens on what was signed until you sign it again."
            )
            return [Notice("opening_reopened", text)]
        return []

    def signed(self, triangle: Triangle, currency: str) -> Signed | None:
        """Return the line's ultimates at the last close, unless it had another grain or `currency` there."""
        close = self.last_close(triangle)
        if close is None:
            return None
        balances = close.table("balances")
        rows = balances[(balances["line"] == triangle.line) & (balances["group"] == triangle.group)]
        is_alike = (rows["origin_months"] == triangle.origin_months).all()
        if rows.empty or not is_alike or len({currency, *rows["currency"]} - {""}) > 1:
            return None
        paid_unseen = self._shares_paid_unseen(triangle)
        origins = {}
        for row in rows[rows["kind"] == "triangle"].itertuples():
            set_aside = rows[(rows["kind"] == "set_aside") & (rows["origin"] == row.origin)]
            origins[row.origin_start] = SignedOrigin(
                row.ultimate - paid_unseen.get(row.origin_start, 0) * float(np.nan_to_num(row.unpaid)),
                row.earned,
                set_aside.groupby("name")["ultimate"].sum().to_dict(),
            )
        return Signed(close.record.valuation_months, origins)

    def _shares_paid_unseen(self, triangle: Triangle) -> dict[int, float]:
        """By its first month, the share of its reserve that an origin past the last age was to pay since the close."""
        is_past = {start for start in triangle.starts if triangle.valuation - start > triangle.ages[-1]}
        opening = self.opening(triangle) if is_past else None
        if opening is None:
            return {}
        payments = np.array(opening.payments)
        since = paid_by(payments, opening.step, np.array(triangle.valuation - opening.valuation))
        rows = zip(opening.starts, since, payments.sum(axis=1), strict=False)
        return {start: float(paid / reserve) for start, paid, reserve in rows if start in is_past and reserve}

    def _retained(self, triangle: Triangle) -> Retained:
        """A close keeps its bookings and the fits behind them as the workspace does, in a folder `retained`."""
        close = self.last_close(triangle)
        return Retained(close.folder if close else self.root, triangle)

    @cached_property
    def _closes(self) -> list[Close]:
        return closes_in_force(self.root)
