"""One line's sheet: the standard exhibit, and beneath it every step from the triangles, as formulas."""

from contextlib import suppress

import numpy as np
import pandas as pd

from runoff.booking.exhibits import column_of, in_words
from runoff.booking.selections import by_origin
from runoff.core.csv_tables import amount_format
from runoff.core.triangle import LOSSES
from runoff.errors import InputError
from runoff.report import exhibits
from runoff.report.document import Results
from runoff.report.line import Line
from runoff.report.line_section import candidates
from runoff.report.workbook.development import FACTOR, Development, write_development
from runoff.report.workbook.discounting import Booking, write_discounting
from runoff.report.workbook.formulas import ERROR, Formula, agree, call, either, is_number, products, span, total
from runoff.report.workbook.sheet import KEY, Columns, Sheet

Cells = list[Formula]  # by origin
ANY_NUMBER = Formula('">-1E+99"', None)


def write_line(sheet: Sheet, results: Results, line: Line) -> dict[str, Formula]:
    """Returns its totals, as another sheet refers to them."""
    rows, origins = results.rows("booked", **line.triangle.key), line.triangle.origins
    spec = amount_format(rows["ultimate"].abs().max())
    sheet.cells.set_column(0, 0, 20)
    sheet.cells.set_column(1, 400, max(12, len(format(rows["ultimate"].sum(), spec)) + 3))
    sheet.cells.freeze_panes(0, 1)
    sheet.say(line.name, "title")
    sheet.say(f"Amounts are in {results.unit}. {KEY}")
    sheet.say("A factor reaches the reserve through the methods that have a weight; see Weights below.")
    exhibit = Columns(sheet, "The booked reserve", "Origin", origins, total=True)
    developed = {}
    for loss in LOSSES:
        with suppress(InputError):
            line.estimates.developed(loss)
            developed[loss] = write_development(sheet, line.estimates, loss, spec)
    given, live = _methods(
        Columns(sheet, "Expected losses and development", "Origin", origins), line, rows, developed, spec
    )

    table, ultimates = Columns(sheet, "Ultimates", "Origin", origins), {}
    for name in (names := candidates(results, line)):
        values = rows[column_of(name)].to_numpy()
        if name in live and agree([cell or ERROR for cell in live[name]], values):
            ultimates[name] = table.add(in_words(name), live[name], spec)
        else:
            ultimates[name] = table.add(f"{in_words(name)} (value)", values, spec, "value")
    table = Columns(sheet, "Weights", "Origin", origins)
    weights = {
        name: table.add(in_words(name), [each.weights.get(name) for each in line.selected], ".0%", "input")
        for name in names
    }
    typed = table.add("Typed ultimate", [each.amount for each in line.selected], spec, "input")
    selected = [
        _selected(typed[w], [weights[n][w] for n in names], [ultimates[n][w] for n in names])
        for w in range(len(origins))
    ]
    ultimate = table.add("Selected ultimate", selected, spec)
    best = write_discounting(
        sheet, line, developed, Booking(given.get("paid", []), ultimates, weights, typed, ultimate), spec
    )

    columns = {"premium": given.get("premium"), "paid": given.get("paid"), "ultimate": ultimate, "best_estimate": best}
    both = given | {"ultimate": ultimate}
    for name, (first, second) in {
        "case": ("incurred", "paid"),
        "ibnr": ("ultimate", "incurred"),
        "unpaid": ("ultimate", "paid"),
    }.items():
        if first in both and second in both:
            columns[name] = [a - b for a, b in zip(both[first], both[second], strict=True)]
    totals = _standard(exhibit, {name: cells for name, cells in columns.items() if cells}, spec)
    return {name: sheet.elsewhere(cell) for name, cell in totals.items()}


def _methods(
    table: Columns, line: Line, rows: pd.DataFrame, developed: dict[str, Development], spec: str
) -> tuple[dict[str, Cells], dict[str, list[Formula | None]]]:
    """Premium and the latest amounts; and the formulas of the methods that have any."""
    estimates, given, live = line.estimates, {}, dict[str, list[Formula | None]]()
    amounts = {"premium": rows["premium"], "paid": rows["paid"], "incurred": rows["ultimate"] - rows["ibnr"]}
    for name, values in amounts.items():
        if name in developed and not estimates.choices.inflation:
            given[name] = table.add(name.capitalize(), developed[name].latest, spec)
        elif values.notna().any():
            given[name] = table.add(name.capitalize(), values, spec, "input")
    expected: list[Formula | None] = [None] * len(rows)
    if "premium" in given:
        ratios = table.add(
            "Expected loss ratio",
            by_origin(line.triangle, estimates.choices.expected_loss_ratio, np.nan),
            ".1%",
            "input",
        )
        expected = [
            p * r if np.isfinite(p.value * r.value) else None for p, r in zip(given["premium"], ratios, strict=True)
        ]
        live["expected_loss_ratio"] = expected
    earned = table.add("Share earned", estimates.earned, ".0%", "input") if (estimates.earned < 1).any() else None
    inflated = estimates.choices.inflation and "paid" in developed
    inflation = table.add("Future inflation", estimates.future_inflation, FACTOR, "value") if inflated else None
    for loss, own in ((loss, own) for loss, own in developed.items() if loss in given):
        factors = [f * e for f, e in zip(own.to_ultimate, earned, strict=True)] if earned else own.to_ultimate
        ladder = [latest * factor for latest, factor in zip(own.latest, factors, strict=True)]
        if inflation:
            parts = zip(given["paid"], ladder, developed["paid"].latest, inflation, strict=True)
            ladder = [paid + (whole - real) * uplift for paid, whole, real, uplift in parts]
        shares = [
            a / b if inflation and a.value * b.value > 0 else 1 / f
            for a, b, f in zip(given[loss], ladder, factors, strict=True)
        ]
        if getattr(estimates.choices, loss).floor_for_bf:
            shares = [call("MIN", min, share, 1) for share in shares]
        shares = table.add(f"Share {loss}", shares, ".1%")
        live[f"{loss}_chain_ladder"] = list(ladder)
        live[f"{loss}_bf"] = _bf(given[loss], shares, expected)
        live[f"{loss}_benktander"] = _bf(given[loss], shares, live[f"{loss}_bf"])
        if "premium" in given:
            ratio = total(given[loss]) / products(given["premium"], shares)
            live[f"{loss}_cape_cod"] = _bf(given[loss], shares, [premium * ratio for premium in given["premium"]])
    return given, live


def _bf(latest: Cells, shares: Cells, expected: list[Formula | None]) -> list[Formula | None]:
    return [prior and known + (1 - share) * prior for known, share, prior in zip(latest, shares, expected, strict=True)]


def _selected(typed: Formula, weights: Cells, ultimates: Cells) -> Formula:
    """An error, unless the weights of the methods that have a figure add up to 1."""
    counted = call(
        "SUMIF", lambda values, _, own: np.nansum(own[np.isfinite(values)]), span(ultimates), ANY_NUMBER, span(weights)
    )
    wrong = call("ABS", abs, counted - 1) > 1e-6
    return either(is_number(typed), typed, either(wrong, ERROR, products(weights, ultimates)))


def _standard(table: Columns, columns: dict[str, Cells], spec: str) -> dict[str, Formula]:
    cells, totals = {}, {}
    for name, (heading, own_spec) in (
        exhibits.STANDARD | {"best_estimate": exhibits.PROVISION["best_estimate"]}
    ).items():
        if name in columns:
            cells[name] = table.add(
                heading, [each if np.isfinite(each.value) else None for each in columns[name]], spec
            )
            whole = all(np.isfinite(each.value) for each in cells[name])
            totals[name] = table.beneath(total(cells[name]) if whole else None, spec)
        elif name == "loss_ratio" and "premium" in cells:
            pairs = zip([*cells["ultimate"], totals["ultimate"]], [*cells["premium"], totals["premium"]], strict=True)
            *ratios, overall = (a / b if b.value > 0 else None for a, b in pairs)
            table.add(heading, ratios, own_spec)
            totals[name] = table.beneath(overall, own_spec)
    return {name: cell for name, cell in totals.items() if np.isfinite(cell.value)}
