"""Records on the grid of origins and ages."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence

from runoff.core.triangle import LOSSES
from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.development import ages_in_months, numbered_origin_months
from runoff.intake.origins import Origins, end_of, read_origins
from runoff.intake.read_options import UNIT_MONTHS, ReadOptions, column_option, option
from runoff.intake.records import Record
from runoff.intake.tables.table import Table

Cells = dict[tuple[int, int], Record]  # by origin start and age, in months


def origins_of(records: Sequence[Record], options: ReadOptions, notes: list[str]) -> Origins:
    first = {record.origin: record for record in reversed(records)}
    places = {origin: record.where_written("origin") for origin, record in reversed(first.items())}
    unit = next(filter(None, (table.unit("origin") for table in dict.fromkeys(r.table for r in records))), None)
    if not (unit or options.origin_unit or any(map(periods.is_period, places))):
        unit = numbered_origin_months(records, options)
        if unit is None:
            notes.append(f"The numbered origins were read as years ({option('origin_unit', 'quarters or months')}).")
    table = records[0].table
    valuations = {record.development for record in records}
    return read_origins(places, options, notes, unit, valuations, table.heading(table.columns["origin"]))


def placed_cells(
    records: Sequence[Record], origins: Origins, options: ReadOptions, notes: list[str]
) -> dict[str, Cells]:
    by_table: dict[Table, list[Record]] = defaultdict(list)
    for record in records:
        if record.development != "" or record.amount != "blank":
            by_table[record.table].append(record)
    cells: dict[str, Cells] = defaultdict(dict)
    for part in by_table.values():
        for record, age in zip(part, ages_in_months(part, origins, options, notes), strict=True):
            place = origins.starts[record.origin], age
            if age <= 0 and isinstance(record.amount, float) and record.amount:
                raise InputError(
                    f"{record.where}: this amount is valued before origin {origins.label(place[0])} begins"
                )
            other = cells[record.measure].get(place)
            if age <= 0 or (other and record.amount == "blank"):
                continue
            if other and other.amount != "blank":
                raise InputError(
                    f"duplicate cell: {record.measure} for origin {origins.label(place[0])} at {age} months is at "
                    f"{other.where} and at {record.where}. If these are different triangles, name the column that "
                    f"tells them apart ({column_option('line')}) or choose a sheet or cells (--sheet, --range). "
                    f"If the rows are claims or payments, to be added up, say so ({option('listing', '')})"
                )
            cells[record.measure][place] = record
    kept = _without_filler(cells, origins, notes)
    return (
        _revalued(kept, end_of(options.last_diagonal, origins, options, "last-diagonal"))
        if options.last_diagonal
        else kept
    )


def _without_filler(cells: dict[str, Cells], origins: Origins, notes: list[str]) -> dict[str, Cells]:
    """Drop what lies past the last diagonal with an amount other than zero: that is the future, however filled."""

    def last(by_place: Cells) -> int | None:
        return max((sum(at) for at, r in by_place.items() if r.has_amount), default=None)

    ends = {measure: last(by_place) for measure, by_place in cells.items()}
    overall = max(filter(None, ends.values()), default=None)
    kept = {}
    for measure, by_place in cells.items():
        end = ends[measure] if measure in LOSSES and ends[measure] else overall
        if any(isinstance(record.amount, float) for record in by_place.values()):
            kept[measure] = {at: record for at, record in by_place.items() if end is None or sum(at) <= end}
        dropped = {at: record for at, record in by_place.items() if end is not None and sum(at) > end}
        zeros = [at for at, record in dropped.items() if record.amount == 0]
        if len(zeros) > 2 and len(dates := set(map(sum, zeros))) == 1 and measure in LOSSES:
            notes.append(
                f"{dropped[zeros[0]].where}: the whole diagonal at "
                f"{periods.date_label(dates.pop(), origins.months)} is "
                "zero, and was taken as the future. If it holds formulas, recalculate and save the workbook."
            )
    return kept


def _revalued(cells: dict[str, Cells], date: int) -> dict[str, Cells]:
    """The last diagonal stands under the next full age, though it is valued at `date`."""
    written = max(map(sum, filled(cells)))
    before = max((sum(at) for at in filled(cells) if sum(at) < written), default=0)
    if not before < date <= written:
        ends = (periods.date_label(end, 12) for end in (before, written))
        raise InputError("last-diagonal must lie after {} and no later than {}".format(*ends))
    return {
        measure: {(s, age - (written - date) * (s + age == written)): r for (s, age), r in by_place.items() if s < date}
        for measure, by_place in cells.items()
    }


def filled(cells: dict[str, Cells]) -> list[tuple[int, int]]:
    return [at for by_place in cells.values() for at, record in by_place.items() if isinstance(record.amount, float)]


def even_ages(cells: dict[str, Cells], origins: Origins, as_of: int | None) -> tuple[int, ...]:
    """Evenly spaced ages. Cells between them are refused, unless they lie after the as-of date or the last diagonal."""
    placed, by_origin = filled(cells), defaultdict(set)
    _require_common_ages(cells)
    for start, age in placed:
        by_origin[start].add(age)
    gaps = Counter(b - a for ages in map(sorted, by_origin.values()) for a, b in itertools.pairwise(ages))
    longest_first = sorted(gaps, reverse=True)
    step = max(longest_first, key=gaps.__getitem__, default=origins.months)
    phase = Counter(age % step for _, age in placed).most_common(1)[0][0]
    regular = [(start, age) for start, age in placed if age % step == phase]
    last = max(map(sum, regular))
    odd = [(s, age) for s, age in placed if age % step != phase and not last < s + age < last + step]
    if (odd := [at for at in odd if as_of is None or sum(at) <= as_of]) or step not in UNIT_MONTHS.values():
        start, age = (odd or placed)[0]
        record = next(by_place[start, age] for by_place in cells.values() if (start, age) in by_place)
        raise InputError(
            f"{record.where}: ages must be 1, 3, 6 or 12 months apart throughout, but most here are {step} apart and "
            f"this one is {age} months. Only the last diagonal may be a part period. "
            f"If the unit is wrong, give it ({option('development_unit', 'UNIT')})"
        )
    return tuple(range(min(age for _, age in regular), max(age for _, age in regular) + 1, step))


def _require_common_ages(cells: dict[str, Cells]) -> None:
    ages = {measure: sorted({age for _, age in filled({measure: by_place})}) for measure, by_place in cells.items()}
    for a, b in itertools.combinations((measure for measure in ages if len(ages[measure]) > 1), 2):
        if not set(ages[a]) & set(ages[b]):
            first, second = (", ".join(map(str, ages[measure][:3])) for measure in (a, b))
            raise InputError(
                f"{next(iter(cells[b].values())).table.grid.source}: {a} is at ages {first} months and {b} "
                f"at {second}. "
                f"These ages never meet, so {a} and {b} are not of one valuation; correct the headings of one"
            )
