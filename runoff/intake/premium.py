"""Premium by origin, and the triangle that it belongs to."""

from collections.abc import Sequence

import numpy as np

from runoff.core.triangle import Array, Triangle
from runoff.errors import InputError
from runoff.intake.grid import Cell
from runoff.intake.headers import basis_in, without_basis
from runoff.intake.origins import Origins
from runoff.intake.placing import origins_of
from runoff.intake.read_options import ReadOptions, column_option
from runoff.intake.records import Record

Key = tuple[str, str]  # group and line


def with_premium(records: dict[Key, list[Record]], notes: list[str]) -> dict[Key, list[Record]]:
    """The records of losses, each with the premium that is not labelled as fully but fits only them."""
    losses = {key: part for key, part in records.items() if not part or any(r.measure != "premium" for r in part)}
    loose = [key for key in records if key not in losses]
    for key in loose:
        fits = [other for other in losses if _fits(key, other)]
        business = {(group, without_basis(line)) for group, line in fits}
        rivals = len(loose) > 1 and not all(map(all, fits))
        if not fits:
            notes.append(f"There is premium for {' '.join(filter(None, key))}, but no losses of that name.")
        elif len(business) > 1 or (rivals and any(a and not b for a, b in zip(key, fits[0], strict=True))):
            raise InputError(
                f"{records[key][0].where}: cannot tell which triangle this premium belongs to; "
                "name the line or group in both tables"
            )
        losses |= {other: losses[other] + records[key] for other in fits if losses[other]}
    return losses


def _fits(premium: Key, losses: Key) -> bool:
    ours, theirs = ((group, without_basis(line).casefold(), basis_in(line)) for group, line in (premium, losses))
    return all(not a or not b or a == b for a, b in zip(ours, theirs, strict=True))


def premium_by_origin(
    records: Sequence[Record], starts: list[int], origins: Origins, options: ReadOptions
) -> Array | None:
    """Premium may be repeated on each row of an origin, or stand on one row beside blanks or zeros."""
    records = [record for record in records if isinstance(record.amount, float)]
    if not records:
        return None
    known: dict[Cell, int] = dict(origins.starts)
    if any(record.origin not in known for record in records):
        month = min(starts) % 12 + 1 if origins.split else options.year_start
        own = origins_of(records, options.model_copy(update={"year_start": month}), [])
        if own.months != origins.months:
            raise InputError(f"{records[0].where}: premium is by another length of origin than the losses")
        known |= own.starts
    found: dict[int, Record] = {}
    for record in records:
        other = found.setdefault(known[record.origin], record)
        if not other.amount:
            found[known[record.origin]] = record
        elif record.amount and record.amount != other.amount:
            raise InputError(
                f"origin {origins.label(known[record.origin])} has two premiums: {other.amount:,} at {other.where} and "
                f"{record.amount:,} at {record.where}"
            )
    return np.array([found[start].amount if start in found else np.nan for start in starts], float)


def require_premium_positive(triangle: Triangle) -> None:
    if triangle.premium is not None and (triangle.premium <= 0).any():
        w = int((triangle.premium <= 0).argmax())
        raise InputError(
            f"premium must be positive, and is {triangle.premium[w]:,g} for origin {triangle.origins[w]} of "
            f"{triangle.name}; correct it, or read the file without premium ({column_option('premium', '')})"
        )
