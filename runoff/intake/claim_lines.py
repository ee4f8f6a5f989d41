"""A listing's lines are cut claim by claim here, and what a cap or a named set of claims holds of each is recorded.

This follows the checks of sense and the matching of premium, which therefore see only whole lines.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from runoff.core.listed_claims import ClaimSet, ClaimsOfOrigin, ListedClaims
from runoff.core.triangle import LOSSES, MEASURES, Array, Triangle
from runoff.errors import InputError, listed
from runoff.intake.apply.listing.bands import Band, bands_of, movements_in
from runoff.intake.apply.listing.ledger import Movements
from runoff.intake.apply.listing.named import members_of
from runoff.intake.apply.listing.sums import SummedListing, cumulative
from runoff.intake.layer import Layer
from runoff.intake.lines import EVERY, is_wanted
from runoff.intake.read_options import ReadOptions
from runoff.intake.vocabulary import BASES
from runoff.intake.words import basis_in, without_basis

MOST_NAMES = 12  # in a message
ROUNDING = 1e-13  # of all that has moved: what floating point leaves of a claim that entered a band and left it
Sums = Mapping[str, Array]  # totals to date by measure, `(triangle, origin, date)`


def of_whole_lines(options: ReadOptions) -> ReadOptions:
    """Give the options for reading the lines before they are cut, when a line that is asked for has no name yet."""
    return options.model_copy(update={"line": None}) if options.cuts_claims else options


def cut_lines(
    triangles: Sequence[Triangle], listing: SummedListing | None, options: ReadOptions, sets: Sequence[ClaimSet]
) -> list[Triangle]:
    """Give each line of a listing as its bands, with the record of its claims. Other lines stay as they are."""
    if listing is None:
        return list(triangles)
    if options.cuts_claims:
        _require_one_basis(listing, options)
    members = members_of(sets, listing)
    bands = [_SummedBand.of(band, listing, members) for band in bands_of(options)]
    above_cap = _summed(listing.book.above_cap, listing)
    lines = []
    for whole in triangles:
        position = _position(whole, listing)
        if position is None:
            lines.append(whole)
            continue
        cells = _Cells(whole, position, listing)
        lines += [_line(band, cells, members, above_cap) for band in bands]
    names = [(line.group, line.line.casefold()) for line in lines]
    if twice := [line.line for line, name in zip(lines, names, strict=True) if names.count(name) > 1]:
        raise InputError(f"the data already has a line {twice[0]!r}, which cutting the claims would give; rename it")
    return lines


def asked_for(lines: Sequence[Triangle], options: ReadOptions) -> list[Triangle]:
    """Choose among lines that have been cut."""
    chosen = [line for line in lines if is_wanted(line.line, options)]
    if not chosen:
        names = listed(list(dict.fromkeys(line.line for line in lines if line.line)), MOST_NAMES)
        raise InputError(f"there is no line {options.line!r}; the data has {names}")
    return chosen


def with_sums_by_basis(options: ReadOptions, lines: Sequence[Triangle]) -> ReadOptions:
    """Under a layer, make each sum of lines three: one of their gross, one of their ceded and one of their net."""
    if options.layer is None or options.basis:
        return options
    sums = {}
    for name, parts in options.add.items():
        if named := [written for written in (name, *parts) if basis_in(written)]:
            raise InputError(f"under a layer, lines are added on every basis, so name {named[0]!r} without one")
        every = dict.fromkeys(without_basis(line.line) for line in lines)
        for basis in BASES:
            sums[f"{name} {basis}"] = tuple(f"{part} {basis}".strip() for part in (every if EVERY in parts else parts))
    return options.model_copy(update={"add": sums})


def to_book(triangles: Sequence[Triangle], options: ReadOptions) -> list[Triangle]:
    """Leave out the triangles of a layer that a book does without, unless one basis is asked for.

    Net is booked as gross less ceded, so that the three agree. Nothing is ceded from below a split that the layer
    starts at or above.
    """
    if options.layer is None or options.basis or basis_in(options.line or ""):
        return list(triangles)
    cedes_large_alone = options.split_at is not None and options.split_at <= Layer.parse(options.layer).retention

    def is_booked(triangle: Triangle) -> bool:
        basis = basis_in(triangle.line)
        if triangle.listed is None or basis == "gross":
            return True
        is_below_the_layer = cedes_large_alone and not triangle.listed.is_large and triangle.is_nil
        return basis == "ceded" and not is_below_the_layer

    unbooked = {triangle.line for triangle in triangles if not is_booked(triangle)}
    return [
        replace(triangle, beside=tuple(name for name in triangle.beside if name not in unbooked))
        for triangle in filter(is_booked, triangles)
    ]


@dataclass(frozen=True, eq=False)
class _SummedBand:
    """One band of every line: the `sums` of all its claims, and those `of_sets`."""

    band: Band
    sums: Sums
    of_sets: Mapping[ClaimSet, Sums]

    @classmethod
    def of(cls, band: Band, listing: SummedListing, members: Mapping[ClaimSet, pd.DataFrame]) -> "_SummedBand":
        movements = movements_in(band, listing.book)
        of_sets = {}
        for asked, claims in members.items():
            theirs = {measure: moves.of_claims(claims["claim"].to_numpy()) for measure, moves in movements.items()}
            of_sets[asked] = _summed(theirs, listing)
        return cls(band, {} if band == Band() else _summed(movements, listing), of_sets)


@dataclass(frozen=True, eq=False)
class _Cells:
    """Puts sums into the cells of a `whole` line, which is at this `position` among the `listing`'s."""

    whole: Triangle
    position: int
    listing: SummedListing

    def of(self, sums: Sums) -> dict[str, Array]:
        """Give the cells by measure, `(origin, age)`."""
        return {name: self._of(name, sums[name]) for name in MEASURES if name in sums and name in self.whole.values}

    def _of(self, measure: str, sums: Array) -> Array:
        """Where the whole line's cell is an estimate between two snapshots, a part keeps its share of it."""
        dates = self.listing.calendar.dates
        cells = np.zeros(self.whole.shape)
        for row, start in enumerate(self.whole.starts):
            origin = np.searchsorted(self.listing.calendar.starts, start)
            part = sums[self.position, origin]
            total = self.listing.sums[measure][self.position, origin]
            valued = start + np.array(self.whole.ages)
            has_total = total != 0
            share = np.interp(valued, dates[has_total], part[has_total] / total[has_total]) if has_total.any() else 0
            estimated = share * self.whole.values[measure][row]
            cells[row] = np.where(np.isin(valued, dates), np.interp(valued, dates, part), estimated)
        return np.where(np.isnan(self.whole.values[measure]), np.nan, cells)


def _line(summed: _SummedBand, cells: _Cells, members: Mapping[ClaimSet, pd.DataFrame], above_cap: Sums) -> Triangle:
    """Make one band of one line."""
    band = summed.band
    listing = cells.listing
    is_below_the_cap = band.top < np.inf or band.basis == "ceded"
    date = np.searchsorted(listing.calendar.dates, listing.calendar.valuation)
    left_out = {loss: float(sums[cells.position, :, date].sum()) for loss, sums in above_cap.items()}
    record = ListedClaims(
        is_large=band.is_large,
        is_excess=band.is_excess,
        above_cap={} if is_below_the_cap else left_out,
        sets={asked: _by_origin(members[asked], sums, cells) for asked, sums in summed.of_sets.items()},
        has_events=listing.rows.event is not None,
    )
    values = cells.of(summed.sums) if summed.sums else cells.whole.values
    return replace(cells.whole, line=band.name(cells.whole.line), values=values, listed=record)


def _by_origin(claims: pd.DataFrame, sums: Sums, cells: _Cells) -> tuple[ClaimsOfOrigin, ...]:
    """Record what a line holds of one set of `claims`, in each origin that has any of them."""
    whole = cells.whole
    part = replace(whole, values=cells.of(sums))
    claims = claims[claims["triangle"] == cells.position]
    origins = []
    for row, start in enumerate(whole.starts):
        numbers = claims.loc[claims["origin"].between(start, start + whole.origin_months - 1), "number"]
        if numbers.empty:
            continue
        amounts = {}
        for measure in part.values:
            by_age = zip(whole.ages, part.known(measure)[row].tolist(), strict=True)
            amounts[measure] = {age: amount for age, amount in by_age if not np.isnan(amount)}
        origins.append(ClaimsOfOrigin(whole.origins[row], tuple(sorted(set(numbers))), amounts))
    return tuple(origins)


def _summed(movements: Mapping[str, Movements], listing: SummedListing) -> Sums:
    sums = {}
    for measure, moves in movements.items():
        totals = cumulative(moves, len(listing.rows.names), listing.calendar)
        is_rounding = np.abs(totals) < ROUNDING * np.abs(moves.amount).sum()
        sums[measure] = np.where(is_rounding & (measure in LOSSES), 0, totals)
    return sums


def _position(triangle: Triangle, listing: SummedListing) -> int | None:
    """Find a line among the listing's. Its name has its currency too, if it is on file in several."""
    for position, key in enumerate(listing.rows.names):
        names = (key.line.casefold(), f"{key.line} {key.currency}".strip().casefold())
        is_same_book = (key.group.casefold(), key.currency.upper()) == (triangle.group.casefold(), triangle.currency)
        if is_same_book and triangle.line.casefold() in names:
            return position
    return None


def _require_one_basis(listing: SummedListing, options: ReadOptions) -> None:
    """Bands of gross, ceded and net amounts would not agree with each other, and a layer is of gross amounts."""
    lines = {key.line for key in listing.rows.names}
    source = listing.view.grid.source
    if options.layer and any(basis_in(line) in ("ceded", "net") for line in lines):
        raise InputError(f"a layer is of gross amounts, and {source} has ceded or net ones; read the gross ones alone")
    if len({without_basis(line) for line in lines}) < len(lines):
        raise InputError(f"{source} has its claims on several bases, which cannot be split alike; read one alone")
