"""What `runoff book` prints, as tables or as JSON."""

import math
from contextlib import suppress
from typing import Any

import pandas as pd

from runoff.booking import gross_net
from runoff.booking.booking_result import Booking, components_of_all, total_notices, total_of
from runoff.booking.methods import METHODS
from runoff.core.csv_tables import amount_format
from runoff.core.notice import messages
from runoff.errors import InputError
from runoff.intake.lines import books
from runoff_cli.terminal import FACTOR_FORMAT, Column, console, named_columns, print_table
from tasks.execution.progress import printable, say_reading

LATEST_ORIGINS = 8  # those shown by method, where each origin is a column and more would make the table too wide


def bookings_json(bookings: list[Booking]) -> dict[str, Any]:
    """The JSON of one line's booking or, for several, of each line and their totals.

    Where the lines are on several bases, such as gross and net, the totals are over the first of those.
    """
    lines = [booking.to_dict() for booking in bookings]
    if len(lines) == 1:
        return lines[0]
    by_basis = _by_basis(bookings)
    first_basis = next(iter(by_basis))
    counted = by_basis[first_basis]
    total = total_of(counted)
    by_origin = []
    for booking, line in zip(bookings, lines, strict=True):
        by_origin += [booking.triangle.key | row for row in line["by_origin"]]
    notices = [notice.said_of(booking.triangle.name) for booking in bookings for notice in booking.notices]
    notices += total_notices(counted)

    output: dict[str, Any] = {"ultimate": total.ultimate, "unpaid": total.unpaid, "ibnr": total.ibnr}
    output |= {"ulae": total.ulae, "ceded_unpaid": total.ceded_unpaid, "net_unpaid": total.net_unpaid}
    output["components"] = components_of_all(counted)
    if first_basis:
        output["basis"] = first_basis
        output["gross_net"] = _gross_and_net(bookings).to_dict("records")
    return output | {
        "by_origin": by_origin,
        "lines": lines,
        "warnings": list(messages(notices)),
        "notices": [notice.to_dict() for notice in notices],
    }


def show_bookings(bookings: list[Booking], with_factors: bool) -> None:
    """Print each line, after its link ratios and diagnostics if they are wanted, and then any totals."""
    for booking in bookings:
        if with_factors:
            _show_factors(booking)
        _show_booking(booking)
    if len(bookings) == 1:
        return
    for basis, counted in _by_basis(bookings).items():
        _show_all_lines(basis, counted)
    _show_gross_and_net(bookings)


def show_exhibit(title: str, rows: list[dict[str, Any]], label_key: str) -> None:
    """Print booked figures, from premium to unpaid. `label_key` is what names each row: "origin" or "line"."""
    spec = amount_format(max(row["ultimate"] for row in rows))
    columns = [
        Column(label_key, label_key),
        *named_columns(["premium", "paid", "case"], spec),
        Column("ibnr", "IBNR", spec),
        *named_columns(["ultimate", "unpaid"], spec),
        *_beside_gross(rows, spec),
        Column("loss_ratio", "loss ratio", ".1%"),
        Column("se", "se", spec),
        Column("selected_as", "selected"),
    ]
    print_table(title, rows, columns)


def _beside_gross(rows: list[dict[str, Any]], spec: str) -> list[Column]:
    """The columns of the expense, the net reserve and the unearned losses, each only if some row has it."""
    columns = {
        "ulae": Column("ulae", "ULAE", spec),
        "ceded_unpaid": Column("net_unpaid", "net unpaid", spec),
        "unearned": Column("unearned", "unearned", spec),
    }
    return [column for name, column in columns.items() if any(abs(row.get(name, 0)) > 0 for row in rows)]


def _show_booking(booking: Booking) -> None:
    """Print one line: each method's ultimates, the booked figures, their place in each model, and the findings."""
    summary = booking.summary()
    spec = amount_format(booking.ultimate)
    _show_ultimates_by_method(booking.triangle.name, summary, spec)
    by_origin = summary.reset_index().to_dict("records")
    show_exhibit(f"Booked, with the spread of {booking.spread}", by_origin, "origin")
    _show_components(booking, spec)
    _show_against_models(booking, spec)
    for finding in booking.findings:
        console.print(f"\n{printable(finding)}")


def _show_ultimates_by_method(line_name: str, summary: pd.DataFrame, spec: str) -> None:
    """Print a row for each method and model of a booking's `summary()`, with amounts in the format `spec`."""
    methods = [name for name in summary if name in METHODS or name.startswith("model_")]
    ultimates = summary[[*methods, "ultimate"]].T.rename(index={"ultimate": "booked"})
    rows = ultimates.rename_axis("method").reset_index().to_dict("records")
    latest_and_total = summary.index[-(LATEST_ORIGINS + 1) :]
    columns = [Column("method", ""), *named_columns(latest_and_total, spec)]
    print_table(f"{line_name}: ultimates of the latest origins, and of all", rows, columns)


def _show_components(booking: Booking, spec: str) -> None:
    """Print what a line holds beside its triangle, if anything, with amounts in the format `spec`."""
    rows = booking.components().to_dict("records")
    if len(rows) == 1:
        return
    if booking.ceded_unpaid:
        rows.append({"name": "Net unpaid", "unpaid": booking.net_unpaid})
    columns = [*named_columns(["name", "kind"]), *named_columns(["unpaid", "se"], spec), Column("why", "why")]
    print_table("Components", rows, columns)


def _show_against_models(booking: Booking, spec: str) -> None:
    """Print where the booked reserve lies in each model's distribution, with amounts in the format `spec`."""
    comparisons = booking.against_models().to_dict("records")
    if not comparisons:
        return
    columns = [
        *named_columns(["model", "loss"]),
        Column("mean", "its mean", spec),
        Column("p5", "5%", spec),
        Column("p95", "95%", spec),
        Column("booked", "booked", spec),
        Column("percentile", "percentile", ".0f"),
    ]
    print_table("The reserve in each model's own distribution", comparisons, columns)


def _show_factors(booking: Booking) -> None:
    """Print the link ratios of each measure that has them, and then the diagnostic triangles."""
    diagnostics = {name.replace("_", " ").capitalize(): frame for name, frame in booking.ratios().items()}
    link_ratios = {}
    for measure in ("paid", "incurred", "count"):
        with suppress(InputError):
            link_ratios[f"Link ratios of {measure}, from each age"] = booking.factors(measure)
    for title, frame in (link_ratios | diagnostics).items():
        by_age = frame.rename(columns=str)
        rows = by_age.rename_axis("label").reset_index().to_dict("records")
        holds_amounts = "case" in title  # the average case reserve is money, and all the others are ratios
        spec = amount_format(frame.max().max()) if holds_amounts else FACTOR_FORMAT
        columns = [Column("label", ""), *named_columns(by_age.columns, spec)]
        print_table(f"{booking.triangle.name}: {title}", rows, columns)


def _show_all_lines(basis: str, bookings: list[Booking]) -> None:
    """Print a row for each line on one basis, and their total or why they have none."""
    rows = []
    for booking in bookings:
        standard_error = booking.summary().loc["Total"].get("se", math.nan) * booking.exchange_rate
        rows.append({"line": booking.triangle.name, **total_of([booking]).to_row(), "se": standard_error})
    objections = total_notices(bookings)
    if objections:
        say_reading([], messages(objections))
    else:
        rows.append({"line": "Total", **total_of(bookings).to_row()})
    is_converted = any(booking.exchange_rate != 1 for booking in bookings)
    show_exhibit(f"All lines {basis}".strip() + (", in the company's currency" if is_converted else ""), rows, "line")


def _show_gross_and_net(bookings: list[Booking]) -> None:
    """Print the gross, ceded and net unpaid of each line that is booked on more than one basis."""
    by_line = _gross_and_net(bookings).groupby(["line", "group"], as_index=False).sum(numeric_only=True)
    if by_line.empty:
        return
    spec = amount_format(by_line["gross_ultimate"].max())
    columns = [Column("line", "line"), Column("group", "")]
    columns += [Column(f"{basis}_unpaid", basis, spec) for basis in ("gross", "ceded", "net")]
    print_table("Unpaid, gross and net", by_line.to_dict("records"), columns)


def _by_basis(bookings: list[Booking]) -> dict[str, list[Booking]]:
    """The bookings that may be added up, by their basis."""
    triangles_by_basis = books([booking.triangle for booking in bookings])
    return {
        basis: [booking for booking in bookings if booking.triangle in triangles]
        for basis, triangles in triangles_by_basis.items()
    }


def _gross_and_net(bookings: list[Booking]) -> pd.DataFrame:
    """Each line's gross, ceded and net figures side by side, with a row for each origin."""
    tables = []
    for booking in bookings:
        without_total = booking.summary()[:-1]
        tables.append(without_total.reset_index().assign(**booking.triangle.key))
    return gross_net.gross_and_net(pd.concat(tables))
