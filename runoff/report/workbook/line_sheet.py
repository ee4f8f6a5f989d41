"""A line's sheet has the standard exhibit, and beneath it every step from the triangles, as formulas.

Cells are passed as `Formula`s that refer to them. `w` is an origin's position, and `amount_spec` the Python format of
amounts of money.
"""

import math
from contextlib import suppress

import numpy as np

from runoff.booking.exhibits import in_words
from runoff.booking.methods import Candidate
from runoff.booking.selections import WEIGHT_TOLERANCE
from runoff.core.csv_tables import amount_format
from runoff.core.triangle import LOSSES
from runoff.errors import InputError
from runoff.fitting.settings import ModelKey
from runoff.report import exhibits
from runoff.report.line import Line
from runoff.report.origin_exhibits import CHANGE, signed_heading
from runoff.report.workbook.components import write_components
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
    cell_range,
    checked,
    count,
    differences,
    if_else,
    is_empty,
    provided,
    sum_product,
    total,
)
from runoff.report.workbook.methods import Methods, write_methods
from runoff.report.workbook.sheet import COLOUR_KEY, ColumnTable, Sheet

LABEL_WIDTH = 20  # characters, as are the next two
NARROWEST_COLUMN = 12
COLUMN_PADDING = 3
LAST_SIZED_COLUMN = 400  # those past it keep the spreadsheet's own width
NOTES = (
    "A factor reaches the reserve through the methods that have a weight; see Weights below.",
    "#N/A is a refusal: a missing factor, an input that Runoff would not take, or a weight on what is out of date.",
)


def write_line(sheet: Sheet, line: Line, unit: str) -> dict[str, Formula]:
    """Write a line's sheet, and return its totals by their columns in headline.csv, for another sheet to use."""
    amount_spec = amount_format(np.abs(line.ultimate).max())
    _write_header(sheet, line, unit, amount_spec)
    # The exhibit stands at the top, but is filled last, as it refers to the cells beneath.
    exhibit = ColumnTable(sheet, "The booked reserve", "Origin", line.labels, has_total=True)
    developed = {}
    for loss in LOSSES if len(line.triangle.ages) > 1 else ():
        with suppress(InputError):
            line.estimates.developed(loss)  # refuses before anything is written
            developed[loss] = write_development(sheet, line.estimates, loss, amount_spec)
    payout = write_payout(sheet, line, developed["paid"]) if "paid" in developed else None
    methods = write_methods(sheet, line, developed, payout, amount_spec)
    booking = _write_booking(sheet, line, developed, methods, amount_spec)
    columns = methods.amounts | {"ultimate": booking.selected}
    if best_estimate := write_discounting(sheet, line, developed, payout, booking, amount_spec):
        columns["best_estimate"] = best_estimate
    if len(line.components) > 1:
        changes = booking.inputs_changed + payout.rates_changed if payout else booking.inputs_changed
        columns = write_components(sheet, line, columns, changes, amount_spec)
    totals = _fill_exhibit(exhibit, _with_differences(columns), amount_spec)
    _add_signed(exhibit, line, columns["ultimate"], amount_spec)
    return {name: sheet.external_reference(cell) for name, cell in totals.items()}


def _write_header(sheet: Sheet, line: Line, unit: str, amount_spec: str) -> None:
    """Make the columns wide enough for the total ultimate, and write the title and the notes."""
    widest_amount = len(format(line.amounts.ultimate, amount_spec))
    sheet.worksheet.set_column(0, 0, LABEL_WIDTH)
    sheet.worksheet.set_column(1, LAST_SIZED_COLUMN, max(NARROWEST_COLUMN, widest_amount + COLUMN_PADDING))
    sheet.worksheet.freeze_panes(0, 1)
    sheet.write_title(line.name)
    sheet.write_note(f"Amounts are in {line.unit(unit)}. {COLOUR_KEY}")
    for note in NOTES:
        sheet.write_note(note)


def _write_booking(
    sheet: Sheet, line: Line, developed: dict[str, Development], methods: Methods, amount_spec: str
) -> Booking:
    """Write the ultimates of each method and model, their weights, and the selected ultimate.

    Args:
        sheet: The line's sheet.
        line: The booked line.
        developed: The cells of each loss's development, by loss.
        methods: The cells of the amounts and workings that the methods use.
        amount_spec: The Python format of amounts, such as `,.0f`.
    """
    selection_changes = [cell for loss in developed.values() for cell in (loss.factors_changed, loss.tail_changed)]
    inputs_changed = any_change([methods.amounts_changed, *selection_changes])
    ultimates, out_of_date = _write_ultimates(sheet, line, developed, methods, inputs_changed, amount_spec)

    table = ColumnTable(sheet, "Weights", "Origin", line.triangle.origins)
    weights = {}
    for name in ultimates:
        by_origin = [selection.weights.get(name) for selection in line.selected]
        weights[name] = table.add_column(in_words(name), by_origin, ".0%", "input")
    typed_amounts = [selection.amount for selection in line.selected]
    typed = table.add_column("Typed ultimate", typed_amounts, amount_spec, "input")
    formulas = []
    for w, amount in enumerate(typed):
        weighted = _weighted(_of_origin(weights, w), _of_origin(ultimates, w), out_of_date)
        formulas.append(if_else(is_empty(amount), weighted, checked(amount, amount >= 0)))
    selected = table.add_column("Selected ultimate", formulas, amount_spec)
    return Booking(methods.amounts.get("paid", []), ultimates, weights, typed, selected, inputs_changed)


def _write_ultimates(
    sheet: Sheet,
    line: Line,
    developed: dict[str, Development],
    methods: Methods,
    inputs_changed: Formula,
    amount_spec: str,
) -> tuple[dict[Candidate, list[Formula]], list[Formula]]:
    """Write a column for each method and model: formulas where they give Runoff's figures, and otherwise values.

    Args:
        inputs_changed: 1 once any amount, factor or tail is changed, which puts a method's values out of date.

    Returns:
        Each column's cells, and the row beneath them that is 1 where a column's values are out of date.
    """
    table = ColumnTable(sheet, "Ultimates", "Origin", line.triangle.origins)
    ultimates = {}
    out_of_date: list[Formula | None] = []
    for name, figures in line.usable_candidates.items():
        formulas = methods.ultimates.get(str(name))
        if formulas is not None and agree(formulas, figures):
            ultimates[name] = table.add_column(in_words(name), formulas, amount_spec)
            out_of_date.append(None)
            continue
        ultimates[name] = table.add_column(f"{in_words(name)} (value)", figures, amount_spec, "value")
        if isinstance(name, ModelKey):
            out_of_date.append(_model_changed(name.loss, developed, methods))
        else:
            out_of_date.append(inputs_changed)
    return ultimates, sheet.write_row("Out of date", out_of_date, ".0f")


def _model_changed(loss: str, developed: dict[str, Development], methods: Methods) -> Formula:
    """1 once a model of this loss is out of date. It rests on the amounts and the tail, but not on flags or factors."""
    if loss not in developed:
        return methods.amounts_changed
    return any_change([methods.amounts_changed, developed[loss].tail_changed])


def _weighted(weights: Cells, ultimates: Cells, out_of_date: Cells) -> Formula:
    """One origin's weighted ultimate. The weights must be shares that add up to 1, on figures that still hold.

    A method without a weight may have failed, so the sum is written out: SUMPRODUCT would pass its error on.
    Each argument is by method or model.
    """
    if not weights:
        return ERROR
    pairs = list(zip(weights, ultimates, strict=True))
    filled = Formula(f"COUNTA({cell_range(weights).text})", sum(not weight.blank for weight in weights))
    without_figure = Formula(
        f"SUMPRODUCT({cell_range(weights).text},1-ISNUMBER({cell_range(ultimates).text}))",
        sum(weight.value for weight, ultimate in pairs if not weight.blank and math.isnan(ultimate.value)),
    )
    valid = all_of(
        count(weights).equals(filled),
        call("MIN", np.min, cell_range(weights)) >= 0,
        absolute(total(weights) - 1) <= WEIGHT_TOLERANCE,
        without_figure.equals(0),
        sum_product(weights, out_of_date).equals(0),
    )
    return provided(valid, sum(if_else(weight > 0, weight * ultimate, 0) for weight, ultimate in pairs))


def _with_differences(amounts: dict[str, list[Formula]]) -> dict[str, list[Formula]]:
    """Add those columns of the standard exhibit that follow from the ultimate, and any paid and incurred."""
    columns = dict(amounts)
    if "paid" in amounts:
        columns["unpaid"] = differences(amounts["ultimate"], amounts["paid"])
    if "incurred" in amounts:
        columns["ibnr"] = differences(amounts["ultimate"], amounts["incurred"])
    if "paid" in amounts and "incurred" in amounts:
        columns["case"] = differences(amounts["incurred"], amounts["paid"])
    return columns


def _of_origin(columns: dict[Candidate, list[Formula]], w: int) -> list[Formula]:
    return [cells[w] for cells in columns.values()]


def _fill_exhibit(table: ColumnTable, formulas: dict[str, list[Formula]], amount_spec: str) -> dict[str, Formula]:
    """Write the standard exhibit and the best estimate, and return the cells of the totals that have a figure.

    Args:
        formulas: By column, of each origin. One that gives no figure leaves its cell and the column's total empty.
    """
    columns = exhibits.STANDARD | exhibits.BESIDE_GROSS | {"best_estimate": exhibits.PROVISION["best_estimate"]}
    cells = {}
    totals = {}
    for name, column in columns.items():
        if name in formulas:
            contents = [formula if np.isfinite(formula.value) else None for formula in formulas[name]]
            cells[name] = table.add_column(column.heading, contents, amount_spec)
            is_complete = all(np.isfinite(cell.value) for cell in cells[name])
            totals[name] = table.add_total(total(cells[name]) if is_complete else None, amount_spec)
        elif name == "loss_ratio" and "premium" in cells:
            table.add_column(column.heading, map(_loss_ratio, cells["ultimate"], cells["premium"]), column.format)
            totals[name] = table.add_total(_loss_ratio(totals["ultimate"], totals["premium"]), column.format)
    return {name: cell for name, cell in totals.items() if np.isfinite(cell.value)}


def _add_signed(table: ColumnTable, line: Line, ultimates: Cells, amount_spec: str) -> None:
    """Add to the exhibit any signed ultimates, and the change since the last of them."""
    cells: list[Formula] = []
    for date, signed in line.signed.items():
        cells = table.add_column(signed_heading(date), signed, amount_spec, "value")
        table.add_total(np.nansum(signed), amount_spec)
    if cells:
        changes = [now if then.blank else now - then for now, then in zip(ultimates, cells, strict=True)]
        table.add_total(total(table.add_column(CHANGE, changes, amount_spec)), amount_spec)


def _loss_ratio(ultimate: Formula, premium: Formula) -> Formula | None:
    return ultimate / premium if premium.value > 0 else None
