"""Each measure of a triangle is checked here against what it was read as."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from runoff.core.triangle import LOSSES, Triangle
from runoff.intake import shapes
from runoff.intake.apply.assemble import ReadLine, is_cumulative
from runoff.intake.apply.figures import Figure
from runoff.intake.propose.cell_tables import form_choices
from runoff.intake.propose.headings import says_cumulative
from runoff.intake.read_options import ReadOptions, column_option, columns_option, option
from runoff.intake.reading.questions import Choice
from runoff.intake.sense.doubt import Doubt, changing_columns, changing_measures, loss_figures

UNBELIEVABLE = 300  # how many times one measure is another in mature origins, before one of them is not used
MOST_IF_SWAPPED = 30  # how many times incurred is paid, at most, over all the cells
BELOW_PAID = 0.98  # incurred under this share of paid is more than rounding or salvage to come
MOSTLY = 0.75
FEWEST_ORIGINS = 3  # a fault in fewer is the book's own, and no misreading
MOSTLY_FALLING = 0.6  # of the steps; no label makes such amounts cumulative
STILL_GROWING = 1.5  # a last link above this leaves no origin mature
LOWEST_MATURE_RATIO = 0.15
HIGHEST_MATURE_RATIO = 2
LEAST_LOSS_RATIO = 0.1  # of the origin with the most losses


def guessed_measure(line: ReadLine) -> Iterator[Doubt]:
    """Say that nothing named a table's measure. It may still be used."""
    for measure, figure in line.sources.items():
        column = figure.view.columns[figure.column]
        if column.grounds == "guessed" and column.role == measure:
            choices = [
                changing_columns(f"it is {loss}", option("measure", loss), {figure: {"role": loss}})
                for loss in sorted(LOSSES, key=lambda loss: loss != measure)
            ]
            text = f"{figure.view.grid.source} does not say what it holds, and was read as {measure}"
            yield Doubt(figure.view.question(text, choices), line)


def looks_incremental(line: ReadLine, as_it_is: Choice, options: ReadOptions) -> Iterator[Doubt]:
    """Cumulative amounts seldom fall with age."""
    triangle = line.triangle
    if options.incremental is not None:
        return
    losses = [loss for loss in LOSSES if loss in triangle.values]
    unsaid = [loss for loss in losses if not _is_believed_cumulative(line, loss)]
    falling = [loss for loss in unsaid if shapes.looks_incremental(triangle.known(loss), loss)]
    if len(falling) < len(losses) == len(LOSSES):
        paid, incurred = (np.nansum(triangle.known(loss)[:, -3:]) for loss in LOSSES)
        if paid / 2 <= incurred <= 2 * paid:
            return  # recoveries or releases, as the other measure bears out
    for loss in falling:
        figure = line.sources.get(loss) or line.sources["paid"]
        view = figure.view
        if view.table.listing or not is_cumulative(figure):
            continue
        text = f"{triangle.name}: {loss} amounts fall with age, so they look incremental, but were read as cumulative"
        in_steps, in_total = form_choices(view, [other for other in falling if other in view.table.cumulative])
        yield Doubt(view.question(text, [in_steps, replace(in_total, edit=as_it_is.edit)]), line, (loss,))


def _is_believed_cumulative(line: ReadLine, loss: str) -> bool:
    """Take the file's or the user's word, unless most steps fall. A column's heading speaks only for that column."""
    figure = line.sources.get(loss) or line.sources["paid"]
    view = figure.view
    named = [other for other in loss_figures(line) if says_cumulative(other.view.heading(other.column))]
    is_stated = view.table.grounds.get("cumulative", "stated") == "stated" and (figure in named or not named)
    return is_stated and shapes.share_falling(line.triangle.known(loss)) < MOSTLY_FALLING


def looks_like_ratios(line: ReadLine, as_it_is: Choice, _: ReadOptions) -> Iterator[Doubt]:
    """Loss ratios are far below the premium, and in the mature origins lie where percentages or fractions do."""
    triangle = line.triangle
    if triangle.premium is None:
        return
    for loss in (loss for loss in LOSSES if loss in line.sources):
        figure = line.sources[loss]
        highest = np.fmax.reduce(triangle.known(loss), axis=1)
        if figure.view.columns[figure.column].ratio_to or not (highest < LEAST_LOSS_RATIO * triangle.premium).all():
            continue
        mature = highest[: max(len(highest) // 2, 1)]
        for scale, kind in ((0.01, "percentages"), (1, "fractions")):
            if ((scale * mature > LOWEST_MATURE_RATIO) & (scale * mature < HIGHEST_MATURE_RATIO)).all():
                entries = {"ratio_to": "premium", "scale": scale}
                ratios = changing_columns(
                    f"they are {kind} of it", f"ratio_to: premium, scale: {scale}", {figure: entries}
                )
                text = f"{triangle.name}: {loss} is so far below the premium that it may be a ratio to it"
                yield Doubt(figure.view.question(text, [ratios, as_it_is]), line, (loss,))


def against_paid(line: ReadLine, as_it_is: Choice, options: ReadOptions) -> Iterator[Doubt]:
    """Incurred is paid plus case reserves, so it is seldom below paid, and ends near it."""
    triangle = line.triangle
    if not set(LOSSES) <= set(line.sources):
        return
    incurred = line.sources["incurred"]
    other_roles = [
        _incurred_is(incurred, "count", "incurred is a count of claims"),
        _incurred_is(incurred, "ignored", "it is to be left out"),
    ]
    times = incurred_over_paid(triangle)
    if not 1 / UNBELIEVABLE < times < UNBELIEVABLE:
        scale = 1000.0 ** -round(np.log10(times) / 3)
        scaled = changing_columns(
            f"it is to be multiplied by {scale:g}", f"scale: {scale:g}", {incurred: {"scale": scale}}
        )
        paid = line.sources["paid"]
        shares_a_column = paid.view is incurred.view and paid.column == incurred.column  # a scale would move both
        choices = [*other_roles, as_it_is] if shares_a_column else [scaled, *other_roles, as_it_is]
        question = incurred.view.question(in_different_units(triangle, times), choices)
        yield Doubt(question, line, ("incurred",))
    elif _is_below_throughout(triangle) and "incurred" not in options.columns:
        swapped = _swapping(line.sources["paid"], incurred)
        as_case = _incurred_is(incurred, "case", "incurred is case reserves alone")
        text = f"{triangle.name}: incurred is mostly below paid"
        question = incurred.view.question(text, [swapped, as_case, *other_roles, as_it_is])
        paid_total, incurred_total = _totals_in_common(triangle)
        could_be_swapped = paid_total < MOST_IF_SWAPPED * incurred_total
        yield Doubt(question, line, LOSSES if could_be_swapped else ("incurred",))


def is_mostly_below_paid(triangle: Triangle) -> bool:
    """Tell whether incurred is below paid in most of the cells where they differ, and in total."""
    case = triangle.known("incurred") - triangle.known("paid")
    paid_total, incurred_total = _totals_in_common(triangle)
    return bool((case < 0).sum() > MOSTLY * (np.abs(case) > 0).sum() and incurred_total < BELOW_PAID * paid_total)


def _is_below_throughout(triangle: Triangle) -> bool:
    """A misread column shows in most origins. Negative amounts are the book's own flaws, and show nothing."""
    paid, incurred = (triangle.known(loss) for loss in LOSSES)
    is_below = (incurred >= 0) & (incurred < paid)
    origins_below = is_below.any(axis=1).sum()
    is_widespread = origins_below >= max(FEWEST_ORIGINS, (paid > 0).any(axis=1).sum() / 2)
    is_usual = is_below.sum() > MOSTLY * (np.abs(incurred - paid) > 0).sum()
    return bool(is_widespread and is_usual and is_mostly_below_paid(triangle))


def _totals_in_common(triangle: Triangle) -> list[float]:
    """Add up paid, and incurred, over the cells that have both."""
    has_both = ~np.isnan(triangle.known("paid") + triangle.known("incurred"))
    return [float(triangle.known(loss)[has_both].sum()) for loss in LOSSES]


def _swapping(paid: Figure, incurred: Figure) -> Choice:
    """Make the choice that gives paid and incurred each other's roles."""
    if paid.view is incurred.view and not paid.view.table.across:
        how = columns_option({"paid": paid.view.heading(incurred.column), "incurred": paid.view.heading(paid.column)})
    else:
        how = f"role: incurred for the amounts at {paid.where}, and role: paid for those at {incurred.where}"
    return changing_measures("the two are swapped", how, {paid: "incurred", incurred: "paid"})


def _incurred_is(incurred: Figure, role: str, text: str) -> Choice:
    """Make the choice that gives another role to what was read as incurred."""
    view = incurred.view
    if view.table.across:
        how = f"role: {role}"
    elif role == "ignored":
        how = column_option("incurred", "")
    else:
        how = column_option(role, view.heading(incurred.column))
    return changing_measures(text, how, {incurred: role})


def incurred_over_paid(triangle: Triangle) -> float:
    """Give the ratio at the two last ages; or 1 if that cannot be told, as paid is nil or still growing fast."""
    if len(triangle.ages) < 3:
        return 1
    paid, incurred = (triangle.known(loss)[:, -2:] for loss in LOSSES)
    both = (paid > 0) & (incurred > 0)
    is_mature = both.all(axis=1) & (paid[:, 1] < STILL_GROWING * paid[:, 0])
    return float(incurred[both].sum() / paid[both].sum()) if is_mature.any() else 1


def in_different_units(triangle: Triangle, times: float) -> str:
    ratio = f"in the oldest origins incurred is {times:,.4g} times paid"
    return f"{triangle.name}: {ratio}, so they seem to be in different units"
