"""The selections that are edited as a row of fields are described here: components, and what the company is.

The page draws any form from its description, so a new one needs no JavaScript.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from runoff.booking.selections_file import COMPANY, Selections
from runoff.core.triangle import Triangle
from runoff.errors import InputError
from runoff_workbench.formatting import as_percent, as_typed
from runoff_workbench.sections import as_yaml_label
from runoff_workbench.typed_numbers import read_amount, read_number

VALUE = "value"  # the one field of a form whose selection is no mapping of fields
LIST_SEPARATOR = re.compile(r"[;,]")


@dataclass(frozen=True)
class Notation:
    """How one kind of value is typed. `read` gives None for an empty field."""

    read: Callable[[str], Any]
    write: Callable[[Any], str]


def _pairs(of_values: Notation, example: str) -> Notation:
    """The notation of a mapping, such as `12: 800; 24: 2,600`."""

    def read(text: str) -> dict[int | str, Any] | None:
        pairs = [part.partition(":") for part in text.split(";") if part.strip()]
        if not all(key.strip() and value.strip() and ":" not in value for key, _, value in pairs):
            raise InputError(f"type pairs such as {example}")
        values = {as_yaml_label(key.strip()): of_values.read(value) for key, _, value in pairs}
        if len(values) < len(pairs):
            raise InputError("each entry may be given only once")
        return values or None

    return Notation(read, lambda values: "; ".join(f"{key}: {of_values.write(value)}" for key, value in values.items()))


TEXT = Notation(lambda text: " ".join(text.split()) or None, str)
ORIGIN = Notation(lambda text: as_yaml_label(text.strip()) or None, str)
LABELS = Notation(
    lambda text: [as_yaml_label(part.strip()) for part in LIST_SEPARATOR.split(text) if part.strip()] or None,
    lambda labels: ", ".join(map(str, labels)),
)
AMOUNT = Notation(read_amount, lambda amount: f"{float(amount):,.15g}")
NUMBER = Notation(lambda text: read_number(text, "a number, such as 0.92"), lambda number: as_typed(float(number)))
SHARE = Notation(
    lambda text: read_number(text, "a share, such as 8% or 0.08", allow_percent=True),
    lambda share: as_percent(float(share)),
)
BY_AGE = _pairs(AMOUNT, "12: 800; 24: 2,600")


@dataclass(frozen=True)
class Field:
    """One field of a form. `name` is its key in selections.yaml, and `example` is shown while it is empty."""

    name: str
    label: str
    notation: Notation
    example: str = ""
    is_wide: bool = False
    is_of_listings: bool = False


@dataclass(frozen=True)
class Form:
    """The fields of one key of a line's selections.

    Attributes:
        title: Its heading.
        fields: In the order shown.
        is_list: Whether the key holds a list, of which each entry has a row.
        replaces: Keys that cannot stand beside what the form sets.
    """

    title: str
    fields: tuple[Field, ...]
    is_list: bool = False
    replaces: tuple[str, ...] = ()

    def values(self, texts: Mapping[str, str]) -> dict[str, Any]:
        """Read the fields that the page sent. An empty one is None."""
        values = {}
        for field in (field for field in self.fields if field.name in texts):
            try:
                values[field.name] = field.notation.read(texts[field.name])
            except InputError as error:
                raise InputError(f"{field.label}: {error}") from None
        return values

    def texts(self, entry: Any) -> dict[str, str]:
        """Write an entry of selections.yaml into the fields."""
        values = {VALUE: entry} if self.fields[0].name == VALUE else entry
        values = values if isinstance(values, Mapping) else {}
        present = (field for field in self.fields if values.get(field.name) is not None)
        return {field.name: field.notation.write(values[field.name]) for field in present}


NAME = Field("name", "Name", TEXT, is_wide=True)
DEVIATION = Field("sd", "Standard deviation", AMOUNT)
FORMS = {
    "set_aside": Form(
        "Losses set aside",
        (
            NAME,
            Field("origin", "Origin", ORIGIN),
            Field("event", "Or its event", TEXT, is_of_listings=True),
            Field("claims", "Or its claims", LABELS, is_of_listings=True),
            Field("paid", "Paid, by age in months", BY_AGE, "such as 12: 800; 24: 2,600", is_wide=True),
            Field("incurred", "Incurred, by age in months", BY_AGE, is_wide=True),
            Field("ultimate", "Ultimate", AMOUNT),
            DEVIATION,
        ),
        is_list=True,
    ),
    "loads": Form(
        "Loads",
        (
            NAME,
            Field("rate", "Rate", SHARE),
            Field("amount", "Or amount", AMOUNT),
            Field("origin", "Origin, or prior", ORIGIN, "all"),
            DEVIATION,
        ),
        is_list=True,
    ),
    "ceded": Form(
        "Reinsurance",
        (
            NAME,
            Field("quota_share", "Quota share", SHARE),
            Field("origins", "Origins", LABELS, "all", is_wide=True),
            Field("unrecoverable", "Unrecoverable", SHARE),
        ),
        is_list=True,
    ),
    "ulae": Form(
        "Claims-handling expense",
        (Field("rate", "Rate", SHARE), Field("on_case", "Share on case", SHARE, "50%")),
        replaces=("file", "method"),
    ),
    "earned": Form(
        "Underwriting years",
        (Field(VALUE, "Share earned, by origin", _pairs(SHARE, "latest: 50%"), "such as latest: 50%", is_wide=True),),
    ),
    "spread": Form("A typed range", (Field("cv", "Coefficient of variation", SHARE),)),
    "currency": Form("Currency", (Field(VALUE, "Code", TEXT),)),
    COMPANY: Form(
        "The company",
        (
            NAME,
            Field("currency", "Currency", TEXT),
            Field("rates", "Rates of exchange", _pairs(NUMBER, "USD: 0.92"), "such as USD: 0.92", is_wide=True),
        ),
    ),
}


def line_forms(selections: Selections, triangle: Triangle, every_line: bool) -> list[dict[str, Any]]:
    """The JSON of a line's forms, as its selections fill them in; or as those do that hold for `every_line`."""
    written = selections.as_written(None if every_line else triangle)
    return [_as_json(key, written.get(key), triangle.listed is not None) for key in FORMS if key != COMPANY]


def company_form(selections: Selections) -> dict[str, Any]:
    return _as_json(COMPANY, selections.document.get(COMPANY))


def _as_json(key: str, written: Any, is_listing: bool = False) -> dict[str, Any]:
    form = FORMS[key]
    fields = [field for field in form.fields if is_listing or not field.is_of_listings]
    file = written.get("file") if isinstance(written, Mapping) else None
    return {
        "key": key,
        "title": form.title,
        "note": f"The rate is taken from {file}, until you type one." if file else "",
        "is_list": form.is_list,
        "fields": [
            {name: getattr(field, name) for name in ("name", "label", "example", "is_wide")} for field in fields
        ],
        "entries": [form.texts(entry) for entry in ((written or []) if form.is_list else [written])],
    }
