"""This module finds dates in cells, titles and file names, however they are written."""

import calendar
import datetime
import re
from collections.abc import Iterator

from runoff.intake.grid import Cell, text
from runoff.intake.periods import moment, year_month

# Words that label a value as a date.
DATE_LABEL = re.compile(r"date|datum|stichtag|fecha|valuation|as[ _-]?(of|at)(?![a-z])", re.I)
# Words that bring in some other date than the curve's own.
OTHER_DATE_LABEL = re.compile(
    r"publi[sc]|download|updated|created|printed|extracted|retrieved|settle|payment|expir|previous|prior", re.I
)

_YEAR = r"(?:19|20)\d\d"
_MONTH = r"(?:0[1-9]|1[0-2])"
_DAY = r"[0-3]?\d(?:st|nd|rd|th)?"
_MONTH_NAME = (
    r"(?<![a-z])(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_GAP = r"[ .,/-]{0,2}"
_DATE_FORMS = (
    rf"{_YEAR}[./-]\d\d?[./-]\d\d?",  # 2023-12-31
    rf"\d\d?[./-]\d\d?[./-]{_YEAR}",  # 31.12.2023, 12/31/2023
    r"\d\d?/\d\d/\d\d|\d\d?/[23]\d/\d\d|\d\d\.\d\d\.\d\d",  # 31/12/23, 6/30/23
    rf"{_YEAR}{_MONTH}(?:[0-3]\d)?",  # 20231231, 202312
    rf"(?:[23]\d{_MONTH}|{_MONTH}[23]\d){_YEAR}",  # 31122023, 12312023
    rf"{_DAY}{_GAP}{_MONTH_NAME}{_GAP}(?:{_YEAR}|\d\d)",  # 31 December 2023, 31-Dec-23
    rf"{_MONTH_NAME}{_GAP}(?:{_DAY}[ ,-]+)?{_YEAR}",  # December 31, 2023; Dec 2023
    rf"{_YEAR}[/-]{_MONTH}|{_MONTH}[/-]{_YEAR}",  # 2023-12, 12/2023
    rf"{_YEAR}[ -]?q[1-4]|(?<![a-z])q[1-4][ -]?{_YEAR}",  # 2023Q4, Q4 2023
    rf"(?<![a-z])(?:ye|year[ -]end)[ -]?{_YEAR}",  # YE2023; a bare year could be that of the file's making
)
# Any of those forms, unless it is part of a longer number.
DATE_IN_TEXT = re.compile(rf"(?<!\d)(?<!\d[.,])(?:{'|'.join(_DATE_FORMS)})(?!\d)")
WORDS_IN_A_LABEL = 2  # in running text, so many words before a date say what it is the date of, as in "published on"


def as_date(value: Cell) -> datetime.date | None:
    """Return the day that a whole cell names, if any. A month, a quarter or a year stands for its last day."""
    period = moment(value) or moment(value, "mdy")
    if period is None:
        return None
    year, month = year_month(period.start + period.months - 1)
    last_day = calendar.monthrange(year, month)[1]
    return datetime.date(year, month, period.day or last_day)


def dates_in(value: Cell, label: str = "") -> list[datetime.date]:
    """Return the dates in a cell or a name that could be a curve's own.

    Args:
        value: The cell or the name.
        label: Its heading, or the cell to its left. Only that can show that a bare year or a spreadsheet's serial
            number is a date, or that the date is of something else, such as a download.
    """
    # A label that holds a date itself is about that date, and not about this value.
    if OTHER_DATE_LABEL.search(label) and not dates_in(label):
        return []
    if DATE_LABEL.search(label):
        date = as_date(value)
        if date:
            return [date]
    return list(_dates_in_text(text(value)))


def _dates_in_text(written: str) -> Iterator[datetime.date]:
    """Yield the dates in running text, except those that follow a word such as `published`."""
    written = written.casefold().replace("_", "-")
    end_of_last_date = 0
    for match in DATE_IN_TEXT.finditer(written):
        words_before = re.findall(r"[a-z]+", written[end_of_last_date : match.start()])
        label = " ".join(words_before[-WORDS_IN_A_LABEL:])
        end_of_last_date = match.end()
        date = as_date(_tidy_date(match[0]))
        if date and not OTHER_DATE_LABEL.search(label):
            yield date


def _tidy_date(written: str) -> str:
    """Put a date from running text into a form that `as_date` knows."""
    if re.search("[a-z]", written):  # "31st-dec-23" becomes "31 dec 23", and "ye2023" becomes "2023"
        without_affixes = re.sub(r"(?<=\d)(st|nd|rd|th)|^(ye|year[ -]end)(?![a-z])", "", written)
        return re.sub(r"[ .,/-]+", " ", without_affixes).strip()
    if as_date(written) is None:  # "31122023" becomes "31-12-2023"
        return re.sub(r"^(\d\d)(\d\d)(\d{4})$", r"\1-\2-\3", written)
    return written
