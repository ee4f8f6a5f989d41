"""Origins that are underwriting periods are told by their heading here."""

import re

from runoff.intake.apply.assemble import ReadLine
from runoff.intake.words import words

# In a heading's words, run together. `UW year`, `Year of account` and `Policy effective date` all say it.
UNDERWRITING = re.compile(
    r"underwriting|inception|policy|yearofaccount|^account(year|date)|^effective|^(uw|uy|yoa|py$|pyage|pydev)"
)


def is_by_underwriting(line: ReadLine) -> bool:
    """Tell whether the heading of a line's origins says that they are underwriting or policy periods."""
    for figure in line.sources.values():
        view = figure.view
        for column in view.side if view.table.across else view.having("origin"):
            if UNDERWRITING.search("".join(words(view.heading(column)))):
                return True
    return False
