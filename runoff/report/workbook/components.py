"""This part of a line's sheet adds its components to the triangle's reserve. It follows `booking.components`.

Cells are passed as `Formula`s that refer to them. Lists are by row: each origin, and then any prior years.
"""

from collections.abc import Mapping, Sequence

from runoff.booking.component_choices import Cession, Load
from runoff.booking.components import Component, timing_of
from runoff.capital.reserve import present_value_by_origin
from runoff.report.line import Line
from runoff.report.workbook.formulas import (
    Cells,
    Formula,
    Term,
    agree,
    call,
    checked,
    differences,
    if_else,
    products,
    provided,
    term,
    total,
)
from runoff.report.workbook.link_ratios import FACTOR
from runoff.report.workbook.sheet import ColumnTable, Look, Sheet

RATE = ".2%"
ROUNDING = 1e-9
Columns = dict[str, list[Formula]]  # by the column of booked.csv


def write_components(sheet: Sheet, line: Line, of_triangle: Columns, changes: Formula, amount_spec: str) -> Columns:
    """Write each component's inputs and amounts, and return the columns of the whole line.

    Args:
        sheet: The line's sheet.
        line: The booked line, which has components.
        of_triangle: The triangle's `ultimate`, and any `premium`, `paid`, `incurred` and `best_estimate`, by origin.
        changes: Above 0 once an amount, a factor, a tail or a discount rate is changed.
        amount_spec: The Python format of amounts, such as `,.0f`.
    """
    writer = _Writer(sheet, line, amount_spec)
    amounts: Columns = {
        name: writer.padded(of_triangle[name]) for name in ("ultimate", "paid", "incurred") if name in of_triangle
    }
    triangle_unpaid = _reserve(amounts)
    amounts = writer.with_set_aside(amounts)
    amounts = writer.with_loads(amounts)
    expense = writer.expense(amounts)
    ceded = writer.cessions(_reserve(amounts))
    columns = of_triangle | amounts
    if expense:
        columns["ulae"] = expense
    if ceded:
        columns["ceded_unpaid"] = ceded
        columns["net_unpaid"] = differences(_reserve(amounts), ceded)
    if "best_estimate" in of_triangle:
        others = differences(_sums(_reserve(amounts), expense) if expense else _reserve(amounts), triangle_unpaid)
        columns["best_estimate"] = writer.best_estimates(of_triangle["best_estimate"], triangle_unpaid, others, changes)
    return columns


class _Writer:
    """Writes a table for each kind of component that a line has."""

    def __init__(self, sheet: Sheet, line: Line, amount_spec: str) -> None:
        self._sheet = sheet
        self._line = line
        self._choices = line.estimates.choices
        self._spec = amount_spec

    def padded(self, by_origin: Cells) -> list[Formula]:
        """Add a zero for any prior years."""
        return [*by_origin, term(0)][: len(self._line.labels)]

    def with_set_aside(self, amounts: Mapping[str, list[Formula]]) -> Columns:
        """Add the losses that are set aside. Their paid and incurred are out of the triangles above, and stay fixed."""
        components = self._of_kind("set_aside")
        sums = dict(amounts)
        if not components:
            return sums
        table = self._table("Losses set aside")
        for component in components:
            for name in sums:
                look: Look = "input" if name == "ultimate" else "value"
                cells = table.add_column(f"{component.name}: {name}", getattr(component, name), self._spec, look)
                sums[name] = _sums(sums[name], [checked(cell, cell >= 0) for cell in cells])
        return {name: table.add_column(f"With the triangle: {name}", sums[name], self._spec) for name in sums}

    def with_loads(self, amounts: Columns) -> Columns:
        loads = self._choices.loads
        if not loads:
            return amounts
        self._sheet.write_title("Loads")
        typed = []
        for load in loads:
            value, spec = (load.amount, self._spec) if load.rate is None else (load.rate, RATE)
            typed.append(checked(self._sheet.write_row(load.name, [value], spec, "input")[0]))
        table = self._table("Loads by origin")
        before = table.add_column("Unpaid before loads", _reserve(amounts), self._spec)
        sizes = table.add_column("Where positive", [call("MAX", max, cell, 0) for cell in before], self._spec)
        ultimate = amounts["ultimate"]
        for load, cell in zip(loads, typed, strict=True):
            ultimate = _sums(ultimate, table.add_column(load.name, self._shared(load, cell, before, sizes), self._spec))
        return amounts | {"ultimate": table.add_column("Gross ultimate", ultimate, self._spec)}

    def expense(self, amounts: Columns) -> list[Formula] | None:
        if self._choices.ulae is None:
            return None
        (component,) = self._of_kind("ulae")
        self._sheet.write_title("Claims-handling expense")
        (rate,) = self._sheet.write_row("Rate", [component.rate], RATE, "input")
        still_to_handle = _reserve(amounts)
        if "incurred" in amounts:
            (on_case,) = self._sheet.write_row("Share on case", [self._choices.ulae.on_case], RATE, "input")
            case = differences(amounts["incurred"], amounts["paid"])
            still_to_handle = differences(still_to_handle, [(1 - _share(on_case)) * cell for cell in case])
        formulas = [_share(rate) * cell for cell in still_to_handle]
        return self._table("Expense by origin").add_column("Unpaid expense", formulas, self._spec)

    def cessions(self, unpaid: Cells) -> list[Formula] | None:
        """Write what each quota share recovers of the gross `unpaid`. A ceded triangle has its own sheet."""
        components = self._of_kind("ceded")
        if not components:
            return None
        table = self._table("Reinsurance")
        quota_shares = [cession for cession in self._choices.ceded if cession.quota_share is not None]
        shares = []
        recoveries = []
        for cession, component in zip(quota_shares, components, strict=False):
            share = table.add_column(f"{component.name}: share", self._by_row(cession), RATE, "input")
            lost = table.add_column("Unrecoverable", [cession.unrecoverable] * len(unpaid), RATE, "input")
            recovered = [_share(ceded) * (1 - _share(default)) for ceded, default in zip(share, lost, strict=True)]
            recoveries.append(table.add_column("Recovered", products(recovered, unpaid), self._spec))
            shares.append(share)
        for component in components[len(quota_shares) :]:
            recoveries.append(table.add_column(f"{component.name} (value)", component.ultimate, self._spec, "value"))
        ceded = _sums(*recoveries)
        if shares:
            ceded = [provided(share <= 1 + ROUNDING, cell) for share, cell in zip(_sums(*shares), ceded, strict=True)]
        return table.add_column("Ceded unpaid", ceded, self._spec)

    def best_estimates(
        self, of_triangle: Cells, triangle_unpaid: Cells, others: Cells, changes: Formula
    ) -> list[Formula]:
        """Discount the `others`, which are the gross losses and the expense beside the triangle, and add them to it.

        They are paid as the triangle's reserve is in their row, or else as in the oldest origin that has one. Where
        neither gives Runoff's figure, the discount is fixed, and holds only until there are `changes`.
        """
        table = self._table("Discounting of the components")
        others = table.add_column("Beside the triangle", others, self._spec)
        ratios = [value / unpaid for value, unpaid in zip(of_triangle, triangle_unpaid, strict=False)]
        discounts = []
        for row, discount in enumerate(self._discounts()):
            matching = [ratio for ratio in [*ratios[row : row + 1], *ratios] if agree([ratio], [discount])]
            discounts.append(matching[0] if matching else provided(changes.equals(0), discount))
        cells = table.add_column("Discount", discounts, FACTOR)
        values = [if_else(amount.equals(0), 0, amount * cell) for amount, cell in zip(others, cells, strict=True)]
        return table.add_column("Best estimate", _sums(self.padded(of_triangle), values), self._spec)

    def _discounts(self) -> Sequence[float]:
        """Give Runoff's own discount factor of whatever is paid beside the triangle, by row."""
        line = self._line
        assert line.components[0].payments is not None
        return present_value_by_origin(line.triangle, timing_of(line.components[0].payments), line.basis).tolist()

    def _shared(self, load: Load, typed: Formula, before: Cells, sizes: Cells) -> list[Term]:
        """Give a load's amount in each row, from the cell of its `typed` rate or amount."""
        amounts: list[Term] = []
        for label, unpaid, size in zip(self._line.labels, before, sizes, strict=True):
            if load.origin not in (None, label):
                amounts.append(0)
            elif load.rate is not None:
                amounts.append(typed * unpaid)
            else:
                amounts.append(typed if load.origin else typed * size / total(sizes))
        return amounts

    def _by_row(self, cession: Cession) -> list[float]:
        covered = cession.origins or self._line.labels
        return [(cession.quota_share or 0) * (label in covered) for label in self._line.labels]

    def _of_kind(self, kind: str) -> list[Component]:
        return [component for component in self._line.components if component.kind == kind]

    def _table(self, title: str) -> ColumnTable:
        return ColumnTable(self._sheet, title, "Origin", self._line.labels)


def _reserve(amounts: Mapping[str, list[Formula]]) -> list[Formula]:
    """The unpaid amounts; or, in a line with no paid losses, the IBNR."""
    return differences(amounts["ultimate"], amounts.get("paid") or amounts["incurred"])


def _sums(*columns: Cells) -> list[Formula]:
    return [sum(cells[1:], cells[0]) for cells in zip(*columns, strict=True)]


def _share(cell: Formula) -> Formula:
    return checked(cell, cell >= 0, cell <= 1)
