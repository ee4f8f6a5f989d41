"""What `runoff book` prints."""

from contextlib import suppress
from typing import Any

import pandas as pd

from runoff.booking import gross_net
from runoff.booking.booking_result import Booking, total_notices, total_of
from runoff.booking.methods import METHODS
from runoff.core.csv_tables import amount_format
from runoff.core.notice import messages
from runoff.core.triangle import MEASURES
from runoff.errors import InputError
from runoff.intake.lines import books
from runoff_cli.terminal import console, table
from tasks.execution.progress import printable, say_reading

TOTALS = ["ultimate", "unpaid", "ibnr"]
HEADINGS = {
    "premium": "premium",
    "paid": "paid",
    "case": "case",
    "ibnr": "IBNR",
    "ultimate": "ultimate",
    "unpaid": "unpaid",
}


def bookings_json(bookings: list[Booking]) -> dict[str, Any]:
    """For several triangles, totals over the lines; where they are on several bases, over the first of those."""
    lines = [booking.to_dict() for booking in bookings]
    if len(lines) == 1:
        return lines[0]
    basis, counted = next(iter(_by_basis(bookings).items()))
    total = total_of(counted)
    by_origin = []
    for booking, line in zip(bookings, lines, strict=True):
        by_origin += [booking.triangle.key | row for row in line["by_origin"]]
    notices = [notice.said_of(booking.triangle.name) for booking in bookings for notice in booking.notices]
    notices += total_notices(counted)
    return {
        **{name: getattr(total, name) for name in TOTALS},
        **({"basis": basis, "gross_net": _gross_net(bookings).to_dict("records")} if basis else {}),
        "by_origin": by_origin,
        "lines": lines,
        "warnings": list(messages(notices)),
        "notices": [notice.to_dict() for notice in notices],
    }


def show_bookings(bookings: list[Booking], factors: bool) -> None:
    for booking in bookings:
        if factors:
            _show_factors(booking)
        _show_booking(booking)
    if len(bookings) == 1:
        return
    for basis, counted in _by_basis(bookings).items():
        rows = [{"line": booking.triangle.name, **booking.summary().loc["Total"]} for booking in counted]
        if notices := total_notices(counted):
            say_reading([], messages(notices))
        else:
            rows.append({"line": "Total", **total_of(counted).to_row()})
        show_exhibit(f"All lines {basis}".strip(), rows, "line")
    sides = _gross_net(bookings).groupby(["line", "group"], as_index=False).sum(numeric_only=True)
    if len(sides):
        spec = amount_format(sides["gross_ultimate"].max())
        columns = {"line": ("line", ""), "group": ("", "")}
        columns |= {f"{basis}_unpaid": (basis, spec) for basis in ("gross", "ceded", "net")}
        table("Unpaid, gross and net", sides.to_dict("records"), columns)


def show_exhibit(title: str, rows: list[dict[str, Any]], label: str) -> None:
    spec = amount_format(max(row["ultimate"] for row in rows))
    columns = {label: (label, "")} | {name: (heading, spec) for name, heading in HEADINGS.items()}
    table(
        title,
        rows,
        columns | {"loss_ratio": ("loss ratio", ".1%"), "se": ("se", spec), "selected_as": ("selected", "")},
    )


def _show_booking(booking: Booking) -> None:
    summary, spec = booking.summary(), amount_format(booking.ultimate)
    origins = {origin: (origin, spec) for origin in summary.index[-9:]}
    methods = summary[[name for name in summary if name in METHODS or name.startswith("model_")] + ["ultimate"]]
    rows = methods.T.rename(index={"ultimate": "booked"}).rename_axis("method").reset_index().to_dict("records")
    table(f"{booking.triangle.name}: ultimates of the latest origins, and of all", rows, {"method": ("", "")} | origins)
    show_exhibit(f"Booked, with the spread of {booking.spread}", summary.reset_index().to_dict("records"), "origin")
    columns = {"model": ("model", ""), "loss": ("loss", ""), "mean": ("its mean", spec), "p5": ("5%", spec)}
    columns |= {"p95": ("95%", spec), "booked": ("booked", spec), "percentile": ("percentile", ".0f")}
    if comparisons := booking.against_models().to_dict("records"):
        table("The reserve in each model's own distribution", comparisons, columns)
    for text in booking.findings:
        console.print(f"\n{printable(text)}")


def _show_factors(booking: Booking) -> None:
    frames = {name.replace("_", " ").capitalize(): frame for name, frame in booking.ratios().items()}
    for measure in reversed(MEASURES[:3]):
        with suppress(InputError):
            frames = {f"Link ratios of {measure}, from each age": booking.factors(measure)} | frames
    for title, frame in frames.items():
        rows = frame.rename(columns=str).rename_axis("label").reset_index().to_dict("records")
        spec = amount_format(frame.max().max()) if "case" in title else ".3f"
        table(f"{booking.triangle.name}: {title}", rows, {"label": ("", "")} | {str(a): (str(a), spec) for a in frame})


def _by_basis(bookings: list[Booking]) -> dict[str, list[Booking]]:
    lines = books([each.triangle for each in bookings])
    return {basis: [each for each in bookings if each.triangle in own] for basis, own in lines.items()}


def _gross_net(bookings: list[Booking]) -> pd.DataFrame:
    return gross_net.gross_and_net(
        pd.concat(each.summary()[:-1].reset_index().assign(**each.triangle.key) for each in bookings)
    )
