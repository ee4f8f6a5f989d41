"""Each origin's premium is worked out here, and matched to the triangle that it belongs to."""

from collections import defaultdict
from collections.abc import Sequence

from runoff.intake.apply.figures import Figure, LineKey
from runoff.intake.apply.timing import Part, Placed
from runoff.intake.origins import Grain
from runoff.intake.read_options import UNIT_MONTHS, ReadOptions
from runoff.intake.reading.questions import Choice
from runoff.intake.reading.view import View
from runoff.intake.words import basis_in, without_basis

BY_YEAR = {
    "by year": "it is for the whole year, and each origin has an even share",
    "by year to date": "it is for the year's origins that are on file, and each has an even share",
}
BY_AGE = {"latest": "it is restated, and the latest holds", "sum": "these are movements, to be added up"}


def with_premium(parts: dict[LineKey, list[Part]], notes: list[str]) -> dict[LineKey, list[Part]]:
    """Give each line of losses any premium that is not labelled as fully, but fits only that line."""
    loose = [key for key, of_line in parts.items() if of_line and all(map(_holds_premium_alone, of_line))]
    losses = {key: of_line for key, of_line in parts.items() if key not in loose}
    for key in loose:
        fitting = [other for other in losses if _fits(key, other)]
        if not fitting:
            notes.append(f"There is premium for {key.name}, but no losses of that name.")
            continue
        businesses = {other._replace(line=without_basis(other.line)) for other in fitting}
        says_more = (key.group and not fitting[0].group) or (key.line and not fitting[0].line)
        if len(businesses) > 1 or (says_more and len(loose) > 1):
            figure = parts[key][0].placed[0].figure
            raise figure.view.question(
                f"{figure.where}: cannot tell which triangle this premium belongs to; name the line or group in both "
                "tables"
            )
        losses |= {other: losses[other] + parts[key] for other in fitting if losses[other]}
    return losses


def premium_by_origin(
    parts: Sequence[Part], grain: Grain, starts: list[int], as_of: int | None, options: ReadOptions
) -> dict[int, float] | None:
    """Give the premium of the origins that begin at `starts`, as far as it is on file. It is None if none is."""
    premium: dict[int, float] = {}
    sources: dict[int, Figure] = {}
    for part in parts:
        by_start = defaultdict(list)
        for cell in part.placed:
            if cell.figure.measure == "premium" and isinstance(cell.figure.amount, float):
                by_start[cell.start].append(cell)
        if not by_start:
            continue
        figure = next(iter(by_start.values()))[0].figure
        amounts = {start: _one_premium(cells, part.grain, as_of) for start, cells in by_start.items()}
        for start, amount in _at_grain(amounts, part.grain, grain, starts, figure.view, options).items():
            if amount and premium.get(start, 0) not in (0, amount):
                raise figure.view.question(
                    f"origin {grain.label(start)} has two premiums: {premium[start]:,} in "
                    f"{sources[start].view.grid.source} and {amount:,} in {figure.view.grid.source}"
                )
            premium[start] = amount or premium.get(start, 0.0)
            sources[start] = figure
    return premium if sources else None


def premium_choices(view: View, meanings: dict[str, str]) -> list[Choice]:
    """Offer each of `BY_YEAR` or of `BY_AGE`."""
    return [
        view.choice(text, f"premium: {entry}", view.table.settled("stated", premium=entry))
        for entry, text in meanings.items()
    ]


def _holds_premium_alone(part: Part) -> bool:
    return bool(part.placed) and all(cell.figure.measure == "premium" for cell in part.placed)


def _fits(premium: LineKey, losses: LineKey) -> bool:
    """Tell whether the two agree in all that both of them say."""

    def said(key: LineKey) -> list[str]:
        return [key.group, without_basis(key.line).casefold(), basis_in(key.line), key.currency]

    return all(
        not ours or not theirs or ours == theirs for ours, theirs in zip(said(premium), said(losses), strict=True)
    )


def _one_premium(cells: list[Placed], grain: Grain, as_of: int | None) -> float:
    """Give one origin's premium. It may be repeated on each row, or stand on one row beside blanks or zeros."""
    given = sorted((cell for cell in cells if cell.figure.amount), key=lambda cell: cell.age or 0) or cells
    view = given[0].figure.view
    known = [cell for cell in given if as_of is None or cell.start + (cell.age or 0) <= as_of] or given[:1]
    amounts = [float(cell.figure.amount) for cell in known]
    has_ages = len({cell.age for cell in given}) == len(given)
    if has_ages and view.table.premium in BY_AGE:
        return amounts[-1] if view.table.premium == "latest" else sum(amounts)
    first = given[0].figure
    if other := next((cell.figure for cell in given if cell.figure.amount != first.amount), None):
        raise view.question(
            f"origin {grain.label(given[0].start)} has two premiums: {first.amount:,} at {first.where} and "
            f"{other.amount:,} at {other.where}",
            premium_choices(view, BY_AGE) if has_ages else [],
        )
    return amounts[0]


def _at_grain(
    amounts: dict[int, float], written: Grain, grain: Grain, starts: list[int], view: View, options: ReadOptions
) -> dict[int, float]:
    """Bring premium from the grain in which it is `written` to that of the losses."""
    rule = view.table.premium
    if written.months < grain.months:
        offsets = range(0, grain.months, written.months)
        covered = [start for start in starts if start in amounts]
        return {start: sum(amounts.get(start + offset, 0) for offset in offsets) for start in covered}
    if written.months > grain.months and rule not in BY_YEAR:
        if UNIT_MONTHS.get(options.grain or "", 0) < written.months:
            raise view.question(
                f"{view.grid.source}: premium is by year, or by another period longer than the origins of the "
                "losses. Read the losses by year too (--grain years), or share it out",
                premium_choices(view, BY_YEAR),
            )
        rule = "by year to date"  # the shares will be added up again
    if rule not in BY_YEAR:
        return amounts
    months = written.months if written.months > grain.months else 12
    first_month = written.start if written.months > grain.months else (options.year_start or 1) - 1
    period_of = {start: start - (start - first_month) % months for start in starts}
    shares = {}
    for start, period in period_of.items():
        count = months // grain.months if rule == "by year" else list(period_of.values()).count(period)
        amount = amounts.get(period if written.months > grain.months else start)
        if amount is not None:
            shares[start] = amount / count
    return shares
