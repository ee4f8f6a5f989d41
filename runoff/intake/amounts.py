"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from runoff.errors import InputError
from runoff.intake.grid import Cell, Grid
from runoff.intake.read_options import ReadOptions, option

DASHES = {"-", "--", "---", "\u2013", "\u2014", "\u2212"}
BLANKS = {"", "na", "n/a", "n.a.", "nan", "null", "none", "#n/a", "<na>", "."}
CURRENCY = re.compile(
    r"(?:US|[ACR]|NZ|HK)?\$|[€£¥₹₩₽₺]|\b(?:USD|EUR|GBP|CHF|CAD|AUD|JPY|SEK|NOK|DKK|PLN|ZAR|INR|kr|zł)\b"
)
PLAIN = re.compile(r"-?\d+")
EXPONENT = re.compile(r"[eE][+-]?\d+$")
EITHER = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # a thousand and more, or a number with three decimals
SPACES = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
Gap = Literal["blank", "dash"]


class AmountReader:
    """Reads one table's amounts, with one decimal mark for all of them."""

    def __init__(self, grid: Grid, cells: Iterable[tuple[int, int]], options: ReadOptions) -> None:
        self.grid = grid
        self._currency: str | None = None
        texts = {value: (r, c) for r, c in cells if isinstance(value := grid.rows[r][c], str) and value}
        self.decimal = options.decimal or self._decimal_mark(texts)
        group = re.escape("." if self.decimal == "," else ",")
        whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"
        mark = re.escape(self.decimal)
        self._number = re.compile(rf"(({whole})({mark}\d*)?|{mark}\d+)([eE][+-]?\d+)?")

    def read(self, row: int, column: int) -> float | Gap:
        value = self.grid.rows[row][column]
        number = (
            float(str(value))
            if isinstance(value, float) or PLAIN.fullmatch(str(value))
            else self._text(value, row, column)
        )
        if isinstance(number, float) and not (math.isfinite(number) and abs(number) < 1e18):
            raise InputError(f"{self.grid.where(row, column)}: {value!r} is too large to be an amount")
        return number

    def _text(self, value: Cell, row: int, column: int) -> float | Gap:
        written = str(value)
        if written.casefold() in BLANKS:
            return "blank"
        if sign := CURRENCY.search(written):
            self._currency = self._currency or sign[0]
            if sign[0] != self._currency:
                raise InputError(
                    f"{self.grid.where(row, column)}: {written!r} is in another currency than {self._currency}"
                )
        if CURRENCY.sub("", written).strip() in DASHES:
            return "dash"
        negative, digits = _unsigned(written)
        if not self._number.fullmatch(digits):
            hint = f" with {self.decimal!r} as the decimal mark" if re.fullmatch(r"[\d.,]+", digits) else ""
            raise InputError(f"{self.grid.where(row, column)}: {written[:80]!r} is not a number{hint}")
        number = float(digits.replace("." if self.decimal == "," else ",", "").replace(",", "."))
        return -number if negative else number

    def _decimal_mark(self, texts: dict[str, tuple[int, int]]) -> str:
        digits = {EXPONENT.sub("", _unsigned(value)[1]): place for value, place in texts.items()}
        either = {value: place for value, place in digits.items() if EITHER.fullmatch(value)}
        votes = [_mark_shown(value) for value in digits if value not in either]
        if votes.count(".") or votes.count(","):
            return max(".,", key=votes.count)  # a cell that disagrees is then refused by name
        marks = {value[-4] for value in either}
        if not marks:
            return "."
        whole = [float(value) for value in digits if value.isdecimal() and value.strip("0")]
        # Fixed decimals would show on every number, and free ones would drop a trailing zero.
        grouped = bool(whole) and max(whole) < 1000 and any(value.endswith("0") for value in either)
        if len(marks) == 1 and grouped and (marks == {","} or self.grid.delimiter != ","):
            return "." if marks == {","} else ","
        if self.grid.delimiter == "," and not (grouped and marks == {"."}):
            return "."
        value, place = next(iter(either.items()))
        raise InputError(
            f"{self.grid.where(*place)}: {value!r} could be {value[:-4] + value[-3:]} or a number with three decimals; "
            f"give the decimal mark ({option('decimal', '. or --decimal ,')})"
        )


def _unsigned(written: str) -> tuple[bool, str]:
    """Take off the currency, spaces between thousands, and a minus sign or brackets."""
    bare = SPACES.sub("", CURRENCY.sub("", written).strip().replace("\u2212", "-").replace("\u2013", "-"))
    if match := re.fullmatch(r"\((.*)\)|-(.*)|(.*)-", bare):
        return True, next(filter(None, match.groups()), "").strip()
    return False, bare.removeprefix("+")


def _mark_shown(digits: str) -> str | None:
    """The decimal mark that a number shows beyond doubt."""
    marks = re.findall(r"[.,]", digits) if re.fullmatch(r"[\d.,]*\d", digits) else []
    if not marks:
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return str(marks[-1])
