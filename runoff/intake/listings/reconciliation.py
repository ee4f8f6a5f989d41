"""A listing's own totals against those of its triangles."""

import math
from typing import Any

from runoff.errors import InputError

APART = {"after_valuation": "after the valuation date", "above_cap": "above the cap"}


def reconciled(source: str, measure: str, rows: int, on_file: float, size: float, **parts: float) -> dict[str, Any]:
    """`parts` are `in_triangles` and those of `APART`; `size` is the sum of the amounts without their signs."""
    if not math.isclose(sum(parts.values()), on_file, abs_tol=1e-9 * size):
        raise InputError(
            f"{source}: {measure} adds up to {on_file:,.2f}, and its triangles to {sum(parts.values()):,.2f}"
        )
    return {"source": source, "measure": measure, "rows": rows, "on_file": on_file, **parts}


def in_words(row: dict[str, Any]) -> str:
    apart = "".join(f", {row[name]:,.2f} {words}" for name, words in APART.items() if abs(row[name]) >= 0.005)
    return (
        f"{row['source']}: {row['measure']} in {row['rows']:,} rows is {row['on_file']:,.2f}; "
        f"{row['in_triangles']:,.2f} is in the triangles{apart}"
    )
