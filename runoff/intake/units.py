"""Amounts whose labels say that they are in different units."""

from collections.abc import Mapping, Sequence

from runoff.errors import InputError
from runoff.intake.headers import scale_in
from runoff.intake.read_options import ReadOptions
from runoff.intake.records import Record

NAMES = {1: "units", 1000: "thousands", 10**6: "millions"}


def require_one_unit(
    records: Mapping[tuple[str, str], Sequence[Record]], options: ReadOptions, notes: list[str]
) -> None:
    """Within a triangle, and between those that are to be combined."""
    everywhere: dict[int, Record] = {}
    for part in records.values():
        columns = {
            (record.table, record.measure): record for record in part if record.measure in ("paid", "incurred", "case")
        }
        scales = {scale: record for record in columns.values() if (scale := _scale(record))}
        everywhere |= scales
        if len(scales) > 1:
            raise InputError(f"{_unlike(scales)}; put them in one unit")
    if len(everywhere) > 1 and (options.add or options.basis):
        raise InputError(f"{_unlike(everywhere)}; put them in one unit")
    if len(everywhere) > 1:
        notes.append(f"{_unlike(everywhere)}. A total over them would be wrong; put them in one unit.")


def _scale(record: Record) -> int | None:
    return next(filter(None, map(scale_in, (record.label, *record.table.labels))), None)


def _unlike(scales: Mapping[int, Record]) -> str:
    return ", and ".join(f"{r.measure} at {r.where} is labelled as in {NAMES[scale]}" for scale, r in scales.items())
