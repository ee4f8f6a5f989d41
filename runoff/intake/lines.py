"""The lines that were asked for: by name, as gross, ceded or net, and added together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from runoff.core.triangle import LOSSES, Triangle
from runoff.errors import InputError, listed
from runoff.intake.read_options import ReadOptions, option
from runoff.intake.reshape import added
from runoff.intake.words import basis_in, without_basis

EVERY = "*"
DERIVED = {"net": ("gross", "ceded", -1), "ceded": ("gross", "net", -1), "gross": ("net", "ceded", 1)}


def is_wanted(line: str, options: ReadOptions) -> bool:
    if not options.line:
        return True
    parts = [
        part for name, parts in options.add.items() if name.casefold() == options.line.casefold() for part in parts
    ]
    wanted = {name.casefold() for name in (options.line, *parts)}
    return bool(wanted & {line.casefold(), without_basis(line).casefold(), EVERY})


def chosen_lines(triangles: list[Triangle], options: ReadOptions, notes: list[str]) -> list[Triangle]:
    if options.basis:
        triangles = [replace(each, basis=options.basis) for each in _on_basis(triangles, options.basis, notes)]
    for name, parts in options.add.items():
        if not options.line or is_wanted(name, options):
            triangles = _with_sum(triangles, name, parts, notes)
    return triangles


def require_one_basis(triangles: Sequence[Triangle]) -> None:
    """Lines that are added up must not hold the same business twice."""
    for same in _by_business(triangles).values():
        if len(same) > 1:
            raise InputError(
                f"{listed([triangle.line or 'the unnamed line' for triangle in same.values()])} are the same business, "
                f"and a total would count it twice; choose one ({option('basis', 'gross, ceded or net')})"
            )


def books(triangles: Sequence[Triangle]) -> dict[str, list[Triangle]]:
    """The lines that may be added up, by basis. One that is on file on a single basis belongs to gross and to net."""
    businesses = list(_by_business(triangles).values())
    for same in (same for same in businesses if len(same) > 1 and "" in same and "gross" not in same):
        same["gross"] = same.pop("")
    found = {
        basis: [
            t for same in businesses for own, t in same.items() if (own == basis if len(same) > 1 else basis != "ceded")
        ]
        for basis in ("gross", "net", "ceded")
        if any(basis in same and len(same) > 1 for same in businesses)
    }
    return found or {"": list(triangles)}


def _by_business(triangles: Sequence[Triangle]) -> dict[tuple[str, str], dict[str, Triangle]]:
    found: dict[tuple[str, str], dict[str, Triangle]] = defaultdict(dict)
    for triangle in triangles:
        found[triangle.group, without_basis(triangle.line).casefold()][basis_in(triangle.line)] = triangle
    return found


def _on_basis(triangles: Sequence[Triangle], basis: str, notes: list[str]) -> list[Triangle]:
    """Any two of gross, ceded and net give the third. Beside ceded or net, a triangle that does not say is gross."""
    chosen = []
    for same in _by_business(triangles).values():
        if len(same) > 1 and "" in same and "gross" not in same:
            same["gross"] = same.pop("")
        some, (first, second, sign) = next(iter(same.values())), DERIVED[basis]
        line = without_basis(some.line)
        if basis in same:
            chosen.append(replace(same[basis], line=line))
        elif {first, second} <= set(same):
            chosen.append(_derived(same[first], same[second], sign, line, notes))
            notes.append(f"{chosen[-1].name}: {basis} was taken as {first} {'plus' if sign > 0 else 'less'} {second}.")
        else:
            has = listed([name or "amounts that do not say" for name in same])
            raise InputError(f"{replace(some, line=line).name} has no {basis} amounts, only {has}")
    return chosen


def _derived(first: Triangle, second: Triangle, sign: int, line: str, notes: list[str]) -> Triangle:
    """Counts do not add across bases, and nor does a premium that was given once for both."""
    if basis_in(second.line) == "ceded" and all(
        (second.latest_diagonal(m).sum() < 0) for m in LOSSES if m in second.values
    ):
        raise InputError(f"{second.name} is negative in total; write ceded amounts as positive, or give the net ones")
    both = [replace(part, values={m: part.values[m] for m in LOSSES if m in part.values}) for part in (first, second)]
    total = added(both, line, notes, [1, sign])
    shared = (
        first.premium is not None and second.premium is not None and first.premium.tolist() == second.premium.tolist()
    )
    return replace(total, premium=first.premium) if shared else total


def _with_sum(triangles: list[Triangle], name: str, parts: Sequence[str], notes: list[str]) -> list[Triangle]:
    """Within each group, the sum takes the place of its parts."""
    wanted, present = {part.casefold() for part in parts}, list(dict.fromkeys(t.line for t in triangles))
    if absent := [part for part in parts if part.casefold() not in {EVERY, *map(str.casefold, present)}]:
        raise InputError(f"{name} is to add {listed(list(map(repr, absent)))}, but the data has {listed(present, 12)}")
    by_group = defaultdict(list)
    for triangle in triangles:
        if wanted & {EVERY, triangle.line.casefold()}:
            by_group[triangle.group].append(triangle)
    rest = [triangle for triangle in triangles if triangle not in by_group[triangle.group]]
    if any(triangle.line.casefold() == name.casefold() for triangle in rest):
        raise InputError(f"the data already has a line {name!r}; give the sum another name")
    for group in by_group.values():
        require_one_basis(group)
    return rest + [added(group, name, notes) for group in by_group.values() if group]
