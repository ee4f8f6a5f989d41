"""A table's other entries are shown as fields, each with its grounds, and what the user enters is put into them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, get_args

from runoff.errors import InputError
from runoff.intake.grid import column_name
from runoff.intake.propose.layout import Files
from runoff.intake.propose.proposal import propose
from runoff.intake.read_options import UNIT_MONTHS, ReadOptions
from runoff.intake.reading.entries import FIGURES, Basis, Development, Measure, Origins, Reading, SheetReading, Table
from runoff.intake.reading.view import View
from runoff_workbench.reading import tables
from runoff_workbench.typed_numbers import read_number

UNITS = {unit: unit for unit in UNIT_MONTHS}
BASES = {"": "not said"} | {basis: basis for basis in get_args(Basis)}
FORMS = {"true": "cumulative", "false": "incremental"}
KINDS = {"ages": "ages", "valuations": "valuation dates"}
RATIOS = {"": "amounts", "premium": "ratios to premium"}
LABEL_MEANINGS = {
    "measure": (*get_args(Measure), "less paid", "less case", "less incurred", "ignored"),
    "basis": get_args(Basis),
    "status": ("open", "closed"),
}
MOST_LABELS = 60  # of one column; more are no kinds of anything, but a column in the wrong role


@dataclass(frozen=True)
class _Pick:
    """An entry that takes one of a few values. `options` has the words for each."""

    label: str
    options: Mapping[str, str]


# These are offered once the proposal has found that they make a difference.
PICKS = {
    "snapshots": _Pick("Each row is", {"false": "a transaction", "true": "a claim at a date"}),
    "decimal": _Pick("Decimal mark", {".": "point", ",": "comma"}),
    "dates": _Pick("Dates", {"dmy": "day first", "mdy": "month first"}),
    "gaps": _Pick("A gap is", {"zero": "zero", "missing": "missing"}),
    "premium": _Pick("Premium", {rule: rule for rule in ("latest", "sum", "by year", "by year to date")}),
    "withdrawn": _Pick("Nil leavers", {"true": "were withdrawn", "false": "were closed"}),
    "midnight": _Pick("Times of day", {"false": "as written", "true": "midnight elsewhere"}),
}


@dataclass(frozen=True)
class Field:
    """One entry of a table, as the page shows it.

    Attributes:
        name: What a correction calls it.
        label: What the user knows it as.
        value: As text; empty if it has none.
        options: The words for each value that it can take; None if it is typed.
        grounds: What it rests on, if the reading says.
        column: The letters of the column whose label it gives a meaning to, if that is what it does.
    """

    name: str
    label: str
    value: str
    options: Mapping[str, str] | None = None
    grounds: str = ""
    column: str = ""


def fields_of(view: View) -> Iterator[Field]:
    """The table's entries, apart from the roles of its columns."""
    table = view.table
    grounds = table.grounds
    yield Field("layout", "Layout", tables.layout_of(table), tables.LAYOUTS, grounds.get("across", ""))
    yield Field("header", "Heading rows", table.header or "")
    yield Field("rows", "Data rows", table.rows)
    yield Field("line", "Line", table.line)
    yield Field("basis", "Basis", table.basis or "", BASES)
    yield Field("currency", "Currency", table.currency)
    for measure in _measures(view):
        form = _as_text(table.cumulative.get(measure))
        yield Field(f"cumulative {measure}", f"{measure.capitalize()} is", form, FORMS, grounds.get("cumulative", ""))
    yield from _timing_fields(view)
    yield from _scale_fields(view)
    for name, pick in PICKS.items():
        if getattr(table, name) is not None:
            yield Field(name, pick.label, _as_text(getattr(table, name)), pick.options, grounds.get(name, ""))
    yield from _label_fields(view)


def with_field(view: View, name: str, text: str, options: ReadOptions) -> Table:
    """Put what the user has entered into the field `name`. `options` are those that the reading was proposed under."""
    table = view.table
    match name.split():
        case ["layout"]:
            return tables.with_layout(view, text)
        case ["header"]:
            return tables.with_header(view, text)
        case ["rows"]:
            return tables.with_rows(view, text)
        case ["line" | "currency"]:
            return tables.cleared(table, ["other_lines"]).with_(**{name: text})
        case ["basis"]:
            return table.with_(basis=text or None)
        case ["cumulative", measure]:
            return table.settled("stated", cumulative=table.cumulative | {measure: text})
        case ["origins" | "development" as axis, "unit"]:
            return _with_unit(view, axis, text, options)
        case ["origins" | "development" as axis, "shift"] if getattr(table, axis):
            months = read_number(text, "a whole number of months, such as 12") or 0
            return _with_timing(table, axis, getattr(table, axis).with_(shift=months))
        case ["development", "kind"]:
            return _with_timing(table, "development", Development(kind="ages").with_(kind=text))
        case ["scale"]:
            scaled = table.with_columns(view.having(*FIGURES), scale=_scale(text))
            return scaled.with_(grounds=table.grounds | {"scale": "stated"})
        case ["scale", "premium"]:
            return table.with_columns(view.having("premium"), scale=_scale(text))
        case ["ratio_to"]:
            ratios = view.having("paid", "incurred", "case", "value")
            return tables.cleared(table, ["scale"]).with_columns(ratios, ratio_to=text or None, scale=1)
        case ["snapshots"]:
            return tables.cleared(table, ["cumulative", "withdrawn"]).settled("stated", snapshots=text)
        case ["dates"]:
            return tables.cleared(table, tables.TIMING).settled("stated", dates=text)
        case [entry] if entry in PICKS:
            return table.settled("stated", **{entry: text})
    raise InputError(f"this table has no entry {name!r}")


def _measures(view: View) -> list[str]:
    """Those that the table holds and that develop: by the roles of its columns, or by their labels."""
    roles = [view.columns[position].role for position in view.having(*FIGURES)]
    return [measure for measure in dict.fromkeys([*roles, *view.table.cumulative]) if measure != "value"]


def _timing_fields(view: View) -> Iterator[Field]:
    table = view.table
    origins = table.origins
    development = table.development
    grounds = table.grounds.get("origins", "")
    yield Field("origins unit", "Origin unit", origins.unit if origins else "", UNITS, grounds)
    if origins and origins.shift:
        yield Field("origins shift", "Months added to origins", str(origins.shift))
    if development is None and not view.having(*FIGURES):  # as in a table of premium
        return
    grounds = table.grounds.get("development", "")
    yield Field("development kind", "Develops by", development.kind if development else "", KINDS, grounds)
    if development == Development(kind="valuations"):  # dates speak for themselves
        return
    yield Field("development unit", "Age unit", development.unit if development else "", UNITS, grounds)
    if development:
        yield Field("development shift", "Months added to ages", str(development.shift))


def _scale_fields(view: View) -> Iterator[Field]:
    figures = [view.columns[position] for position in view.having(*FIGURES)]
    premiums = [view.columns[position] for position in view.having("premium")]
    if figures and not view.table.listing:
        yield Field("ratio_to", "Losses are", max(column.ratio_to or "" for column in figures), RATIOS)
    for name, label, columns in (("scale", "Amounts times", figures), ("scale premium", "Premium times", premiums)):
        if columns:
            scales = dict.fromkeys(f"{column.scale:.12g}" for column in columns)
            yield Field(name, label, " and ".join(scales), grounds=view.table.grounds.get(name, ""))


def _label_fields(view: View) -> Iterator[Field]:
    for position in view.having(*LABEL_MEANINGS):
        column = view.columns[position]
        for label, meaning in list((column.labels or {}).items())[:MOST_LABELS]:
            meanings = {word: word for word in (*LABEL_MEANINGS[column.role], meaning)}
            yield Field(label, f"“{label}” means", meaning, meanings, column=column_name(position))


def _with_unit(view: View, axis: str, unit: Any, options: ReadOptions) -> Table:
    """State what the origins or the development count. Any shift, as of ages that start at 0, is proposed under it."""
    if unit not in UNITS:
        raise InputError(f"the units are {', '.join(UNITS)}")
    table = tables.cleared(view.table, [axis, "other_lines"])
    if table.grounds.get("development") != "stated":
        table = tables.cleared(table, ["development"])
    options = options.model_copy(update={"origin_unit" if axis == "origins" else "development_unit": unit})
    timing = getattr(_proposed_alone(view.with_table(table), options), axis)
    if timing is None or timing.unit != unit:
        kind = view.table.development.kind if view.table.development else "ages"
        timing = Origins(unit=unit) if axis == "origins" else Development(kind=kind, unit=unit)
    return _with_timing(table, axis, timing)


def _proposed_alone(view: View, options: ReadOptions) -> Table:
    """The table as it is completed under these options, or as it is if something else stands in the way."""
    reading = Reading(options=options, sheets=(SheetReading(tables=(view.table,)),))
    with suppress(InputError):
        reading = propose(Files([[view.sheet]]), reading, options, "paid", [])
    return reading.sheets[0].tables[0]


def _with_timing(table: Table, axis: str, timing: Origins | Development) -> Table:
    return tables.cleared(table, ["other_lines"]).settled("stated", **{axis: timing})


def _scale(text: str) -> float:
    scale = read_number(text, "a number to multiply by, such as 1000 or 0.01")
    if scale == 0:
        raise InputError("type a number other than 0")
    return scale or 1


def _as_text(value: str | bool | None) -> str:
    return "" if value is None else str(value).lower()
