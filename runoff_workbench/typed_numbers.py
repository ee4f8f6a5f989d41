"""The numbers that a user types on the page are read here. An empty field reads as None."""

import re
from decimal import Decimal

from runoff.errors import InputError

# The digits are limited, and there is no exponent, so that every match is a finite float.
NUMBER = re.compile(r"(?P<number>[+-]?(?:\d{1,18}(?:\.\d{0,18})?|\.\d{1,18})) ?(?P<percent>%?)", re.ASCII)
GROUPED_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", re.ASCII)
COUNT = re.compile(r"[1-9][0-9]{0,3}")


def read_number(text: str, wanted: str, allow_percent: bool = False) -> float | None:
    """Read a decimal number. A whole one is given as an int, so that the file has `2` and not `2.0`.

    A comma is refused, as it is a decimal mark to some and not to others.

    Args:
        text: As it was typed.
        wanted: What a refusal asks for, such as "a factor, such as 1.25".
        allow_percent: Whether `68%` may stand for 0.68.
    """
    text = text.strip()
    if not text:
        return None
    match = NUMBER.fullmatch(text)
    if match is None or (match["percent"] and not allow_percent):
        raise InputError(f"type {wanted}")
    divisor = 100 if match["percent"] else 1
    value = Decimal(match["number"]) / divisor  # in decimal, so that no binary rounding error reaches the file
    return int(value) if value == int(value) else float(value)


def read_amount(text: str) -> float | None:
    """Read an amount of money, which may have commas between its thousands, as the page writes it."""
    if GROUPED_IN_THOUSANDS.fullmatch(text.strip()):
        text = text.replace(",", "")
    return read_number(text, "an amount, such as 16,500.5")


def read_count(text: str, counted: str) -> int | None:
    """Read how many diagonals or ratios an average takes; None is all. `counted` names them in a refusal."""
    text = text.strip().casefold()
    if text in ("", "all"):
        return None
    if not COUNT.fullmatch(text):
        raise InputError(f"give a whole number of {counted}, such as 5, or nothing for all")
    return int(text)
