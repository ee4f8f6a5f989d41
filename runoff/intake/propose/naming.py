"""The measure, line, basis and unit that a table's titles, sheet or file give it are found here."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from runoff.errors import listed
from runoff.intake.amounts import DASHES
from runoff.intake.propose import headings as says
from runoff.intake.propose.columns import ROWS_TO_SAMPLE, Sample
from runoff.intake.propose.titles import labels_of
from runoff.intake.read_options import ReadOptions
from runoff.intake.reading.entries import FIGURES, LOSS_AMOUNTS, Table
from runoff.intake.reading.view import View
from runoff.intake.schedule_p.sources import line_of_file
from runoff.intake.shapes import SELDOM
from runoff.intake.vocabulary import WEAK
from runoff.intake.words import basis_in, without_basis, words

AXES = {"development", "dev", "age", "accident", "origin", "underwriting", "months"}  # a title of these names no line
SCHEDULE_P_PART = re.compile(r"(schedule[ _]p[\W_]+)?part[ _]?[23](?=[a-t]?\b)", re.I)  # what follows names the line
ASSUMPTION = re.compile(r"\d ?%|\b\d{1,3}([.,]\d+)?$")  # a title such as `Expected loss ratio: 65%` gives one figure
AVERAGE = re.compile(r"(?<!high )(?<!low )severit(y|ies)|\b(average|avg)[ _](paid|incurred|cost|claim)", re.I)
LARGEST_PERCENT = 500  # a loss ratio is seldom higher, so larger numbers are amounts


@dataclass(eq=False)
class Found:
    """A table that is being named.

    Attributes:
        view: The table so far.
        name: What the user calls its range, which is then all that names it.
        titles: Those that stand over it.
        inherited: Those that stand once over it and the tables before it.
        sheet_name: Its sheet's or file's name, with any abbreviation spelt out.
        measure: What its labels say that it holds.
        doubt: Why that is not clear, if it is not.
    """

    view: View
    name: str = ""
    titles: Sequence[str] = ()
    inherited: Sequence[str] = ()
    sheet_name: str = ""
    measure: str | None = None
    doubt: str = ""

    @property
    def labels(self) -> list[str]:
        """What may say what it holds, nearest first. The last is the name of the sheet or file."""
        return [self.name] if self.name else [*labels_of(self.view, self.titles)[:-1], self.sheet_name]

    @property
    def holds_losses(self) -> bool:
        view = self.view
        if view.table.listing or view.having("paid", "incurred", "count", "measure"):
            return bool(view.table.across or view.having("development") or view.table.listing)
        if view.having("premium") and not view.having("value"):
            return False
        return self.measure != "premium" and bool(view.table.across or view.having("development"))

    @property
    def holds_premium_alone(self) -> bool:
        if self.holds_losses or self.view.having("paid", "incurred", "count", "measure"):
            return False
        return self.measure == "premium" or bool(self.view.having("premium"))


def spelt_out(names: Sequence[str], name: str) -> str:
    """Spell out a sheet's name among `names`: `Pd` is paid beside `Incd`, and a line of business beside `BI`."""
    spelt = " ".join(WEAK.get(word.casefold(), word) for word in name.replace("_", " ").split())
    lines = {says.line_in(other).casefold() for other in names if says.measure_in(other)}
    fits = not says.measure_in(name) and says.measure_in(spelt) and says.line_in(spelt).casefold() in lines
    return spelt if fits else name


def name_measure(found: Found, is_alone: bool, options: ReadOptions) -> None:
    """Go by the nearest label. Those of a sheet's only table must agree; among several, some are their neighbours'."""
    view = found.view
    *near, sheet_name = found.labels
    labels = [*near, *reversed(found.inherited), sheet_name]
    named = _measures_named(labels)
    if view.having("premium") or any(map(says.says_ratio_to_premium, labels)):  # a title may speak of the premium
        named = {label: measure for label, measure in named.items() if measure != "premium"}
    binding = {label: measure for label, measure in named.items() if view.grid.is_sheet or label != sheet_name}
    if is_alone and _needs_a_measure(view) and len(set(binding.values())) > 1 and not options.measure:
        found.doubt = f"{listed(list(map(repr, binding)))} disagree on what the table holds"
    averages = list(filter(AVERAGE.search, found.labels))
    if averages and _needs_a_measure(view) and not options.measure:
        found.doubt = f"{averages[0]!r} suggests averages for a claim, and a reserve needs total amounts"
    weakly = [role for role in map(says.role_of, found.titles) if role in ("paid", "incurred")]
    found.measure = next(iter([*named.values(), *weakly]), None)
    is_loosely_named = found.measure is None or not view.grid.is_sheet or len(options.range) == 1
    is_overruled = is_loosely_named or (is_alone and len(set(binding.values())) > 1)
    if options.measure and is_overruled and found.measure != "premium":
        found.measure = options.measure


def with_measure(found: Found, default_measure: str, notes: list[str]) -> Table:
    """Give the table's amounts the role that its labels name. If they name none, it is a guess."""
    view = found.view
    values = view.having("value")
    if found.doubt or not _needs_a_measure(view):
        return view.table
    said = {word for label in found.labels for word in words(label)}
    is_booked = bool(said & {"estimate", "estimates", "ultimate"}) and view.table.across == "origins"
    is_booked |= "estimate" in said and not found.measure
    is_booked |= any("ibnr" in words(view.heading(c)) for c in view.having("ignored")) and "allocated" in said
    if found.measure != "paid" and (is_booked or re.search(r"schedule p\W+part 2", " ".join(found.labels), re.I)):
        notes.append(
            f"{view.grid.source} holds estimates of the ultimate, which include IBNR. They were read as incurred, "
            "so a reserve from them is only the expected change in those estimates."
        )
        return view.table.with_columns(values, role="incurred")
    if found.measure:
        return view.table.with_columns(values, role=found.measure)
    return view.table.with_columns(values, role=default_measure, grounds="guessed")


def with_units(found: Found) -> Table:
    """Add the basis, currency and unit that the labels give, and whether the amounts are ratios to premium."""
    view = found.view
    table = view.table
    titles = [*found.labels, *found.inherited]
    bases = set()
    currencies = set()
    for column in view.having(*FIGURES):
        heading = "" if column in view.across else view.heading(column)
        labels = [heading, *titles]
        bases.add(next(filter(None, map(basis_in, labels)), None))
        if view.columns[column].role in (*LOSS_AMOUNTS, "value") and column not in view.across[1:]:
            currencies.add(next(filter(None, map(says.currency_in, labels[: None if view.grid.is_sheet else -1])), ""))
            table = table.with_columns([column], unit=next(filter(None, map(says.unit_in, labels)), None))
            if _holds_ratios(view, column, labels if column in view.across else [heading]):
                table = table.with_columns([column], ratio_to="premium", unit=None)
    basis = bases.pop() if len(bases) == 1 else None
    currency = currencies.pop() if len(currencies) == 1 and not view.having("currency") else ""
    return table.with_(basis=basis, currency=currency)


def line_names(tables: Sequence[Found]) -> dict[Found, str]:
    """Give the line that a sheet's name, a file's name or a title gives, where that is what tells tables apart."""
    losses = [found for found in tables if found.holds_losses]
    names = {found: says.line_in(found.sheet_name) for found in tables}
    for found in losses:
        if SCHEDULE_P_PART.match(found.sheet_name) and (filed := _line_as_filed(found)) is not None:
            names[found] = filed
    other_lines = any(name and not says.is_total(name) for name in names.values())
    for found, name in names.items():
        if says.is_total(name) and not other_lines and (says.measure_in(found.sheet_name) or len(losses) == 1):
            names[found] = ""  # as for `Total incurred` beside `Paid`
    has_one_name = len({names[found].casefold() for found in losses}) == 1
    if has_one_name:
        only = names[losses[0]] if losses[0].view.grid.is_sheet else ""
        names = {found: only if found in losses else "" for found in tables}
    for found in tables:
        siblings = [other for other in losses if other.view.sheet is found.view.sheet]
        if found.name:
            names[found] = says.line_in(found.name) or names[found]
        elif _need_titles(siblings):
            titled = _titled(found, siblings)
            is_basis_alone = basis_in(titled) and not without_basis(titled)
            sheet_line = names[found] if is_basis_alone and not has_one_name else ""
            names[found] = f"{sheet_line} {titled}".strip() or names[found]
        if found.view.having("bulk"):
            names[found] = line_of_file(Path(found.view.grid.name)) or names[found]
    return names


def _holds_ratios(view: View, column: int, labels: list[str]) -> bool:
    """Go by percent signs; or by a label that is no further off than the measure's, if the numbers bear it out."""
    sample = Sample(view.grid, view.header, {}, view.rows[:ROWS_TO_SAMPLE])
    if any(label.endswith("%") for label in sample.labels(column)[:3]):
        return True
    for label in labels:
        if says.says_ratio_to_premium(label) and not ASSUMPTION.search(label):
            sizes = np.abs(np.concatenate([sample.numbers(each) for each in view.across or [column]]))
            return bool((sizes > LARGEST_PERCENT).sum() <= (sizes <= LARGEST_PERCENT).sum() * SELDOM)
        if says.measure_in(label):
            break
    return False


def _needs_a_measure(view: View) -> bool:
    return bool(view.having("value")) and not view.having("measure")


def _measures_named(labels: list[str]) -> dict[str, str]:
    """Give each label's measure. Words that only say when, such as `reported at year end`, count if no others do."""
    continued = [f"{label} {following}" for following, label in zip(["", *labels], labels, strict=False)]
    timeless = {}
    for label, with_next_row in zip(labels, continued, strict=True):
        phrases = [match.span() for match in says.OF_TIME.finditer(with_next_row) if match.start() < len(label)]
        starts = [0, *(stop for _, stop in phrases)]
        stops = [*(start for start, _ in phrases), len(label)]
        timeless[label] = " ".join(label[start:stop] for start, stop in zip(starts, stops, strict=True))
    named = {label: says.measure_in(says.RATIO_TO_PREMIUM.sub(" ", rest)) for label, rest in timeless.items()}
    if not any(named.values()):
        named = {label: says.measure_in(label) for label in labels[1:]}
    return {label: measure for label, measure in named.items() if measure}


def _line_as_filed(found: Found) -> str | None:
    """Give the line that a title of Schedule P names, which is the same in each of its parts."""
    for title in found.titles:
        if part := SCHEDULE_P_PART.match(title):
            return " ".join(word for word in title[part.end() :].split() if word not in DASHES)
    return None


def _need_titles(siblings: list[Found]) -> bool:
    """Tell whether the tables of one sheet are more than one for each measure, or are on several bases."""
    bases = {basis_in(" ".join((*found.inherited, *found.titles))) for found in siblings} - {""}
    return len(siblings) > len({found.measure for found in siblings}) or len(bases) > 1


def _titled(found: Found, siblings: list[Found]) -> str:
    """Give the lines in the titles that tell a table from its siblings; or else in its nearest title, or its corner."""

    def lines_in_titles(table: Found) -> list[str]:
        if filed := _line_as_filed(table):
            return [filed]
        titles = (*table.inherited, *table.titles)
        return [says.line_in(title) for title in titles if says.measure_in(title) or AXES.isdisjoint(words(title))]

    lines = lines_in_titles(found)
    of_siblings = [lines_in_titles(other) for other in siblings]
    telling = [line for line in lines if line and not all(line in others for others in of_siblings)]
    if telling and len(set(map(len, of_siblings))) == 1:
        return " ".join(dict.fromkeys(telling))
    if lines and lines[-1]:
        return lines[-1]
    corner = found.labels[0]
    corners_differ = found.view.across and len({other.labels[0] for other in siblings}) > 1
    return says.line_in(corner) if corners_differ and AXES.isdisjoint(words(corner)) else ""
