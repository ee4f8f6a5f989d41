"""Users' names for their lines are put in the order that a person would expect."""

import re


def natural_order(name: str) -> list[tuple[int, str]]:
    """Give a key that sorts `Line 2` before `Line 10`, whatever the case."""
    parts = re.findall(r"(\D*)(\d{0,18})", name.casefold())
    return [key for text, digits in parts for key in ((-1, text), (int(digits or -1), ""))]
