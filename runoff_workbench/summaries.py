"""Each line's summary is remembered here for every set of selections tried, so that a click books one line alone."""

from dataclasses import dataclass

from runoff.booking.selections_file import Selections
from runoff.core.triangle import Triangle
from runoff.intake.lines import ceded_from
from runoff_workbench.line_review import LineReview, LineSummary, review_line
from runoff_workbench.snapshot import WorkspaceSnapshot


@dataclass(frozen=True)
class _Key:
    """What a line's summary depends on, within one snapshot: its name, and the selections that bear on it."""

    line: str
    selections: str


class LineSummaries:
    """The summaries of one `snapshot`'s lines. A long book is worked out a line at a time, so no click waits for it."""

    def __init__(self, snapshot: WorkspaceSnapshot) -> None:
        self._snapshot = snapshot
        self._known: dict[_Key, LineSummary] = {}
        self._ceded = {triangle.name: ceded_from(triangle, snapshot.triangles) for triangle in snapshot.triangles}

    def review(self, triangle: Triangle, selections: Selections, compare: bool) -> LineReview:
        """Book one line in full, and remember its summary."""
        review = review_line(self._snapshot, triangle, selections, compare)
        self._known.setdefault(self._key(triangle, selections), review.summary)
        return review

    def of(self, triangle: Triangle, selections: Selections) -> LineSummary:
        """One line's summary, which is worked out only if it is not known yet."""
        known = self._known.get(self._key(triangle, selections))
        return known or self.review(triangle, selections, compare=False).summary

    def known(self, selections: Selections, with_checks: bool = False) -> list[LineSummary | None]:
        """The summary of each line, or None for one that is still to be worked out, or still lacks its checks."""
        summaries = [self._known.get(self._key(triangle, selections)) for triangle in self._snapshot.triangles]
        return [summary if summary and (summary.checks or not with_checks) else None for summary in summaries]

    def work_out_next(self, selections: Selections, with_checks: bool = False) -> None:
        """Work out the first line that `known` lacks."""
        for triangle, summary in zip(self._snapshot.triangles, self.known(selections, with_checks), strict=True):
            if summary is None:
                review = review_line(self._snapshot, triangle, selections, compare=False, with_checks=with_checks)
                self._known[self._key(triangle, selections)] = review.summary
                return

    def _key(self, triangle: Triangle, selections: Selections) -> _Key:
        lines = filter(None, [triangle, self._ceded[triangle.name]])
        return _Key(triangle.name, repr([selections.fingerprint(line) for line in lines]))
