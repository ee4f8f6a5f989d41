"""Figures and names are written out here as the page shows them, so that the page itself works out nothing."""

import math

from runoff.core.triangle import Triangle

MINUS_SIGN = "\u2212"


def line_label(triangle: Triangle) -> str:
    """The line and its insurer, as far as they have names."""
    names = [name for name in (triangle.line, triangle.group) if name]
    return " ".join(names) or "The triangle"


def format_figure(value: float, spec: str, signed: bool = False) -> str:
    """Write a figure with a true minus sign, and never as a negative zero. It is empty if it is not a finite number.

    Args:
        value: The figure.
        spec: A format without a sign, such as `,.0f`.
        signed: Whether a positive figure has a plus sign.
    """
    if not math.isfinite(value):
        return ""
    sign = "+" if signed and format(value, f"z{spec}") != format(0, spec) else ""
    return format(value, f"{sign}z{spec}").replace("-", MINUS_SIGN)


def as_typed(number: float) -> str:
    """A selected number for its field: with the digits that were typed, but not those of binary rounding."""
    return f"{number:.10g}"


def as_percent(share: float) -> str:
    return f"{as_typed(100 * share)}%"
