"""One measure's link ratios, averages, selected factors and tail, as the reports and the workbench show them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from runoff.booking.estimates import Estimates
from runoff.core.triangle import Array
from runoff.methods.chain_ladder import Average, averaged, link_ratios
from runoff.methods.factors import Window, links_in_window, links_not_excluded
from runoff.methods.tails.expected import curve_at_the_links

SHADES = (0.75, 1.5, 3)  # robust deviations from the median, at which a ratio's shade deepens
LEAST_DEVIATION = 0.002  # so that ratios which differ only by rounding are not shaded
MAD_TO_SD = 1.4826  # for a normal distribution
USUAL_AVERAGES: list[tuple[Average, int | None]] = [
    ("volume", None),
    ("volume", 5),
    ("volume", 3),
    ("simple", None),
    ("simple", 5),
    ("medial", 5),
    ("geometric", None),
]


@dataclass(frozen=True, eq=False)
class AverageRow:
    """One of the usual averages of the ratios that are not excluded."""

    average: Average
    window: Window
    factors: Array

    @property
    def label(self) -> str:
        """Such as `volume, latest 5`."""
        if self.window.last:
            return f"{self.average}, last {self.window.last}"
        return f"{self.average}, latest {self.window.recent}" if self.window.recent else self.average


@dataclass(frozen=True, eq=False)
class TailCurve:
    """A tail beside the factors that lead up to it. Each array is by link, and runs on past the last age."""

    age: Array  # that the link starts from
    selected: Array
    curve: Array  # any line fitted to the selected factors, and then the factors in which the tail is paid


def factor_table(estimates: Estimates, measure: str) -> pd.DataFrame:
    """Link ratios by origin, with the usual averages of those kept, the selection and the factors to ultimate."""
    triangle = estimates.real
    selected = selected_factors(estimates, measure)
    ratios = link_ratios(triangle.known(measure))
    rows = {origin: row for origin, row in zip(triangle.origins, ratios, strict=True) if not np.isnan(row).all()}
    rows |= {row.label: row.factors for row in usual_averages(estimates, measure)}
    table = pd.DataFrame(rows, pd.Index(triangle.ages[:-1], name="age")).T.assign(tail=np.nan)
    table.loc["selected"] = selected
    table.loc["to ultimate"] = factors_to_ultimate(estimates, measure)
    return table


def usual_averages(estimates: Estimates, measure: str) -> list[AverageRow]:
    """The averages that are shown beneath a measure's link ratios.

    Where a diagonal holds ratios for only some of the ages, the short ones count ratios and not diagonals.
    """
    triangle = estimates.real
    known = triangle.known(measure)
    usable = links_not_excluded(triangle, estimates.choices.development(measure)) & ~np.isnan(np.diff(known))
    rows = []
    for average, count in USUAL_AVERAGES:
        window = Window(last=count) if triangle.step < triangle.origin_months else Window(recent=count)
        factors, _ = averaged(known, usable & links_in_window(triangle, window), average)
        rows.append(AverageRow(average, window, factors))
    return rows


def selected_factors(estimates: Estimates, measure: str) -> Array:
    """The selected factor of each link, and then the tail's."""
    return np.append(estimates.developed(measure).ladder.factors, estimates.tail_factor(measure))


def factors_to_ultimate(estimates: Estimates, measure: str) -> Array:
    """The factor from each age to ultimate, tail included."""
    return estimates.developed(measure).ladder.to_ultimate * estimates.tail_factor(measure)


def ratio_marks(estimates: Estimates, measure: str) -> Array:
    """Words that say how to show each link ratio, `(origin, link)`.

    `up1` to `down3` tell how far it is from the others of its age. It may also be `excluded`, or too `old` to count.
    """
    triangle = estimates.real
    choices = estimates.choices.development(measure)
    ratios = link_ratios(triangle.known(measure))
    shades = np.full(ratios.shape, "", object)
    for link, column in enumerate(ratios.T):
        seen = ~np.isnan(column)
        if seen.sum() > 2:
            shades[seen, link] = _shades(column[seen])
    age = np.where(links_in_window(triangle, choices), "", " old")
    use = np.where(links_not_excluded(triangle, choices), age, " excluded")
    return np.where(np.isnan(ratios), "", shades + use.astype(object))


def _shades(ratios: Array) -> list[str]:
    """A word for each ratio of one age, such as `up2`, by how far it is from their median; empty if it is near."""
    deviations = ratios - np.median(ratios)
    scale = max(MAD_TO_SD * np.median(np.abs(deviations)), deviations.std() / 2, LEAST_DEVIATION)
    depths = np.digitize(np.abs(deviations) / scale, SHADES).tolist()
    sides = np.where(deviations > 0, "up", "down")
    return [f"{side}{depth}" if depth else "" for side, depth in zip(sides, depths, strict=True)]


def tail_curve(estimates: Estimates, measure: str) -> TailCurve:
    """The points to draw for a measure's tail, which runs for as many links again as the triangle has."""
    triangle = estimates.triangle
    developed = estimates.developed(measure)
    inside = developed.ladder.factors
    tail = estimates.tail_factor(measure)
    reached = 1 + (tail - 1) * np.append(0, developed.pattern[:-1].cumsum())
    later = (reached[1:] / reached[:-1])[: len(inside)] if tail != 1 else np.zeros(0)
    return TailCurve(
        age=triangle.ages[0] + triangle.step * np.arange(len(inside) + len(later)),
        selected=np.append(inside, np.nan * later),
        curve=np.append(curve_at_the_links(triangle, estimates.tail_options(measure), inside), later),
    )
