"""Each column of a block gets its role here: by its heading, as far as what it holds bears that out."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from runoff.core.triangle import Array
from runoff.intake import periods
from runoff.intake.amounts import BLANKS, AmountReader, has_number, possible_marks
from runoff.intake.grid import UNCALCULATED, Cell, Grid, text
from runoff.intake.propose import headings as says
from runoff.intake.propose.blocks import Block
from runoff.intake.propose.roles import Headings, Roles, headings_in, plain_periods, without
from runoff.intake.read_options import ReadOptions
from runoff.intake.reading.entries import FIGURES, NAMING, Column
from runoff.intake.reading.view import heading_of
from runoff.intake.vocabulary import WEAK
from runoff.intake.words import basis_in, words

ROWS_TO_SAMPLE = 5000
OPTIONAL = ("count", "case", "closed", "open", "currency", "status", "close_date", "report_date", "claimant", "event")
MOST_OF_PAID = 0.5  # incurred is never a smaller share of paid than this
GARBLED = re.compile(rf"^#|\d|^inf(inity)?$|{re.escape(UNCALCULATED)}", re.I)  # an error, or an age that is mistyped
PART_OF_A_YEAR = re.compile(rf"(qtr|[qthm])? ?(0?[1-9]|1[0-2])q?|({'|'.join(periods.MONTHS)})[a-z]*\.?", re.I)


@dataclass(frozen=True)
class Sample:
    """A table's headings, and enough of its `rows` to tell what each column holds."""

    grid: Grid
    header: range
    headings: Headings
    rows: Sequence[int]

    def cells(self, column: int) -> list[Cell]:
        return [self.grid.at(row, column) for row in self.rows]

    def labels(self, column: int) -> list[str]:
        """List the column's distinct values, in order."""
        return list(dict.fromkeys(filter(None, map(text, self.cells(column)))))

    def numbers(self, column: int) -> Array:
        """Give the column's amounts, with NaN for any other cell."""
        marks = possible_marks(self.cells(column), self.grid.delimiter)
        reader = AmountReader(marks[0] if marks else None, takes_percent=True)
        return np.array([reader.number_or_nan(value) for value in self.cells(column)])

    def count_of_numbers(self, column: int) -> int:
        return int(np.isfinite(self.numbers(column)).sum()) + self.cells(column).count(UNCALCULATED)

    def entry(self, column: int, role: str, **entries: object) -> Column:
        return Column.model_validate({"role": role, "heading": heading_of(self.grid, self.header, column), **entries})


def columns_beside_ages(grid: Grid, block: Block, is_turned: bool, options: ReadOptions) -> dict[int, Column]:
    """Describe a wide block. Its amounts get the role `value`, until its measure is known."""
    sample = _sample(grid, block)
    # Beside ages, a column such as `Paid` is a result and not a part of the triangle.
    roles = {role: columns for role, columns in block.roles.items() if role in ("premium", "measure", *NAMING)}
    if block.side is not None:
        roles["origin"] = [block.side]
        if "line" not in roles and "line" not in options.columns:
            roles |= _unnamed_labels(sample, block)
    across = _with_every_age(sample, block)
    roles = with_telling_labels(sample, roles, [c for c in block.columns if c not in across])
    columns = chosen_columns(sample, roles, options)
    if block.side is not None and is_turned:
        columns[block.side] = sample.entry(block.side, "development")
    elif block.side is not None:
        rivals = [c for c in range(block.side + 1, across[0]) if c not in columns]
        columns |= _year_and_part(sample, "origin", [block.side, *rivals])
    amounts = Column(role="value")
    before = sample.headings.get(across[0] - 1, "")
    if is_turned and across[0] - 1 not in columns and says.is_prior(before):
        across.insert(0, across[0] - 1)
        amounts = amounts.with_(labels={before: "prior"})
    return columns | dict.fromkeys(across, amounts)


def columns_of_long_table(grid: Grid, block: Block, options: ReadOptions) -> dict[int, Column]:
    sample = _sample(grid, block)
    roles = with_telling_labels(sample, _with_counts(sample, block.roles, options), block.columns)
    pairs: dict[int, Column] = {}
    for role in ("origin", "development"):
        loose = [column for column in plain_periods(sample.headings) if column not in pairs]
        if pair := _year_and_part(sample, role, list(dict.fromkeys([*roles.get(role, ()), *loose]))):
            pairs |= pair
            roles = without(roles, [*roles[role], *pair])
    if len(roles.get("development", ())) > 1:
        roles["development"] = [_best_development(sample, roles["development"], block)]
    if {"paid", "incurred"} & set(roles):
        roles.pop("value", None)
    empty = [column for role in NAMING for column in roles.get(role, ()) if not sample.labels(column)]
    columns = chosen_columns(sample, without(roles, empty), options) | pairs
    for column in set(columns) & set(block.roles.get("incurred", ())):
        if columns[column].role == "count":
            columns[column] = columns[column].with_(grounds="confirmed")
    return columns


def chosen_columns(sample: Sample, roles: Roles, options: ReadOptions) -> dict[int, Column]:
    """Give each role to one column, for each basis. Rivals that no plain preference settles are all `guessed`."""
    bases = _bases(sample, roles, options)
    if any(says.currency_in(sample.headings[column]) for role in FIGURES for column in roles.get(role, ())):
        roles = without(roles, roles.get("currency", []))  # the amounts have been converted from those currencies
    columns: dict[int, Column] = {}
    for role, candidates in roles.items():
        for basis in dict.fromkeys(bases.get(column) for column in candidates):
            rivals = [column for column in candidates if bases.get(column) == basis]
            is_stated = role in options.columns or (role == "line" and bool(options.by))
            rivals = rivals if is_stated else _preferred(sample.headings, rivals, options)
            grounds = "stated" if is_stated or len(rivals) == 1 else "guessed"
            if grounds == "stated" or role not in OPTIONAL:
                columns |= {column: sample.entry(column, role, grounds=grounds, basis=basis) for column in rivals}
    return columns


def with_telling_labels(sample: Sample, roles: Roles, columns: Sequence[int]) -> Roles:
    """Find a column that holds nothing but bases, or nothing but currencies, whatever it is called."""
    tests: dict[str, Callable[[str], object]] = {
        "basis": lambda label: basis_in(label) and not says.measure_in(label),
        "currency": says.CURRENCY_CODE.fullmatch,
    }
    taken = {column for role, rivals in roles.items() if role != "measure" for column in rivals}
    for column in (column for column in columns if column not in taken):
        labels = sample.labels(column)
        for role, fits in tests.items():
            if role not in roles and labels and all(map(fits, labels)):
                roles = without(roles, [column]) | {role: [column]}
    return roles


def _sample(grid: Grid, block: Block) -> Sample:
    rows = [row for row in block.rows if _is_labelled(grid, block, row)] or block.rows
    spread = rows[:: len(rows) // ROWS_TO_SAMPLE + 1]
    columns = range(min(block.columns.start, block.side or 0), block.columns.stop)
    headings = headings_in(grid, block.header, columns)
    own_headings = {column: headings[column] for column in columns if column in block.columns or column == block.side}
    return Sample(grid, block.header, own_headings, spread)


def _is_labelled(grid: Grid, block: Block, row: int) -> bool:
    """Tell whether a row has an origin or an age, or a quarter of a year that is written only once."""
    if block.side is None or periods.is_development(grid.at(row, block.side)):
        return True
    beside = block.side + 1
    is_part = beside not in block.across and PART_OF_A_YEAR.fullmatch(text(grid.at(row, beside))) is not None
    return is_part and grid.at(row, block.side) == ""


def _bases(sample: Sample, roles: Roles, options: ReadOptions) -> dict[int, str]:
    """Give the basis of each column, where those of one measure differ in it.

    Beside a column that is ceded or net, one that does not say is gross. Premium that does not say serves all.
    """

    def said(columns: Sequence[int]) -> dict[int, str]:
        return {column: basis_in(sample.headings[column]) for column in columns}

    losses = said([column for role in FIGURES for column in roles.get(role, ())])
    premiums = said(roles.get("premium", ()))
    if any(len(set(said(roles.get(role, ())).values())) > 1 for role in FIGURES):
        named = losses | (premiums if any(premiums.values()) else {})
    elif len(set(premiums.values())) > 1 and (options.basis or not losses):
        named = premiums
    else:
        named = {}
    return {column: basis or "gross" for column, basis in named.items()}


def _preferred(headings: Headings, rivals: list[int], options: ReadOptions) -> list[int]:
    preferences: list[Callable[[str], bool]] = [
        lambda heading: says.says_incremental(heading) == bool(options.incremental),
        lambda heading: not says.says_ratio_to_premium(heading),
        lambda heading: not says.is_weak(heading) and "start" not in words(heading),
        lambda heading: says.YEARLY.isdisjoint(words(heading)),
        lambda heading: "written" not in words(heading) and words(heading) != ["type"],
        lambda heading: not "".join(words(heading)).endswith("name"),
    ]
    for is_preferred in preferences:
        rivals = [column for column in rivals if is_preferred(headings[column])] or rivals
    return rivals


def _with_counts(sample: Sample, roles: Roles, options: ReadOptions) -> Roles:
    """Tell counts from amounts by their numbers, where a heading such as `Reported` or `Closed` could be either."""

    def is_whole(column: int) -> bool:
        numbers = sample.numbers(column)
        return bool(np.nansum(numbers) > 0 and np.nansum(numbers % 1) == 0)

    def size(column: int) -> float:
        return float(np.nansum(np.abs(sample.numbers(column))))

    def says_only(column: int, state: str) -> bool:
        heading = re.sub(r"(?i)^# ?(of )?(?=claims$)", "reported ", sample.headings[column])
        said = {WEAK.get(word, word) for word in says.heading_words(heading)}
        return state in said and said <= {state, "claims", "claim", "cumulative", "cum", "total", "to", "date"}

    if "count" not in roles and "count" not in options.columns and "incurred" not in options.columns:
        for column in (column for column in sample.headings if says_only(column, "reported")):
            losses = [other for other in roles.get("paid") or roles.get("incurred", []) if other != column]
            if losses and is_whole(column) and size(column) < MOST_OF_PAID * max(map(size, losses)):
                roles = without(roles, [column]) | {"count": [column]}
                break
    for state in ("closed", "open"):
        if "count" in roles and state not in roles and state not in options.columns:
            counts = [column for column in sample.headings if says_only(column, state) and is_whole(column)]
            if counts and size(counts[0]) <= size(roles["count"][0]):
                roles = roles | {state: counts}
    return roles


def _year_and_part(sample: Sample, role: str, columns: list[int]) -> dict[int, Column]:
    """Find a year in one column and its quarter or month in another, which give a period together."""
    years = [c for c in columns if sample.labels(c) and all(re.fullmatch(periods.YEAR, v) for v in sample.labels(c))]
    parts = [
        column
        for column in columns
        if says.months_in(sample.headings.get(column, ""), role) in (1, 3, 6) or not sample.headings.get(column)
        if len(sample.labels(column)) > 1 and all(map(PART_OF_A_YEAR.fullmatch, sample.labels(column)))
        if not re.search(says.LAG, "".join(words(sample.headings.get(column, ""))))
    ]
    if not years or not parts:
        return {}
    return {column: sample.entry(column, role, grounds="confirmed") for column in (years[0], parts[0])}


def _best_development(sample: Sample, columns: list[int], block: Block) -> int:
    """Of a lag and a valuation date, take the one that tells the most cells apart; then a full date; then the lag."""
    origins = sample.cells(block.roles["origin"][0])

    def merit(column: int) -> tuple[int, bool, bool]:
        first = periods.any_moment(sample.cells(column)[0])
        cell_count = len(set(zip(origins, sample.cells(column), strict=True)))
        return cell_count, first is not None and first.months < 12, first is None

    return max(columns, key=merit)


def _unnamed_labels(sample: Sample, block: Block) -> Roles:
    """Find a column with no heading, before the origins, that names measures or tells repeated origins apart."""
    assert block.side is not None
    before = range(block.columns.start, block.side)
    unnamed = [column for column in before if not sample.headings[column] and sample.labels(column)]
    if len(unnamed) != 1:
        return {}
    names_measures = all(says.measure_in(label) and not says.line_in(label) for label in sample.labels(unnamed[0]))
    if names_measures and "measure" not in block.roles:
        return {"measure": unnamed}
    return {"line": unnamed} if len(sample.labels(block.side)) < len(sample.rows) else {}


def _with_every_age(sample: Sample, block: Block) -> list[int]:
    """Add to the ages any column of amounts whose heading is blank or garbled, so that it is read or refused."""
    first = block.across[0]
    last = block.across[-1]
    across = []
    for column in range(max(first - 1, 0), last + 2):
        heading = heading_of(sample.grid, block.header, column)
        is_beyond_side = block.side is None or block.side < column
        if column in block.across or (first < column < last and not heading):
            across.append(column)
        elif block.header and is_beyond_side and (count := sample.count_of_numbers(column)):
            fits_staircase = column < last or count <= sample.count_of_numbers(last)
            is_merged = not heading and block.across[1] - first > 1
            is_newest = column > last and _is_newest(sample, block, column)
            is_garbled = _is_garbled(heading) and fits_staircase and not _is_headed_higher_up(sample, column)
            if is_garbled or is_merged or is_newest:
                across.append(column)
    return across


def _is_garbled(heading: str) -> bool:
    if says.is_prior(heading) or periods.age(heading):
        return False
    return heading.casefold() in BLANKS or GARBLED.search(heading) is not None


def _is_headed_higher_up(sample: Sample, column: int) -> bool:
    """Tell whether a column's heading stands in the row above the header, as that of a cell merged downwards does."""
    row = sample.header.start
    return row > 0 and sample.grid.at(row, column) == "" and sample.grid.at(row - 1, column) != ""


def _is_newest(sample: Sample, block: Block, column: int) -> bool:
    """Tell whether a column after valuation dates has an origin to itself, as one headed `2025 YTD` has."""
    grid = sample.grid
    header = block.header[-1]
    if not periods.is_period(grid.at(header, block.across[-1])) or says.is_total(grid.at(header, column)):
        return False
    return any(
        has_number(grid.at(row, column)) and not any(has_number(grid.at(row, other)) for other in block.across)
        for row in sample.rows
    )
