"""Numbers are parsed here, as people write them."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from runoff.errors import InputError
from runoff.intake.grid import UNCALCULATED, Cell, text

DASHES = {"-", "--", "---", "\u2013", "\u2014", "\u2212"}
BLANKS = {"", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "<na>", ".", "xx", "xxx", "xxxx"}
CURRENCY = re.compile(
    r"(?:US|[ACR]|NZ|HK)?\$|[€£¥₹₩₽₺]|\b(?:USD|EUR|GBP|CHF|CAD|AUD|JPY|SEK|NOK|DKK|PLN|ZAR|INR|kr|zł)\b"
)
LEADER_DOTS = re.compile(r"^\.{3,} ?| ?\.{3,}$")  # which fill the cells of a printed form
PLAIN = re.compile(r"-?\d+")
EXPONENT = re.compile(r"[eE][+-]?\d+$")
EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # a thousand and more, or a number with three decimals
SPACES = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
LARGEST_AMOUNT = 1e18  # beyond any book, and within what sums of floats can hold
MOST_LETTERS_IN_A_NUMBER = 3  # a currency's code

Gap = Literal["blank", "dash"]
DecimalMark = Literal[".", ","]


class AmountReader:
    """Reads the amounts of one table, which have one decimal mark and one currency sign.

    Args:
        decimal: The decimal mark. None is a point.
        takes_percent: Whether a percent sign may follow a number. It is dropped.
    """

    def __init__(self, decimal: DecimalMark | None, takes_percent: bool = False) -> None:
        self.decimal = decimal or "."
        self.separator = "." if decimal == "," else ","
        self._takes_percent = takes_percent
        self._currency: str | None = None
        group = re.escape(self.separator)
        mark = re.escape(self.decimal)
        whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"  # the last is in lakhs
        self._number = re.compile(rf"(({whole})({mark}\d*)?|{mark}\d+)([eE][+-]?\d+)?")

    def read(self, value: Cell) -> float | Gap:
        """Read one cell. The message of an error is to follow the cell's place."""
        is_plain = isinstance(value, float) or PLAIN.fullmatch(str(value))
        number = float(str(value)) if is_plain else self._from_text(str(value))
        if isinstance(number, float) and not abs(number) < LARGEST_AMOUNT:
            raise InputError(f"{str(value)[:80]!r} is too large to be an amount")
        return number

    @staticmethod
    def is_sign_alone(value: Cell) -> bool:
        """Tell whether a cell holds only a currency sign or a closing bracket, as in tables made for print."""
        return isinstance(value, str) and (value == ")" or CURRENCY.fullmatch(value) is not None)

    def number_or_nan(self, value: Cell) -> float:
        """Read a cell only to judge what it is, so that a fault in it is no error."""
        try:
            number = self.read(value)
        except InputError:
            return math.nan
        return number if isinstance(number, float) else math.nan

    def _from_text(self, written: str) -> float | Gap:
        written = LEADER_DOTS.sub("", written)
        if written.casefold() in BLANKS:
            return "blank"
        if sign := CURRENCY.search(written):
            self._currency = self._currency or sign[0]
            if sign[0] != self._currency:
                raise InputError(f"{written!r} is in another currency than {self._currency}")
        if CURRENCY.sub("", written).strip() in DASHES:
            return "dash"
        is_negative, digits = _unsigned(written.rstrip("% ") if self._takes_percent else written)
        if not self._number.fullmatch(digits):
            hint = f" with {self.decimal!r} as the decimal mark" if re.fullmatch(r"[\d.,]+", digits) else ""
            raise InputError(f"{written[:80]!r} is not a number{hint}")
        number = float(digits.replace(self.separator, "").replace(",", "."))
        return -number if is_negative else number


def has_number(value: Cell) -> bool:
    """Tell whether a cell looks meant for a number, even a faulty one."""
    if isinstance(value, float) or value == UNCALCULATED:
        return True
    written = text(value)
    return any(map(str.isdigit, written)) and sum(map(str.isalpha, written)) <= MOST_LETTERS_IN_A_NUMBER


def possible_marks(values: Iterable[Cell], delimiter: str) -> list[DecimalMark]:
    """List the decimal marks that these numbers could have. It is empty if the mark makes no difference."""
    written = {LEADER_DOTS.sub("", value) for value in values if isinstance(value, str)}
    numbers = {EXPONENT.sub("", _unsigned(value.rstrip("% "))[1]) for value in written}
    either = set(filter(EITHER.fullmatch, numbers))
    votes = list(map(_mark_shown, numbers - either))
    if any(votes):
        return ["," if votes.count(",") > votes.count(".") else "."]  # a cell that disagrees is then refused by name
    marks = {number[-4] for number in either}
    if not marks:
        return []
    whole = [float(number) for number in numbers if number.isdecimal() and number.strip("0")]
    # Fixed decimals would show on every number, and free ones would drop a trailing zero.
    are_thousands = bool(whole) and max(whole) < 1000 and any(number.endswith("0") for number in either)
    if are_thousands and marks == {"."}:
        return [".", ","] if delimiter == "," else [","]
    is_in_dollars_or_pounds = any(value.startswith(("$", "£")) for value in written)
    if delimiter == "," or (marks == {","} and (are_thousands or is_in_dollars_or_pounds)):
        return ["."]
    return [".", ","]


def _unsigned(written: str) -> tuple[bool, str]:
    """Take off the currency, spaces between thousands, and a minus sign or brackets. Say too if there was a sign."""
    bare = SPACES.sub("", CURRENCY.sub("", written).strip().replace("\u2212", "-").replace("\u2013", "-"))
    if match := re.fullmatch(r"\((.*)\)|-(.*)|(.*)-", bare):
        return True, match[match.lastindex or 0].strip()
    return False, bare.removeprefix("+")


def _mark_shown(digits: str) -> str | None:
    """Give the decimal mark that a number shows beyond doubt."""
    marks = re.findall(r"[.,]", digits) if re.fullmatch(r"[\d.,]*\d", digits) else []
    if not marks:
        return None
    if marks.count(marks[-1]) > 1:  # so it separates thousands
        return "," if marks[-1] == "." else "."
    return str(marks[-1])
