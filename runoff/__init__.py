"""Runoff: stochastic loss reserving.

The names in `__all__` are the public API. Every submodule is internal and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from runoff.errors import InputError, RunoffWarning

if TYPE_CHECKING:
    from runoff.api import backtest, book, fit, from_chainladder, read_triangle, read_triangles
    from runoff.booking.booking_result import Booking
    from runoff.core.notice import Notice
    from runoff.core.triangle import Triangle
    from runoff.intake.chainladder_objects import to_chainladder
    from runoff.report.plots.api import plot_margin, plot_study
    from runoff.result import Backtest, Result

__all__ = [
    "Backtest",
    "Booking",
    "InputError",
    "Notice",
    "Result",
    "RunoffWarning",
    "Triangle",
    "backtest",
    "book",
    "fit",
    "from_chainladder",
    "plot_margin",
    "plot_study",
    "read_triangle",
    "read_triangles",
    "to_chainladder",
]
# Loaded on first use, so that the command starts quickly.
_HOMES = {
    "Backtest": "result",
    "Booking": "booking.booking_result",
    "Notice": "core.notice",
    "Result": "result",
    "Triangle": "core.triangle",
    "to_chainladder": "intake.chainladder_objects",
    "plot_margin": "report.plots.api",
    "plot_study": "report.plots.api",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'runoff' has no attribute {name!r}")
    return getattr(importlib.import_module(f"runoff.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
