"""The part of a line's sheet that leads from factors to each method's ultimates."""

from dataclasses import dataclass

import numpy as np

from runoff.booking.estimates import HIGHEST_LOSS_RATIO
from runoff.booking.selections import by_origin
from runoff.core.triangle import LOSSES
from runoff.report.line import Line
from runoff.report.workbook.development import FACTOR, Development
from runoff.report.workbook.discounting import Payout
from runoff.report.workbook.formulas import (
    BLANK,
    Cells,
    Formula,
    agree,
    any_change,
    call,
    changed,
    checked,
    either,
    has_no_figure,
    is_empty,
    less,
    provided,
    span,
    times,
)
from runoff.report.workbook.sheet import Columns, Sheet


@dataclass(frozen=True)
class Methods:
    """The part of the sheet that leads from factors to each method's ultimates. Cells are by origin."""

    amounts: dict[str, list[Formula]]  # premium, and the latest paid and incurred, as far as the line has them
    ultimates: dict[str, list[Formula]]  # of the methods that have formulas
    amounts_changed: Formula  # 0 until a premium or an amount of losses is changed


def write_methods(
    sheet: Sheet, line: Line, developed: dict[str, Development], payout: Payout | None, spec: str
) -> Methods:
    """Write premium, the latest amounts and the shares developed, and form the methods' formulas from them."""
    estimates = line.estimates
    table = Columns(sheet, "Expected losses and development", "Origin", line.triangle.origins)
    cells = _write_amounts(table, line, developed, spec)
    amounts = dict(cells)
    for loss in LOSSES:
        if loss in cells and not _from_the_triangle(line, developed, loss):
            amounts[loss] = [checked(cell) for cell in cells[loss]]
    ultimates = {}
    if "premium" in cells:
        amounts["premium"] = [checked(premium, premium > 0) for premium in cells["premium"]]
        expected = _write_expected_losses(table, line, cells["premium"], spec)
        ultimates["expected_loss_ratio"] = expected
    earned = table.add("Share earned", estimates.earned, ".0%", "value") if (estimates.earned < 1).any() else None
    inflation = None
    if payout and estimates.choices.inflation:
        inflation = table.add("Future inflation", _future_inflation(line, developed["paid"], payout), FACTOR)
    for loss, development in developed.items():
        if loss not in cells:
            continue
        factors = times(development.to_ultimate, earned) if earned else development.to_ultimate
        ladder = times(development.latest, factors)
        shares = [1 / factor for factor in factors]
        latest = amounts[loss]
        if inflation:
            unpaid = less(ladder, developed["paid"].latest)
            ladder = [paid + rest for paid, rest in zip(amounts["paid"], times(unpaid, inflation), strict=True)]
            shares = [either(latest[w] * ladder[w] > 0, latest[w] / ladder[w], share) for w, share in enumerate(shares)]
        if estimates.choices.development(loss).floor_for_bf:
            shares = [either(factors[w].equals(0), 1, call("MIN", min, share, 1)) for w, share in enumerate(shares)]
        shares = table.add(f"Share {loss}", shares, ".1%")
        ultimates[f"{loss}_chain_ladder"] = ladder
        if "premium" in cells:
            ultimates[f"{loss}_bf"] = _bornhuetter_ferguson(latest, shares, expected, rounds=1)
            ultimates[f"{loss}_benktander"] = _bornhuetter_ferguson(latest, shares, expected, rounds=2)
            ultimates[f"{loss}_cape_cod"] = _cape_cod(cells[loss], shares, cells["premium"])
    changes = [changed(column) for column in cells.values()]
    changes += [development.amounts_changed for development in developed.values()]
    return Methods(amounts, ultimates, sheet.indicator("Any amount changed", any_change(changes)))


def _write_amounts(
    table: Columns, line: Line, developed: dict[str, Development], spec: str
) -> dict[str, list[Formula]]:
    """Premium and the latest losses, as inputs unless a triangle above holds them."""
    figures = {"premium": line.premium, "paid": line.paid, "incurred": line.incurred}
    cells = {}
    for name, values in figures.items():
        if _from_the_triangle(line, developed, name):
            cells[name] = table.add(name.capitalize(), developed[name].latest, spec)
        elif np.isfinite(values).any():
            cells[name] = table.add(name.capitalize(), values, spec, "input")
    return cells


def _from_the_triangle(line: Line, developed: dict[str, Development], name: str) -> bool:
    """With inflation the triangles are in today's money, and so do not hold the latest amounts as they were."""
    return name in developed and not line.estimates.choices.inflation


def _write_expected_losses(table: Columns, line: Line, premiums: Cells, spec: str) -> list[Formula]:
    """They are blank for an origin that lacks a loss ratio or a positive premium."""
    chosen = by_origin(line.triangle, line.estimates.choices.expected_loss_ratio, np.nan)
    ratios = table.add("Expected loss ratio", chosen, ".1%", "input")
    expected = []
    for premium, ratio in zip(premiums, ratios, strict=True):
        losses = premium * checked(ratio, ratio > 0, ratio <= HIGHEST_LOSS_RATIO)
        expected.append(either(is_empty(ratio), BLANK, either(premium > 0, losses, BLANK)))
    return table.add("Expected losses", expected, spec)


def _future_inflation(line: Line, paid: Development, payout: Payout) -> list[Formula]:
    """By origin. Where the paid factors do not give the timing, Runoff's figure holds until they are changed."""
    unchanged = (paid.factors_changed + paid.tail_changed).equals(0)
    formulas = []
    for w, figure in enumerate(line.estimates.future_inflation):
        formula = payout.inflation(w, paid.tail[w])
        formulas.append(formula if agree([formula], figure) else provided(unchanged, figure))
    return formulas


def _bornhuetter_ferguson(latest: Cells, shares: Cells, expected: Cells, rounds: int) -> list[Formula]:
    """A second round, with the first one's result as the expected losses, is Benktander's method."""
    ultimates = []
    for known, share, prior in zip(latest, shares, expected, strict=True):
        ultimate = prior
        for _ in range(rounds):
            ultimate = known + (1 - share) * ultimate
        ultimates.append(either(has_no_figure(prior), BLANK, ultimate))
    return ultimates


def _cape_cod(latest: Cells, shares: Cells, premiums: Cells) -> list[Formula]:
    """Its loss ratio comes from the origins that have a positive premium, and the others have no figure."""
    is_priced = f"ISNUMBER({span(premiums).text})*({span(premiums).text}>0)"
    priced = [w for w, premium in enumerate(premiums) if premium.value > 0]
    losses = Formula(f"SUMPRODUCT({is_priced},{span(latest).text})", sum(latest[w].value for w in priced))
    used_up = Formula(
        f"SUMPRODUCT({is_priced},{span(premiums).text},{span(shares).text})",
        sum(premiums[w].value * shares[w].value for w in priced),
    )
    ratio = provided(used_up > 0, losses / used_up)
    origins = zip(latest, shares, premiums, strict=True)
    return [either(premium > 0, known + (1 - share) * premium * ratio, BLANK) for known, share, premium in origins]
