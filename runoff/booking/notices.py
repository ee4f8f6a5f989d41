"""What to look at before booking a line. These are its warnings at every door."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from runoff.booking.component_exhibits import component_notices
from runoff.booking.line import ROUNDING, BookedLine
from runoff.booking.methods import METHODS, Method
from runoff.booking.selections import DEVELOPED
from runoff.core.csv_tables import amount_format
from runoff.core.notice import Notice
from runoff.core.triangle import LOSSES, Array
from runoff.errors import InputError, listed
from runoff.methods.factors import window_notices

MATERIAL = 0.01  # of the line's reserve: how far an origin must lie outside the model's range to be named
MATERIAL_IN_CLOSED_ORIGINS = 0.05  # of the line's reserve
GIVE_A_CV = "`spread: {cv: ...}` in the selections gives it one."
MOST_ORIGINS = 10  # that a message names
BEAR_ON_THE_RANGE = {"tail_without_risk"}  # a model's other notices are about its mean, or repeat its status


def line_notices(line: BookedLine) -> tuple[Notice, ...]:
    """Every notice of one line, each with the line's name."""
    if not line.has_figures:
        text = f"Nothing is booked, as {line.spread} failed: {line.models[line.spread]}."
        notices = [Notice("nothing_booked", f"{text} Select its ultimates, or leave the line out.")]
    else:
        notices = [
            *_below_the_data(line),
            *_selections_without_effect(line),
            *_short_windows(line),
            *_outside_the_range(line),
            *_nothing_to_develop(line),
            *_no_claims_to_develop(line),
            *_of_the_spread(line),
            *_typed_beyond_the_last_age(line),
            *_of_the_models(line),
            *component_notices(line),
            *(_with_its_reserve(notice, line) for notice in line.plan.notices),
        ]
    return tuple(replace(notice, line=line.triangle.line) for notice in dict.fromkeys(notices))


def _with_its_reserve(notice: Notice, line: BookedLine) -> Notice:
    """Put at stake the reserve of origins that have fallen to a default, which the plan could not yet know."""
    if notice.code != "youngest_on_default":
        return notice
    is_named = np.isin(line.triangle.origins, notice.origins)
    return replace(notice, at_stake=abs(float((line.ultimate - line.base)[is_named].sum())))


def _below_the_data(line: BookedLine) -> Iterator[Notice]:
    """Name the origins whose ultimate is below their paid or their incurred, which a positive total would hide."""
    gross = line.whole.gross
    yield from _shortfall(line, gross.paid, "below_paid", "is below what has been paid")
    yield from _shortfall(line, gross.incurred, "negative_ibnr", "leaves negative IBNR")


def _shortfall(line: BookedLine, known: Array, code: str, words: str) -> Iterator[Notice]:
    """Name the origins whose ultimate is below the `known` amount. `words` say what that means."""
    whole = line.whole
    excess = whole.gross.ultimate - known
    short = np.flatnonzero(excess < -ROUNDING * np.abs(whole.gross.ultimate))
    if len(short):
        origins = tuple(whole.labels[row] for row in short)
        amount = float(excess[short].sum())
        spec = amount_format(line.amounts.reserve if abs(amount) >= 1 else amount)
        text = f"The ultimate of origin {listed(origins, MOST_ORIGINS)} {words}, {amount:{spec}} in all."
        yield Notice(code, text, -amount, origins)


def _selections_without_effect(line: BookedLine) -> Iterator[Notice]:
    """Name the sections of the selections that nothing with a weight reads. A tail always reaches the models."""
    sections_read: set[str] = set()
    for candidate in line.weighted:
        if isinstance(candidate, Method):
            sections_read |= set(candidate.reads)
        elif line.choices.development(candidate.loss).shape_the_tail:
            sections_read |= {"inflation", candidate.loss}
        else:
            sections_read.add("inflation")
    readable = {section for method in METHODS.values() for section in method.reads}
    given = line.choices.model_dump(exclude_defaults=True)
    idle = [name for name, entries in given.items() if name in readable - sections_read and set(entries) - {"tail"}]
    if idle:
        yield Notice(
            "selections_without_effect",
            f"The selections under {listed(idle, 8)} do not reach the booked ultimates, as no origin is weighted on a "
            "method that uses them. A fitted model takes only the tail and the inflation.",
        )


def _short_windows(line: BookedLine) -> Iterator[Notice]:
    """Name each section whose `recent` keeps fewer ratios than its number suggests."""
    for section in DEVELOPED:
        for notice in window_notices(line.triangle, line.choices.development(section)):
            yield replace(notice, text=f"Under {section}, {notice.text}")


def _outside_the_range(line: BookedLine) -> Iterator[Notice]:
    """Say if the booked reserve lies outside the spread's own 90% range: in total, or else in some origins."""
    if not line.choices.ultimates or line.spread not in line.fitted:
        return
    simulated = line.model_reserves(line.spread)
    booked = line.ultimate - line.base
    from_mean = booked - simulated.mean(axis=0)
    rounding = ROUNDING * np.abs(line.ultimate)
    low, high = np.percentile(simulated.sum(axis=1), [5, 95])
    if not low - rounding.sum() <= booked.sum() <= high + rounding.sum():
        spec = amount_format(high)
        side = "below" if booked.sum() < low else "above"
        text = f"The booked reserve, {booked.sum():{spec}}, is {side} the 90% range of {line.spread}"
        yield Notice("outside_range", f"{text}, {low:{spec}} to {high:{spec}}.", abs(from_mean.sum()))
        return
    slack = MATERIAL * abs(booked.sum()) + rounding
    share_above = (simulated > booked + slack).mean(axis=0)
    share_below = (simulated < booked - slack).mean(axis=0)
    outside = np.flatnonzero(np.maximum(share_above, share_below) > 0.95)
    if len(outside):
        origins = line.triangle.labels(outside)
        text = f"The ultimate of origin {listed(origins, MOST_ORIGINS)} is outside the 90% range of {line.spread}."
        yield Notice("origin_outside_range", text, np.abs(from_mean[outside]).sum(), origins)


def _nothing_to_develop(line: BookedLine) -> Iterator[Notice]:
    """Name the origins that are booked by a chain ladder, but have no positive amount for it to multiply."""
    for loss in LOSSES:
        by_factors = np.array([METHODS[f"{loss}_chain_ladder"] in selection.weights for selection in line.selected])
        if not by_factors.any():
            continue
        origins = line.triangle.labels(np.flatnonzero(by_factors & (line.triangle.latest_diagonal(loss) <= 0)))
        if origins:
            text = f"Origin {listed(origins)} has no positive {loss} amount for its factors to multiply."
            yield Notice("nothing_to_develop", text, origins=origins)


def _no_claims_to_develop(line: BookedLine) -> Iterator[Notice]:
    """Name the origins that are booked by frequency and severity, but have no claim yet."""
    by_counts = np.array([METHODS["frequency_severity"] in selection.weights for selection in line.selected])
    if not by_counts.any():
        return
    origins = line.triangle.labels(np.flatnonzero(by_counts & (line.triangle.latest_diagonal("count") <= 0)))
    if origins:
        text = f"Origin {listed(origins)} has no claim for its factors to multiply, so frequency_severity gives it nil."
        yield Notice("nothing_to_develop", text, origins=origins)


def _of_the_spread(line: BookedLine) -> Iterator[Notice]:
    """Say if the spread failed, stands in for a model that did, or sees no risk where much is booked."""
    reserve = abs(line.amounts.reserve)
    model = line.models[line.spread]
    if line.choices.spread.cv is not None:
        return
    if isinstance(model, InputError):
        yield Notice(
            "no_range", f"The booked reserve has no range, as {line.spread} failed: {model}. {GIVE_A_CV}", reserve
        )
        return
    passed_over = line.plan.spreads[: line.plan.spreads.index(line.spread)]
    if failed := [key for key in passed_over if key.loss in line.triangle.values]:
        text = f"{line.spread} takes the place of {failed[0]}, which failed: {line.models[failed[0]]}."
        yield Notice("other_spread", f"{text} Name the spread in the selections to confirm it.", reserve)
    amounts = line.distribution.in_closed_origins
    if np.abs(amounts).sum() > MATERIAL_IN_CLOSED_ORIGINS * np.abs(line.ultimate - line.base).sum():
        origins = line.triangle.labels(np.flatnonzero(amounts))
        has_range = np.ptp(line.distribution.draws()[:, amounts != 0], axis=0).all()
        outcome = "has only the relative range of the nearest open origin" if has_range else "has no range"
        text = f"{line.spread} holds origin {listed(origins)} to be closed, so {amounts.sum():,.0f} {outcome}."
        yield Notice("closed_origin_booked", text, abs(amounts.sum()), origins)


def _typed_beyond_the_last_age(line: BookedLine) -> Iterator[Notice]:
    """Where no tail is selected, name a typed amount that holds one: it is above all reported at the last age."""
    if line.choices.spread.cv is not None or line.spread not in line.fitted or line.distribution.model.forecast.tail:
        return
    is_typed = np.array([selection.amount is not None for selection in line.selected])
    excess = line.ultimate - np.fmax(line.paid, line.incurred)
    beyond = np.flatnonzero(is_typed & (line.triangle.calendar[:, -1] <= 0) & (excess > ROUNDING * line.ultimate))
    if len(beyond):
        origins = line.triangle.labels(beyond)
        text = (
            f"The typed ultimate of origin {listed(origins)} goes beyond the last age, but no tail is selected, so the "
            "range and the margin have none of a tail's risk. If the typed amounts hold a tail, select it too."
        )
        yield Notice("typed_tail_unseen", text, excess[beyond].sum(), origins)


def _of_the_models(line: BookedLine) -> Iterator[Notice]:
    """Pass on the status and the notices of each model that has a weight, or gives the range."""
    for key, model in line.fitted.items():
        gives_the_range = key == line.spread and line.choices.spread.cv is None
        if not gives_the_range and key not in line.weighted:
            continue
        status = model.forecast.status
        if status != "ok":
            yield Notice("unreliable_model", f"{key} is {status}; do not rely on it.", abs(line.amounts.reserve))
        for notice in model.forecast.notices:
            if key in line.weighted or notice.code in BEAR_ON_THE_RANGE:
                yield notice.said_of(str(key))
