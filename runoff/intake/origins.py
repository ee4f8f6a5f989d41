"""The grain of a triangle's origins says how they are named, and what a date in an option means."""

from dataclasses import dataclass

from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.periods import NUMBERED


@dataclass(frozen=True)
class Grain:
    """Origins of so many `months`, one of which begins in the month `start`. If `split`, years read as 2023/24."""

    start: int
    months: int
    split: bool = False

    def label(self, start: int) -> str:
        """Name the origin that begins in this month."""
        if start < NUMBERED:
            return str(start // self.months)
        year, month = periods.year_month(start)
        if self.split and self.months == 12 and month > 1:
            return f"{year}/{(year + 1) % 100:02}"
        position, months_late = divmod(month - 1, self.months)
        if months_late or self.months == 1:
            return f"{year}-{month:02}"
        return {12: f"{year}", 6: f"{year}H{position + 1}", 3: f"{year}Q{position + 1}"}[self.months]

    def end_of(self, period: str, option: str, order: periods.DateOrder | None = None) -> int:
        """Give the valuation date that `period`, the value of an option, names."""
        if self.start < NUMBERED:
            if not period.isdecimal() or 12 * int(period) >= NUMBERED:
                raise InputError(f"{option}: the origins are numbered, so give a period's number, not {period!r}")
            return (int(period) + 1) * self.months
        year = periods.split_year(period)
        if self.split and year:
            return 12 * (year + 1) + self.start % 12
        return periods.moments([period], option, order)[period].end
