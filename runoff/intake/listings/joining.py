"""Several listings as one."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from runoff.core.triangle import Array
from runoff.errors import InputError
from runoff.intake import periods
from runoff.intake.headers import basis_in, line_in
from runoff.intake.listings import parsing
from runoff.intake.listings.entries import Entries, entries_of
from runoff.intake.listings.sources import Listing
from runoff.intake.read_options import ReadOptions, option

PARTS_OF_ONE = r"[\d\W]+|q\d|h\d|ytd|part|page|extract|transactions?|listing|snapshot|as|at|all"


def joined(
    source: str, listings: list[Listing], options: ReadOptions, notes: list[str]
) -> tuple[Entries, Array | None, Array | None]:
    """All their rows, with a number for each claim and for each claimant, where those are named."""
    lines = _lines(listings, options)
    parts = [entries_of(listing, line, options, notes) for listing, line in zip(listings, lines, strict=True)]
    rows, claims = _joined(source, parts), _claims(listings, parts)
    if len(parts) > 1 and claims is not None:
        _require_no_overlap(source, rows, parts, claims)
    if not all("part" in listing.columns for listing in listings):
        return rows, claims, None
    return rows, claims, parsing.identifiers(listings, "part")[np.concatenate([part.kept for part in parts])]


def _lines(listings: list[Listing], options: ReadOptions) -> list[str]:
    """What sheets' names and the headings say, where that tells the listings apart. A date in a name does not."""

    def of_sheet(listing: Listing) -> str:
        said = line_in(listing.head.name).split() if listing.head.is_sheet and "line" not in listing.columns else []
        rest = (word for word in said if not basis_in(word) and not periods.is_period(f"{word} 2000"))
        return " ".join(word for word in rest if not re.fullmatch(PARTS_OF_ONE, word, re.I))

    sheets = list(map(of_sheet, listings))
    bases = ["" if "basis" in each.columns else each.basis or basis_in(each.head.name) for each in listings]
    by_sheet, by_basis = len(set(sheets)) > 1 and all(sheets), len(set(bases)) > 1 or bool(options.basis)
    return [f"{sheet * by_sheet} {basis * by_basis}".strip() for sheet, basis in zip(sheets, bases, strict=True)]


def _require_no_overlap(source: str, rows: Entries, parts: list[Entries], claims: Array) -> None:
    amounts = np.nansum(list(rows.amounts.values()), axis=0)
    file = np.repeat(np.arange(len(parts)), [len(part.month) for part in parts])
    table = pd.DataFrame(
        {"claim": claims, "triangle": rows.triangle, "day": rows.order, "amount": amounts, "file": file}
    )
    if twice := int(table[amounts != 0].drop_duplicates().duplicated(["claim", "triangle", "day", "amount"]).sum()):
        raise InputError(
            f"{source} overlap: {twice:,} row(s) of one have the claim, date and amount of a row of another; "
            f"remove them, or read one ({option('sheet', 'NAME')})"
        )


def _joined(source: str, parts: list[Entries]) -> Entries:
    """Several files, such as one for each snapshot, as one. Names that differ only in case are one triangle."""
    if len({(tuple(part.amounts), part.finest, tuple(part.dates)) for part in parts}) > 1:
        raise InputError(f"{source} do not have the same columns, so they cannot be read as one listing")
    names: dict[tuple[str, ...], tuple[str, str]] = {}
    for part in parts:
        for code in np.flatnonzero(np.bincount(part.triangle)):
            names.setdefault(tuple(map(str.casefold, part.names[code])), part.names[code])
    position = {key: number for number, key in enumerate(names)}

    def codes(part: Entries) -> Array:
        return np.array([position.get(tuple(map(str.casefold, name)), 0) for name in part.names], np.int32)[
            part.triangle
        ]

    def whole(arrays: list[Array]) -> Array:
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)

    return replace(
        parts[0],
        names=list(names.values()),
        triangle=whole(list(map(codes, parts))),
        origin=whole([part.origin for part in parts]),
        month=whole([part.month for part in parts]),
        order=whole([part.order for part in parts]),
        amounts={measure: whole([part.amounts[measure] for part in parts]) for measure in parts[0].amounts},
        dates={role: whole([part.dates[role] for part in parts]) for role in parts[0].dates},
    )


def _claims(listings: list[Listing], parts: list[Entries]) -> Array | None:
    if not all("claim" in listing.columns for listing in listings):
        return None
    claims, kept = parsing.identifiers(listings, "claim"), np.concatenate([part.kept for part in parts])
    if (blank := kept & (claims < 0)).any():
        row = int(blank.argmax())
        for listing, part in zip(listings, parts, strict=True):
            if row < len(part.kept):
                raise InputError(
                    f"{listing.where(row, 'claim')}: the claim is blank; fill it in, or use --column claim="
                )
            row -= len(part.kept)
    return claims[kept]
