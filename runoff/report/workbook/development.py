"""One loss on a line's sheet: from its triangle, through link ratios and averages, to factors to ultimate."""

from dataclasses import dataclass

import numpy as np

from runoff.booking.estimates import Estimates
from runoff.core.tail import share_ahead
from runoff.report.workbook.formulas import BLANK, Formula, agree, call, either, is_number, or_else, products, span
from runoff.report.workbook.sheet import Columns, Sheet

FACTOR = ".4f"


@dataclass(frozen=True)
class Development:
    to_last_age: list[Formula]  # by age
    latest: list[Formula]  # by origin, as are the rest
    tail: list[Formula]
    to_ultimate: list[Formula]


def write_development(sheet: Sheet, estimates: Estimates, loss: str, spec: str) -> Development:
    triangle, developed, name = estimates.real, estimates.developed(loss), loss.capitalize()
    known, ladder = triangle.known(loss), developed.ladder
    pairs, ages = ~np.isnan(np.diff(known)), triangle.latest_age(loss)
    cells = _grid(
        sheet,
        estimates,
        f"{name}, cumulative{', in the money of today' * bool(estimates.choices.inflation)}",
        known,
        spec,
        True,
    )
    kept = _grid(
        sheet,
        estimates,
        f"{name} ratios in the averages: 1, or 0 to exclude",
        np.where(pairs, ladder.links, np.nan),
        ".0f",
        True,
    )
    formulas = [
        [either(row[d] > 0, row[d + 1] / row[d], BLANK) if has else np.nan for d, has in enumerate(own)]
        for row, own in zip(cells, pairs, strict=True)
    ]
    ratios = _grid(sheet, estimates, f"{name} link ratios, from each age", np.array(formulas, object), FACTOR, False)
    struck = {
        "type": "formula",
        "criteria": f"={kept[0][0].text}=0",
        "format": sheet.book.add_format({"font_strikeout": True}),
    }
    sheet.cells.conditional_format(f"{ratios[0][0].text}:{ratios[-1][-1].text}", struck)

    chosen, averages = getattr(estimates.choices, loss).average, {}
    columns, flags, links = (list(zip(*grid, strict=True)) for grid in (cells, kept, ratios))
    for kind in dict.fromkeys(["volume", "simple", chosen]):
        each = (_average(kind, columns[d], columns[d + 1], flags[d], links[d]) for d in range(len(flags)))
        averages[kind] = sheet.across(f"Average, {kind}", (or_else(average, BLANK) for average in each), FACTOR)
    typed = [
        np.nan if agree([mean], factor) else factor
        for mean, factor in zip(averages[chosen], ladder.factors, strict=True)
    ]
    over = sheet.across("Typed over", typed, FACTOR, "input")
    sheet.put(sheet.row - 1, len(over) + 2, "The last column is the tail.", look="note")
    tail = sheet.put(
        sheet.row - 1, len(over) + 1, 1 + developed.growth[triangle.calendar[:, -1] >= 0].mean(), FACTOR, "input"
    )
    picks = [either(is_number(own), own, mean) for own, mean in zip(over, averages[chosen], strict=True)]
    *factors, tail = sheet.across("Selected", [*picks, tail], FACTOR, "total")
    ahead = [call("PRODUCT", np.prod, span(factors[d:])) for d in range(len(factors))]
    to_last_age = sheet.across("To the last age", [*ahead, 1], FACTOR)
    sheet.across("To ultimate", [factor * tail for factor in to_last_age], FACTOR)

    table = Columns(sheet, f"{name} by origin", "Origin", triangle.origins)
    latest = table.add("Latest", [row[age] for row, age in zip(cells, ages, strict=True)], spec)
    tails = table.add(
        "Tail", _own_tails(table, tail, share_ahead(triangle, developed.pattern), developed.growth), FACTOR
    )
    whole = table.add("To ultimate", [to_last_age[age] * own for age, own in zip(ages, tails, strict=True)], FACTOR)
    return Development(to_last_age, latest, tails, whole)


def _grid(
    sheet: Sheet, estimates: Estimates, title: str, values: np.ndarray, spec: str, given: bool
) -> list[list[Formula]]:
    sheet.say(title, "title")
    sheet.across("Months", estimates.triangle.ages[: values.shape[1]], ".0f", "heading")
    rows = []
    for origin, own in zip(estimates.triangle.origins, values, strict=True):
        marked = ((each, given and not np.isnan(each)) for each in own)
        rows.append(
            [
                sheet.put(sheet.row, d, each, spec, "input" if mark else "plain")
                for d, (each, mark) in enumerate(marked, 1)
            ]
        )
        sheet.across(origin, [], "")
    return rows


def _average(
    kind: str,
    before: tuple[Formula, ...],
    after: tuple[Formula, ...],
    flags: tuple[Formula, ...],
    ratios: tuple[Formula, ...],
) -> Formula:
    if kind == "volume":
        return products(flags, after) / products(flags, before)
    used = np.array(
        [r.value for r, flag in zip(ratios, flags, strict=True) if flag.value == 1 and np.isfinite(r.value)]
    )

    def over_those_kept(name: str, value: float) -> Formula:
        return Formula(f"{name}({span(ratios).text},{span(flags).text},1)", value if len(used) else np.nan)

    mean = over_those_kept("AVERAGEIFS", used.sum() / max(len(used), 1))
    count = Formula(f'COUNTIFS({span(ratios).text},">-1E+99",{span(flags).text},1)', len(used))
    if kind == "geometric":
        each = [either(flag > 0, ratio, 1) for ratio, flag in zip(ratios, flags, strict=True) if ratio.value > 0]
        product = call("PRODUCT", lambda *values: np.prod(values), *each, 1)
        return call("POWER", pow, product, 1 / count)
    if kind == "medial":
        ends = over_those_kept("_xlfn.MAXIFS", used.max(initial=-np.inf)) + over_those_kept(
            "_xlfn.MINIFS", used.min(initial=np.inf)
        )
        return either(count > 2, (mean * count - ends) / (count - 2), mean)
    return mean


def _own_tails(table: Columns, tail: Formula, ahead: np.ndarray, growth: np.ndarray) -> list[Formula]:
    """An origin past the last age has only a part of the tail ahead, and a fitted tail differs by origin."""
    tails = [tail] * len(ahead)
    if not np.allclose(ahead, 1):
        tails = [1 + (tail - 1) * share for share in table.add("Share of the tail ahead", ahead, ".1%", "value")]
    if not agree(tails, 1 + growth):
        rest = table.add("Its own tail, more or less", 1 + growth - [each.value for each in tails], FACTOR, "input")
        tails = [usual + own for usual, own in zip(tails, rest, strict=True)]
    return tails
