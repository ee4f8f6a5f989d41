"""The triangles to fit are chosen here, with a reason for each that is left out."""

from collections import Counter
from typing import Literal

import pandas as pd
from pydantic import PositiveFloat, PositiveInt

from runoff.core.settings_base import Options
from runoff.errors import InputError, listed
from runoff.intake.schedule_p import cycle_panel
from runoff.intake.schedule_p.screen import ScreenOptions, incomplete, rejection
from runoff.intake.tidy import KEY


class SelectSettings(Options):
    """The section `select` of params.yaml, which docs/pipeline.md describes."""

    panel: Literal["decades", "cycle"] = "decades"
    periods: tuple[str, ...] = ("1988-1997",)
    lines: tuple[str, ...] = ("CA", "PA", "WC", "OL")
    groups: tuple[str, ...] = ()
    min_lines: PositiveInt = 4
    screen: ScreenOptions | None = ScreenOptions()
    floor: PositiveFloat | None = 1


def candidates(table: pd.DataFrame, settings: SelectSettings) -> pd.DataFrame:
    """The triangles to choose from: those that were pulled, or for the cycle panel every run of ten origins in them."""
    if settings.panel == "decades":
        return table
    if "direct_premium" not in table:
        raise InputError("select.panel: cycle is a study of Schedule P, and this workspace reads your own files")
    return cycle_panel.windows(table)


def select(table: pd.DataFrame, settings: SelectSettings) -> pd.DataFrame:
    """One row for each triangle of the chosen periods and lines: its key, `selected` and `reason`.

    An empty list of periods or lines means all of them. Named groups replace the screen and `min_lines`.
    """
    for column, wanted in (("period", settings.periods), ("line", settings.lines), ("group", settings.groups)):
        present = list(table[column].unique())
        if absent := [value for value in wanted if value not in present]:
            raise InputError(f"select.{column}s names {listed(absent)}, but the data has only {listed(present, 8)}")
        if wanted and column != "group":
            table = table[table[column].isin(wanted)]
    passed: Counter[tuple[str, str]] = Counter()
    rows = [(*key, _reason(cells, settings, passed)) for key, cells in table.groupby(KEY, sort=False)]
    selection = pd.DataFrame(rows, columns=[*KEY, "reason"])
    if not settings.groups:
        lines = (selection["reason"] == "").groupby([selection["period"], selection["group"]]).transform("sum")
        few = (selection["reason"] == "") & (lines < settings.min_lines)
        selection.loc[few, "reason"] = f"the group passes in fewer than {settings.min_lines} lines"
    selection.insert(len(KEY), "selected", selection["reason"] == "")
    if not selection["selected"].any():
        commonest = selection["reason"].mode()[0]
        raise InputError(f"the settings under select leave no triangle; the commonest reason is: {commonest}")
    return selection


def _reason(cells: pd.DataFrame, settings: SelectSettings, passed: Counter[tuple[str, str]]) -> str:
    """Triangles arrive in ascending group code, and `passed` counts those through the screen so far."""
    period, line, group = (cells[column].iloc[0] for column in KEY)
    screen = settings.screen
    if settings.groups and group not in settings.groups:
        return "not in select.groups"
    if "direct_premium" not in cells:  # a user's own triangles are never screened
        return ""
    if settings.groups or screen is None:
        return incomplete(cells)
    if settings.panel == "cycle":
        return cycle_panel.rejection(cells)
    if reason := rejection(cells, screen):
        return reason
    passed[period, line] += 1
    if passed[period, line] <= screen.skip:
        return f"among the first {screen.skip} by group code"
    return "" if passed[period, line] <= screen.skip + screen.per_line else f"beyond {screen.per_line} by group code"
