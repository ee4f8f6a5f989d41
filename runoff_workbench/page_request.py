"""The body that the page sends with every request."""

from runoff.core.settings_base import Options
from runoff_workbench.close_routes import CloseRequest
from runoff_workbench.edit import Edit
from runoff_workbench.reading.request import ReadRequest
from runoff_workbench.valuation_routes import ValuationRequest


class PageRequest(Options):
    """One request of the page. The page holds its unsaved edits, and sends them all each time.

    Attributes:
        base: The digest of the selections.yaml that the edits are made to; empty for the file as it is now.
        edits: Every unsaved edit, oldest first.
        new: Whether the last edit is on trial, and so may still be refused.
        line: The name of the triangle to show; the first is shown if there is none of that name.
        measure: Whether to show paid, incurred or count; the line's first is shown if it has no such measure.
        tab: The one whose figures are wanted. With none, all are.
        every_line: Whether the forms show what is selected for every line.
        totals_only: Whether to leave the open line out of the answer, and work out one more of the other lines.
        folder: The name for a new workspace.
        reading: The state of the Read view.
        close: What the Close view sends.
        valuation: What the panel of the valuation sends.
    """

    base: str = ""
    edits: tuple[Edit, ...] = ()
    new: bool = False
    line: str = ""
    measure: str = ""
    tab: str = ""
    every_line: bool = False
    totals_only: bool = False
    folder: str = ""
    reading: ReadRequest = ReadRequest()
    close: CloseRequest = CloseRequest()
    valuation: ValuationRequest = ValuationRequest()
