"""This part of a line's sheet leads from the factors to each method's ultimates.

Cells are passed as `Formula`s that refer to them. `w` is an origin's position, and `amount_spec` the Python format of
amounts of money.
"""

from dataclasses import dataclass

import numpy as np

from runoff.booking.estimates import HIGHEST_LOSS_RATIO
from runoff.booking.selections import by_origin
from runoff.core.triangle import LOSSES
from runoff.report.line import Line
from runoff.report.workbook.development import Development
from runoff.report.workbook.discounting import Payout
from runoff.report.workbook.formulas import (
    BLANK,
    Cells,
    Formula,
    agree,
    any_change,
    call,
    cell_range,
    changed,
    checked,
    differences,
    has_no_figure,
    if_else,
    is_empty,
    products,
    provided,
)
from runoff.report.workbook.link_ratios import FACTOR
from runoff.report.workbook.sheet import ColumnTable, Sheet


@dataclass(frozen=True)
class Methods:
    """What the rest of the sheet takes from this part. Each list is by origin.

    Attributes:
        amounts: Premium, and the latest paid and incurred, as far as the line has them.
        ultimates: By name, the formulas of the methods that have any. They are not yet written in cells.
        amounts_changed: 0 until a premium or an amount of losses is changed, and then 1.
    """

    amounts: dict[str, list[Formula]]
    ultimates: dict[str, list[Formula]]
    amounts_changed: Formula


def write_methods(
    sheet: Sheet, line: Line, developed: dict[str, Development], payout: Payout | None, amount_spec: str
) -> Methods:
    """Write premium, the latest amounts and the shares developed, and form the methods' formulas from them.

    Args:
        developed: The cells of each loss that could be developed.
        payout: None if paid losses could not be.
    """
    estimates = line.estimates
    table = ColumnTable(sheet, "Expected losses and development", "Origin", line.triangle.origins)
    cells = _write_amounts(table, line, developed, amount_spec)
    amounts = _checked_amounts(cells, line, developed)
    ultimates = {}
    if "premium" in cells:
        expected = _write_expected_losses(table, line, cells["premium"], amount_spec)
        ultimates["expected_loss_ratio"] = expected
    earned = None
    if (estimates.earned < 1).any():
        earned = table.add_column("Share earned", estimates.earned, ".0%", "value")
    inflation = None
    if payout and estimates.choices.inflation:
        inflation = table.add_column("Future inflation", _future_inflation(line, developed["paid"], payout), FACTOR)

    for loss, development in developed.items():
        if loss not in cells:
            continue
        latest = amounts[loss]
        factors = products(development.to_ultimate, earned) if earned else development.to_ultimate
        chain_ladder = products(development.latest, factors)
        shares = [1 / factor for factor in factors]
        if inflation:
            unpaid = products(differences(chain_ladder, developed["paid"].latest), inflation)
            chain_ladder = [paid + rest for paid, rest in zip(amounts["paid"], unpaid, strict=True)]
            shares = _implied_shares(latest, chain_ladder, shares)
        if estimates.choices.development(loss).floor_for_bf:
            shares = _at_most_one(shares, factors)
        shares = table.add_column(f"Share {loss}", shares, ".1%")
        ultimates[f"{loss}_chain_ladder"] = chain_ladder
        if "premium" in cells:
            ultimates[f"{loss}_bf"] = _bornhuetter_ferguson(latest, shares, expected, rounds=1)
            ultimates[f"{loss}_benktander"] = _bornhuetter_ferguson(latest, shares, expected, rounds=2)
            ultimates[f"{loss}_cape_cod"] = _cape_cod(cells[loss], shares, cells["premium"])

    changes = [changed(column) for column in cells.values()]
    changes += [development.amounts_changed for development in developed.values()]
    return Methods(amounts, ultimates, sheet.write_indicator("Any amount changed", any_change(changes)))


def _checked_amounts(
    cells: dict[str, list[Formula]], line: Line, developed: dict[str, Development]
) -> dict[str, list[Formula]]:
    """The cells of `_write_amounts`, with each input refused unless it is a number, and a premium unless positive."""
    amounts = dict(cells)
    for loss in LOSSES:
        if loss in cells and not _from_the_triangle(line, developed, loss):
            amounts[loss] = [checked(cell) for cell in cells[loss]]
    if "premium" in cells:
        amounts["premium"] = [checked(premium, premium > 0) for premium in cells["premium"]]
    return amounts


def _implied_shares(latest: Cells, ultimates: Cells, fallbacks: Cells) -> list[Formula]:
    """By origin, the latest amount over the ultimate; or the fallback, unless they are both of one sign."""
    return [
        if_else(known * ultimate > 0, known / ultimate, fallback)
        for known, ultimate, fallback in zip(latest, ultimates, fallbacks, strict=True)
    ]


def _at_most_one(shares: Cells, factors: Cells) -> list[Formula]:
    """Cap each origin's share developed at 1, which it also is where the factor to ultimate is 0."""
    return [
        if_else(factor.equals(0), 1, call("MIN", min, share, 1)) for share, factor in zip(shares, factors, strict=True)
    ]


def _write_amounts(
    table: ColumnTable, line: Line, developed: dict[str, Development], amount_spec: str
) -> dict[str, list[Formula]]:
    """Write premium and the latest losses, as inputs unless a triangle above holds them.

    Args:
        table: The table by origin that the columns join.
        line: The booked line.
        developed: The cells of each loss's development, by loss.
        amount_spec: The Python format of amounts, such as `,.0f`.
    """
    figures = {"premium": line.premium, "paid": line.paid, "incurred": line.incurred}
    cells = {}
    for name, values in figures.items():
        if _from_the_triangle(line, developed, name):
            cells[name] = table.add_column(name.capitalize(), developed[name].latest, amount_spec)
        elif np.isfinite(values).any():
            cells[name] = table.add_column(name.capitalize(), values, amount_spec, "input")
    return cells


def _from_the_triangle(line: Line, developed: dict[str, Development], name: str) -> bool:
    """Whether a triangle on the sheet holds the latest amounts. With inflation none does: they are in today's money."""
    return name in developed and not line.estimates.choices.inflation


def _write_expected_losses(table: ColumnTable, line: Line, premiums: Cells, amount_spec: str) -> list[Formula]:
    """Write expected loss ratios and losses, and return the losses: blank without a ratio or a positive premium.

    Args:
        table: The table by origin that the columns join.
        line: The booked line.
        premiums: The cell of each origin's premium.
        amount_spec: The Python format of amounts, such as `,.0f`.
    """
    chosen = by_origin(line.triangle, line.estimates.choices.expected_loss_ratio, np.nan)
    ratios = table.add_column("Expected loss ratio", chosen, ".1%", "input")
    expected = []
    for premium, ratio in zip(premiums, ratios, strict=True):
        losses = premium * checked(ratio, ratio > 0, ratio <= HIGHEST_LOSS_RATIO)
        if_priced = if_else(premium > 0, losses, BLANK)
        expected.append(if_else(is_empty(ratio), BLANK, if_priced))
    return table.add_column("Expected losses", expected, amount_spec)


def _future_inflation(line: Line, paid: Development, payout: Payout) -> list[Formula]:
    """By origin, the factor that takes the unpaid amount from today's money to that of the days when it is paid.

    Where the paid factors do not give the timing, Runoff's figure holds until they are changed.
    """
    unchanged = (paid.factors_changed + paid.tail_changed).equals(0)
    formulas = []
    for w, figure in enumerate(line.estimates.future_inflation):
        formula = payout.inflation(w, paid.tail[w])
        formulas.append(formula if agree([formula], figure) else provided(unchanged, figure))
    return formulas


def _bornhuetter_ferguson(latest: Cells, shares: Cells, expected: Cells, rounds: int) -> list[Formula]:
    """By origin, the latest amount plus the undeveloped share of the expected losses.

    Args:
        shares: The share of the ultimate that has developed.
        rounds: 1 for Bornhuetter-Ferguson. A second round, from the first one's result, is Benktander's method.
    """
    ultimates = []
    for known, share, prior in zip(latest, shares, expected, strict=True):
        ultimate = prior
        for _ in range(rounds):
            ultimate = known + (1 - share) * ultimate
        ultimates.append(if_else(has_no_figure(prior), BLANK, ultimate))
    return ultimates


def _cape_cod(latest: Cells, shares: Cells, premiums: Cells) -> list[Formula]:
    """By origin, Bornhuetter-Ferguson at the loss ratio of the latest amounts to the premium that is used up.

    Premium is used up by `shares`, the share of the ultimate that has developed. The ratio comes from the origins
    that have a positive premium, and the others have no figure.
    """
    is_priced = f"ISNUMBER({cell_range(premiums).text})*({cell_range(premiums).text}>0)"
    priced = [w for w, premium in enumerate(premiums) if premium.value > 0]
    losses = Formula(f"SUMPRODUCT({is_priced},{cell_range(latest).text})", sum(latest[w].value for w in priced))
    used_up = Formula(
        f"SUMPRODUCT({is_priced},{cell_range(premiums).text},{cell_range(shares).text})",
        sum(premiums[w].value * shares[w].value for w in priced),
    )
    ratio = provided(used_up > 0, losses / used_up)
    origins = zip(latest, shares, premiums, strict=True)
    return [if_else(premium > 0, known + (1 - share) * premium * ratio, BLANK) for known, share, premium in origins]
