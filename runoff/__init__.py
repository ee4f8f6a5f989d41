"""Runoff: stochastic loss reserving.

The names in `__all__` are the public API. Every submodule is internal and may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from runoff.errors import InputError, RunoffWarning

if TYPE_CHECKING:
    from runoff.api import backtest, book, fit
    from runoff.backtest_result import Backtest
    from runoff.booking.booking_result import Booking
    from runoff.capital.margin import Margin
    from runoff.core.notice import Notice
    from runoff.core.triangle import Triangle
    from runoff.intake.chainladder_objects import to_chainladder
    from runoff.read_api import from_chainladder, read_triangle, read_triangles
    from runoff.report.plots.api import plot_margin, plot_study
    from runoff.result import Result

__all__ = [
    "Backtest",
    "Booking",
    "InputError",
    "Margin",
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
# Each name's module. It is loaded on first use, so that the command starts quickly.
_MODULES = {
    "Backtest": "backtest_result",
    "Booking": "booking.booking_result",
    "Margin": "capital.margin",
    "Notice": "core.notice",
    "Result": "result",
    "Triangle": "core.triangle",
    "backtest": "api",
    "book": "api",
    "fit": "api",
    "from_chainladder": "read_api",
    "plot_margin": "report.plots.api",
    "plot_study": "report.plots.api",
    "read_triangle": "read_api",
    "read_triangles": "read_api",
    "to_chainladder": "intake.chainladder_objects",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'runoff' has no attribute {name!r}")
    return getattr(importlib.import_module(f"runoff.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
