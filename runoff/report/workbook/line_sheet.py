"""One line's sheet: the standard exhibit, and beneath it every step from the triangles, as formulas."""

import math
from contextlib import suppress

import numpy as np

from runoff.booking.exhibits import in_words
from runoff.booking.methods import Candidate
from runoff.core.csv_tables import amount_format
from runoff.core.triangle import LOSSES
from runoff.errors import InputError
from runoff.fitting.settings import ModelKey
from runoff.report import exhibits
from runoff.report.line import Line
from runoff.report.line_section import candidates
from runoff.report.workbook.development import Development, write_development
from runoff.report.workbook.discounting import Booking, write_discounting, write_payout
from runoff.report.workbook.formulas import (
    ERROR,
    Cells,
    Formula,
    absolute,
    agree,
    all_of,
    any_change,
    call,
    checked,
    count,
    either,
    is_empty,
    less,
    products,
    provided,
    span,
    total,
)
from runoff.report.workbook.methods import Methods, write_methods
from runoff.report.workbook.sheet import KEY, Columns, Sheet

WEIGHT_TOLERANCE = 1e-6  # that of selections.yaml, on the sum of an origin's weights
NOTES = (
    "A factor reaches the reserve through the methods that have a weight; see Weights below.",
    "#N/A is a refusal: a missing factor, an input that Runoff would not take, or a weight on what is out of date.",
)


def write_line(sheet: Sheet, line: Line, unit: str) -> dict[str, Formula]:
    """Write a line's sheet, and return its totals as another sheet refers to them."""
    spec = amount_format(np.abs(line.ultimate).max())
    sheet.cells.set_column(0, 0, 20)
    sheet.cells.set_column(1, 400, max(12, len(format(line.amounts.ultimate, spec)) + 3))
    sheet.cells.freeze_panes(0, 1)
    sheet.say(line.name, "title")
    sheet.say(f"Amounts are in {unit}. {KEY}")
    for note in NOTES:
        sheet.say(note)
    exhibit = Columns(sheet, "The booked reserve", "Origin", line.triangle.origins, total=True)
    developed = {}
    for loss in LOSSES:
        with suppress(InputError):
            line.estimates.developed(loss)
            developed[loss] = write_development(sheet, line.estimates, loss, spec)
    payout = write_payout(sheet, line, developed["paid"]) if "paid" in developed else None
    methods = write_methods(sheet, line, developed, payout, spec)
    figures = {name: line.candidates[name] for name in candidates(line)}
    booking = _write_booking(sheet, line, figures, developed, methods, spec)
    columns = _exhibit_columns(methods.amounts, booking.selected)
    if best_estimate := write_discounting(sheet, line, developed, payout, booking, spec):
        columns["best_estimate"] = best_estimate
    return {name: sheet.elsewhere(cell) for name, cell in _standard(exhibit, columns, spec).items()}


def _write_booking(
    sheet: Sheet,
    line: Line,
    figures: dict[Candidate, np.ndarray],
    developed: dict[str, Development],
    methods: Methods,
    spec: str,
) -> Booking:
    """Write the ultimates, their weights and the selection. `figures` are Runoff's ultimates, by method or model."""
    origins = line.triangle.origins
    selection_changes = [cell for loss in developed.values() for cell in (loss.factors_changed, loss.tail_changed)]
    inputs_changed = any_change([methods.amounts_changed, *selection_changes])
    table = Columns(sheet, "Ultimates", "Origin", origins)
    ultimates = {}
    changes: list[Formula | None] = []
    for name, values in figures.items():
        if str(name) in methods.ultimates and agree(methods.ultimates[str(name)], values):
            ultimates[name] = table.add(in_words(name), methods.ultimates[str(name)], spec)
            changes.append(None)
        else:
            ultimates[name] = table.add(f"{in_words(name)} (value)", values, spec, "value")
            changes.append(
                _model_changed(name.loss, developed, methods) if isinstance(name, ModelKey) else inputs_changed
            )
    out_of_date = sheet.across("Out of date", changes, ".0f")

    table = Columns(sheet, "Weights", "Origin", origins)
    weights = {}
    for name in figures:
        weights[name] = table.add(
            in_words(name), [chosen.weights.get(name) for chosen in line.selected], ".0%", "input"
        )
    typed = table.add("Typed ultimate", [chosen.amount for chosen in line.selected], spec, "input")
    formulas = []
    for w, amount in enumerate(typed):
        weighted = _weighted(_of_origin(weights, w), _of_origin(ultimates, w), out_of_date)
        formulas.append(either(is_empty(amount), weighted, checked(amount, amount >= 0)))
    selected = table.add("Selected ultimate", formulas, spec)
    return Booking(methods.amounts.get("paid", []), ultimates, weights, typed, selected, inputs_changed)


def _model_changed(loss: str, developed: dict[str, Development], methods: Methods) -> Formula:
    """A fitted model takes no notice of flags and factors, but rests on the amounts and has its loss's tail."""
    if loss not in developed:
        return methods.amounts_changed
    return any_change([methods.amounts_changed, developed[loss].tail_changed])


def _weighted(weights: Cells, ultimates: Cells, out_of_date: Cells) -> Formula:
    """One origin's weighted ultimate. The weights must be shares that add up to 1, on figures that still hold.

    A method without a weight may have failed, so the sum is written out: SUMPRODUCT would pass its error on.
    """
    if not weights:
        return ERROR
    pairs = list(zip(weights, ultimates, strict=True))
    filled = Formula(f"COUNTA({span(weights).text})", sum(not weight.blank for weight in weights))
    without_figure = Formula(
        f"SUMPRODUCT({span(weights).text},1-ISNUMBER({span(ultimates).text}))",
        sum(weight.value for weight, ultimate in pairs if not weight.blank and math.isnan(ultimate.value)),
    )
    valid = all_of(
        count(weights).equals(filled),
        call("MIN", np.min, span(weights)) >= 0,
        absolute(total(weights) - 1) <= WEIGHT_TOLERANCE,
        without_figure.equals(0),
        products(weights, out_of_date).equals(0),
    )
    return provided(valid, sum(either(weight > 0, weight * ultimate, 0) for weight, ultimate in pairs))


def _exhibit_columns(amounts: dict[str, list[Formula]], ultimate: list[Formula]) -> dict[str, list[Formula]]:
    columns = {"ultimate": ultimate}
    if "premium" in amounts:
        columns["premium"] = amounts["premium"]
    if "paid" in amounts:
        columns["paid"] = amounts["paid"]
        columns["unpaid"] = less(ultimate, amounts["paid"])
    if "incurred" in amounts:
        columns["ibnr"] = less(ultimate, amounts["incurred"])
    if "paid" in amounts and "incurred" in amounts:
        columns["case"] = less(amounts["incurred"], amounts["paid"])
    return columns


def _of_origin(columns: dict[Candidate, list[Formula]], w: int) -> list[Formula]:
    return [cells[w] for cells in columns.values()]


def _standard(table: Columns, columns: dict[str, list[Formula]], spec: str) -> dict[str, Formula]:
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
