"""The lines that were asked for are chosen here: by name, as gross, ceded or net, and added together."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from runoff.core.triangle import LOSSES, Triangle
from runoff.errors import InputError, listed
from runoff.intake.read_options import ReadOptions, option
from runoff.intake.reshape import added
from runoff.intake.words import basis_in, without_basis

EVERY = "*"
# Any two bases give the third: each is the sum of the others, with these signs.
DERIVED = {"net": {"gross": 1, "ceded": -1}, "ceded": {"gross": 1, "net": -1}, "gross": {"net": 1, "ceded": 1}}
Business = dict[str, Triangle]  # one line's triangles, by basis


def is_wanted(line: str, options: ReadOptions) -> bool:
    """Tell whether a line is the one that is asked for, or a part of it."""
    if not options.line:
        return True
    wanted = {options.line.casefold()}
    for name, parts in options.add.items():
        if name.casefold() == options.line.casefold():
            wanted.update(map(str.casefold, parts))
    return not wanted.isdisjoint({line.casefold(), without_basis(line).casefold(), EVERY})


def chosen_lines(triangles: list[Triangle], options: ReadOptions, notes: list[str]) -> list[Triangle]:
    if options.basis:
        triangles = [_on_basis(business, options.basis, notes) for business in businesses(triangles)]
    for name, parts in options.add.items():
        if is_wanted(name, options):
            triangles = _with_sum(triangles, name, parts, notes)
    return triangles


def require_one_basis(triangles: Sequence[Triangle]) -> None:
    """Refuse to add up lines that hold the same business twice."""
    for business in businesses(triangles):
        if len(business) > 1:
            names = listed([triangle.line or "the unnamed line" for triangle in business.values()])
            raise InputError(
                f"{names} are the same business, and a total would count it twice; choose one "
                f"({option('basis', 'gross, ceded or net')})"
            )


def books(triangles: Sequence[Triangle]) -> dict[str, list[Triangle]]:
    """Give the lines that may be added up, by basis. One that is on a single basis belongs to gross and to net."""
    every = businesses(triangles)
    by_basis: dict[str, list[Triangle]] = {}
    for basis in ("gross", "net", "ceded"):
        if not any(basis in business for business in every if len(business) > 1):
            continue
        by_basis[basis] = []
        for business in every:
            if len(business) == 1 and basis != "ceded":
                by_basis[basis] += business.values()
            elif len(business) > 1 and basis in business:
                by_basis[basis].append(business[basis])
    return by_basis or {"": list(triangles)}


def ceded_from(gross: Triangle, triangles: Sequence[Triangle]) -> Triangle | None:
    """Find the ceded triangle of a gross one, where those are the only two bases on file."""
    if basis_in(gross.line) not in ("", "gross"):
        return None
    ceded = [triangle for triangle in triangles if triangle.group == gross.group and basis_in(triangle.line)]
    for business in businesses([gross, *(other for other in ceded if other.line != gross.line)]):
        if business.get("gross") is gross and set(business) == {"gross", "ceded"}:
            return business["ceded"]
    return None


def is_shared_by_insurers(triangle: Triangle, triangles: Iterable[Triangle]) -> bool:
    """Tell whether another insurer has a line of this one's name, and so takes the same selections."""
    return any(other.group != triangle.group and other.line == triangle.line for other in triangles)


def businesses(triangles: Sequence[Triangle]) -> list[Business]:
    """Group the triangles of each line. Beside ceded or net, one that does not say is gross."""
    by_line: dict[tuple[str, str], Business] = defaultdict(dict)
    for triangle in triangles:
        by_line[triangle.group, without_basis(triangle.line).casefold()][basis_in(triangle.line)] = triangle
    for business in by_line.values():
        if len(business) > 1 and "" in business and "gross" not in business:
            business["gross"] = business.pop("")
    return list(by_line.values())


def _on_basis(business: Business, basis: str, notes: list[str]) -> Triangle:
    any_triangle = next(iter(business.values()))
    line = without_basis(any_triangle.line)
    if basis in business:
        return replace(business[basis], line=line, basis=basis)
    signs = DERIVED[basis]
    if not set(signs) <= set(business):
        has = listed([name or "amounts that do not say" for name in business])
        raise InputError(f"{replace(any_triangle, line=line).name} has no {basis} amounts, only {has}")
    ceded = business.get("ceded")
    if ceded and all(ceded.latest_diagonal(loss).sum() < 0 for loss in LOSSES if loss in ceded.values):
        raise InputError(f"{ceded.name} is negative in total; write ceded amounts as positive, or give the net ones")
    # Counts do not add across bases, and nor does a premium that was given once for both.
    first, second = (_losses_alone(business[name]) for name in signs)
    total = added([first, second], line, notes, list(signs.values()))
    if first.premium is not None and np.array_equal(first.premium, second.premium):  # type: ignore[arg-type]
        total = replace(total, premium=first.premium)
    sum_in_words = (" plus " if basis == "gross" else " less ").join(signs)
    notes.append(f"{total.name}: {basis} was taken as {sum_in_words}.")
    return replace(total, basis=basis)


def _losses_alone(triangle: Triangle) -> Triangle:
    return replace(triangle, values={loss: triangle.values[loss] for loss in LOSSES if loss in triangle.values})


def _with_sum(triangles: list[Triangle], name: str, parts: Sequence[str], notes: list[str]) -> list[Triangle]:
    """Put the sum in the place of its parts, within each group."""
    present = list(dict.fromkeys(triangle.line for triangle in triangles))
    if absent := [repr(part) for part in parts if part.casefold() not in {EVERY, *map(str.casefold, present)}]:
        raise InputError(f"{name} is to add {listed(absent)}, but the data has {listed(present, 12)}")
    wanted = set(map(str.casefold, parts))
    by_group = defaultdict(list)
    rest = []
    for triangle in triangles:
        if wanted & {EVERY, triangle.line.casefold()}:
            by_group[triangle.group].append(triangle)
        elif triangle.line.casefold() == name.casefold():
            raise InputError(f"the data already has a line {name!r}; give the sum another name")
        else:
            rest.append(triangle)
    for group in by_group.values():
        require_one_basis(group)
    return rest + [added(group, name, notes) for group in by_group.values()]
