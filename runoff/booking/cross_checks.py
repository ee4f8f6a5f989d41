"""What a reviewer would ask of a booked line. These go to the committee's decisions, and are not warned."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from runoff.booking.line import BookedLine
from runoff.booking.methods import METHODS
from runoff.core import liability
from runoff.core.csv_tables import amount_format
from runoff.core.notice import Notice
from runoff.core.triangle import LOSSES
from runoff.methods.factors import kept_links
from runoff.methods.findings import findings

# As shares of the line's reserve:
MATERIAL = 0.02  # a smaller amount is not worth a committee's time
DISAGREEMENT = 0.1  # between the paid and the incurred chain ladder
LARGE_TAIL = 0.25


def cross_checks(line: BookedLine) -> tuple[Notice, ...]:
    """The booked reserve against the two chain ladders, and the tail of a model that is booked as it stands."""
    notices = [*_against_the_chain_ladders(line), *_of_an_unselected_tail(line)]
    return tuple(replace(notice, line=line.triangle.line) for notice in notices)


def line_findings(line: BookedLine) -> tuple[Notice, ...]:
    """What the triangle says against the chain ladder, apart from the ratios that are left out already."""
    triangle = line.estimates.real
    losses = [loss for loss in LOSSES if loss in triangle.values and loss not in dict(triangle.suspect)]
    kept = {loss: kept_links(triangle, line.choices.development(loss)) for loss in losses}
    return tuple(replace(notice, line=triangle.line) for notice in findings(triangle, kept))


def _against_the_chain_ladders(line: BookedLine) -> Iterator[Notice]:
    """Say if either chain ladder is outside the booked range; or else, if the two disagree."""
    booked = line.triangle_reserve
    spec = amount_format(booked)
    ladders = {
        loss: float((line.candidates[METHODS[f"{loss}_chain_ladder"]] - line.base).sum())
        for loss in LOSSES
        if METHODS[f"{loss}_chain_ladder"] in line.candidates
    }
    outside = list(_outside_the_range(line, ladders))
    yield from outside
    if not outside and len(ladders) == 2 and abs(ladders["paid"] - ladders["incurred"]) > DISAGREEMENT * abs(booked):
        yield Notice(
            "chain_ladders_disagree",
            f"The paid chain ladder gives {ladders['paid']:{spec}} and the incurred one {ladders['incurred']:{spec}}, "
            f"against {_booked_in_words(line)}. Ask whether settlement or case reserving has changed.",
            max(abs(reserve - booked) for reserve in ladders.values()),
        )


def _booked_in_words(line: BookedLine) -> str:
    """The figure that a chain ladder is set against, which is not the whole reserve of a line with components."""
    booked = line.triangle_reserve
    return f"{booked:{amount_format(booked)}} booked" + (" from the triangle" if line.plan.has_components else "")


def _outside_the_range(line: BookedLine, ladders: dict[str, float]) -> Iterator[Notice]:
    """Name each chain ladder outside the booked 90% range. `ladders` are their reserves, by loss."""
    if not line.has_range:
        return
    whole = line.whole
    booked = line.triangle_reserve
    spec = amount_format(booked)
    low, high = np.percentile(whole.draws_of(whole.components[0]).sum(axis=1), [5, 95])
    for loss, reserve in ladders.items():
        if low <= reserve <= high or abs(reserve - booked) <= MATERIAL * abs(booked):
            continue
        if reserve > high:
            where = f"above the 95th percentile, {high:{spec}}"
        else:
            where = f"below the 5th percentile, {low:{spec}}"
        yield Notice(
            "chain_ladder_outside_range",
            f"The {loss} chain ladder gives a reserve of {reserve:{spec}}, against {_booked_in_words(line)}. "
            f"That is {where}: say why it does not hold, or move towards it.",
            abs(reserve - booked),
        )


def _of_an_unselected_tail(line: BookedLine) -> Iterator[Notice]:
    """Where a model's mean is booked as it stands, say if it has no tail and needs one, or is largely tail."""
    if line.choices.move_the_reserve:
        return
    model = line.fitted[line.spread]
    size = abs(line.amounts.reserve)
    would_add = model.job.tail_figures(model.forecast).get("auto_tail_amount", 0)
    if would_add > MATERIAL * size:
        text = "No tail is applied, so the reserve stops at the last age."
        yield Notice("no_tail", f"{text} A fitted tail would add {would_add:{amount_format(size)}}.", would_add)
    in_tail = liability.totals(model.forecast)["in_tail"]
    if in_tail > LARGE_TAIL * size > 0:
        text = f"{in_tail / size:.0%} of the reserve is tail, beyond the last age of the data."
        yield Notice("large_tail", f"{text} Check it against a benchmark.", in_tail)
