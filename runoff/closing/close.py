"""A signed close is a folder of plain files that never change. This module reads and checks one.

docs/pipeline.md describes the format.
"""

import json
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from runoff.booking.component_choices import Company
from runoff.core.csv_tables import read_csv
from runoff.core.files import checksum
from runoff.errors import InputError

FORMAT = 1
CLOSES = "closes"
RECORD = "close.json"
CHECKSUMS = "SHA256SUMS"  # of every other file, as `sha256sum --check` reads them
REOPENING = "reopened.json"  # the one file that is added later, and so has no checksum there
REVISION = re.compile(r"\.revision-\d+$")  # ends the name of a close that has been reopened
FIT = ".npz"
NOT_OF_THE_CLOSE = (".", "~$", "Thumbs.db", "desktop.ini")  # what file managers and Excel leave in a folder


@dataclass(frozen=True)
class Signature:
    """Who signed a close, and when. Its first `revision` is 1."""

    by: str
    signed_at: str
    revision: int


@dataclass(frozen=True)
class Total:
    """The main figures of one insurer's book, in the company's currency. None stands for one that it lacks."""

    group: str
    book: str
    currency: str
    reserve: float
    best_estimate: float | None
    risk_margin: float | None
    risk_adjustment: float | None
    provision: float | None


@dataclass(frozen=True)
class Record:
    """What close.json holds.

    Attributes:
        valuation: The date. `valuation_months` is the same in months from the start of year 0.
        signature: Who signed it.
        run: The name of its run in MLflow.
        provenance: The versions of the data and the code.
        totals: Its main figures.
        unanswered: The rows of decisions.csv that had no answer.
        company_currency: That of the totals, if anything names it.
        rolled_from: The date of its data, if those were rolled forward to the valuation.
    """

    valuation: str
    valuation_months: int
    signature: Signature
    run: str
    provenance: dict[str, str]
    totals: list[Total]
    unanswered: list[dict[str, Any]]
    company_currency: str = ""
    rolled_from: str = ""

    def to_text(self) -> str:
        return json.dumps({"format": FORMAT, **asdict(self)}, indent=2, ensure_ascii=False, allow_nan=False) + "\n"


@dataclass(frozen=True, eq=False)
class Close:
    """One revision of one date's close, in its `folder`."""

    folder: Path
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @property
    def name(self) -> str:
        """Such as `2024-12-31`; or `2024-12-31.revision-1`, once that has been reopened."""
        return self.folder.name

    @property
    def is_reopened(self) -> bool:
        return REVISION.search(self.name) is not None

    @cached_property
    def record(self) -> Record:
        """What was signed. One that is damaged, or of a later format, is refused."""
        try:
            values = json.loads((self.folder / RECORD).read_text(encoding="utf-8"))
            version = values.pop("format")
            if version == FORMAT:
                totals = [Total(**total) for total in values["totals"]]
                return Record(**values | {"signature": Signature(**values["signature"]), "totals": totals})
        except (OSError, ValueError, TypeError, KeyError, AttributeError):
            raise self.changed(f"{RECORD} cannot be read") from None
        raise InputError(f"the close {self.name} has format {version}, and this version of Runoff reads {FORMAT}")

    @property
    def why_reopened(self) -> str:
        path = self.folder / REOPENING
        return json.loads(path.read_text(encoding="utf-8"))["why"] if self.is_reopened and path.exists() else ""

    @property
    def digest(self) -> str:
        """One checksum that stands for all its files."""
        return checksum(self.folder / CHECKSUMS)

    def table(self, name: str) -> pd.DataFrame:
        """Read its results/NAME.csv."""
        if name not in self._tables:
            self._tables[name] = read_csv(self.folder / "results" / f"{name}.csv")
        return self._tables[name]

    def in_currency_of(self, company: Company) -> "Close":
        """Give the close with its rates of exchange, and its ledger, in the currency that the company has today.

        If that has changed, the rates are today's, as the close knew no others.
        """
        signed = self.record.company_currency
        if not signed or not company.currency or signed == company.currency:
            return self
        rates = {**company.rates, company.currency: 1.0}
        if lacking := {signed, *self.table("headline")["currency"]} - {"", *rates}:
            raise InputError(f"the close {self.name} has amounts in {min(lacking)}; give its rate under company.rates")
        converted = Close(self.folder)
        for name in ("balances", "headline"):
            table = self.table(name)
            converted._tables[name] = table.assign(exchange_rate=table["currency"].replace("", signed).map(rates))
        ledger = self.table("ledger")
        converted._tables["ledger"] = ledger.assign(**rates[signed] * ledger[["amount", "year_to_date"]])
        return converted

    def changes(self, with_fits: bool = True) -> Iterator[str]:
        """Say how its files differ from those that were signed. The fits are large, and check themselves when read."""
        if not (self.folder / CHECKSUMS).is_file():
            yield f"{CHECKSUMS} is missing"
            return
        lines = (self.folder / CHECKSUMS).read_text(encoding="utf-8", errors="replace").splitlines()
        signed = {name: digest for digest, _, name in (line.partition("  ") for line in lines)}
        present = signed_files(self.folder)
        for name, digest in signed.items():
            if name not in present:
                yield f"{name} is missing"
            elif (with_fits or not name.endswith(FIT)) and checksum(present[name]) != digest:
                yield f"{name} is different"
        yield from (f"{name} has been added" for name in present if name not in signed)

    def require_unchanged(self) -> None:
        for change in self.changes(with_fits=False):
            raise self.changed(change)

    def changed(self, change: str) -> InputError:
        """Give the error for a `change` to its files, with what to do about it."""
        return InputError(
            f"the close {self.name} has changed since it was signed: {change}. Restore it with "
            f"`dvc checkout --force {CLOSES}/{self.name}.dvc`"
        )


def signed_files(folder: Path) -> dict[str, Path]:
    """List the files of a close that have a checksum, by their paths from its folder."""
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith(NOT_OF_THE_CLOSE))
    by_name = {path.relative_to(folder).as_posix(): path for path in paths}
    return {name: by_name[name] for name in sorted(by_name) if name not in (CHECKSUMS, REOPENING)}


def close_folders(root: Path) -> list[Path]:
    """List the folder of every close of the workspace in `root`. One that DVC knows of must be there."""
    entries = [path for path in sorted((root / CLOSES).glob("*")) if not path.name.startswith(".")]
    for pointer in (path for path in entries if path.suffix == ".dvc"):
        if not pointer.with_suffix("").is_dir():
            raise InputError(
                f"the close {pointer.stem} is not in this copy of the workspace; fetch it with `dvc pull`, or with "
                f"`dvc checkout {CLOSES}/{pointer.name}`"
            )
    return [path for path in entries if path.is_dir()]


def all_closes(root: Path) -> list[Close]:
    """Give every revision of every close of the workspace in `root`, in the order of dates and then revisions."""
    closes = map(Close, close_folders(root))
    return sorted(closes, key=lambda close: (close.record.valuation_months, close.record.signature.revision))


def closes_in_force(root: Path) -> list[Close]:
    """Give each date's last revision, oldest first, and refuse one that has changed.

    One that has been reopened stays in force until its date is signed again.
    """
    by_date = {close.record.valuation_months: close for close in all_closes(root)}
    for close in by_date.values():
        close.require_unchanged()
    return list(by_date.values())


def folder_name(valuation: str) -> str:
    """Name the folder of a date's close: `2024-12-31`, or `period-10` where the origins are only numbered."""
    return valuation.replace("the end of period ", "period-")
