"""A workspace's triangles, settings and fits are loaded here, and the page's selections are booked from them."""

from collections.abc import Sequence
from functools import cache

from runoff.booking.book import Book
from runoff.booking.component_choices import Company
from runoff.booking.line import BookedLine
from runoff.booking.opening import Opening
from runoff.booking.selections_file import Selections
from runoff.closing.close import CLOSES
from runoff.core.listed_claims import ClaimSet
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff.fitting.settings import ModelKey
from runoff.intake import tidy
from runoff_workbench.data_files import FileStamp, file_stamp
from runoff_workbench.quick_fits import QuickFits
from tasks.execution.bookings import book_settings
from tasks.execution.earlier import EarlierValuations
from tasks.execution.recorded_fits import recorded_engine
from tasks.workspace import source_data
from tasks.workspace.folder import FIT_INDEX, READING, Workspace


class WorkspaceSnapshot:
    """All that a booking needs from a workspace, apart from the selections, as it was at one moment.

    It reads the input files themselves, so it never shows an earlier run's data. It writes nothing.

    Attributes:
        workspace: Where it was read from.
        triangles: One for each line that the settings select.
        line_names: The names that a section of selections.yaml may have.
        claim_sets: The claims of a listing that were looked up, so that selections can set them aside.
        earlier: Its closes and earlier runs.
    """

    def __init__(self, workspace: Workspace, claim_sets: Sequence[ClaimSet] = ()) -> None:
        self.workspace = workspace
        self._stamps = _input_stamps(workspace)
        self.claim_sets = tuple(claim_sets)
        if workspace.settings.pull.source == "cas":  # a page must not start a download
            table = tidy.read_table(workspace.existing("data/triangles.parquet"))
        else:
            table = source_data.pull_source(workspace, claim_sets).table
        selected_table = source_data.select_triangles(workspace, table)[0]
        self.triangles = workspace.triangles(selected_table)
        self.line_names = source_data.line_names(workspace, table)
        fit_index = workspace.read(FIT_INDEX) if (workspace.root / FIT_INDEX).exists() else None
        self._settings = book_settings(workspace, recorded_engine(fit_index))
        self._fits = QuickFits(workspace)
        self.earlier = EarlierValuations(workspace.root)
        self._opening = cache(self._read_opening)

    @property
    def is_current(self) -> bool:
        """Whether the settings, the data, the last run and the closes are still those that were read."""
        return _input_stamps(self.workspace) == self._stamps

    def book(self, selections: Selections) -> Book:
        """The workspace's lines under these selections."""
        return Book(self.triangles, selections, self._settings, self._fits, self.earlier)

    def opening(self, triangle: Triangle, line: BookedLine) -> Opening | None:
        """What the line stood at on the last valuation: its booking, or else the fit of its spread's model."""
        return self._opening(triangle, line.spread)

    def signed_reserves(self, triangle: Triangle, company: Company) -> dict[tuple[str, str], float] | None:
        """Each line's reserve at the close before this one's date, by group and name, in the company's currency."""
        close = self.earlier.last_close(triangle)
        if close is None:
            return None
        lines = close.in_currency_of(company).table("headline").query("not total")
        return {(row.group, row.line): row.reserve * row.exchange_rate for row in lines.itertuples()}

    def currency_faults(self, selections: Selections) -> list[str]:
        """Say why the lines cannot be added up under these selections, if they cannot."""
        try:
            self.book(selections).require_rates()
        except InputError as error:
            return [str(error)]
        return []

    def _read_opening(self, triangle: Triangle, spread: ModelKey) -> Opening | None:
        return self.earlier.opening_or_fit(triangle, spread, self.workspace.margin_basis())


def _input_stamps(workspace: Workspace) -> list[FileStamp | None]:
    """The stamps of the files that change with the settings, the data, a run that may have made a fit, or a close."""
    pull = workspace.settings.pull
    names = ("params.yaml", READING, FIT_INDEX, "results/booked_lines.csv", CLOSES, *pull.files, pull.premium)
    return [file_stamp(workspace.root / name) for name in names if name]
