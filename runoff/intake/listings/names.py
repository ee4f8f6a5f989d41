"""What the headings of a listing, and its kinds of transaction, say."""

import re
from collections import defaultdict
from collections.abc import Sequence

from runoff.intake.grid import Cell, text
from runoff.intake.headers import (
    PERIOD,
    basis_in,
    heading_words,
    measure_in,
    role_of,
    says_cumulative,
    says_incremental,
    words,
)
from runoff.intake.read_options import ReadOptions

Roles = dict[str, list[int]]
MEASURES = ("paid", "incurred", "case", "count", "closed")
ORIGINS = ("accident", "underwriting", "report")
ID = "(id|no|nr|num|number|numero|ref|reference|key|code)"


def _dated(kinds: str) -> str:
    return rf"({kinds}){PERIOD}|({PERIOD}|data)(of)?({kinds})"


NAMES = {
    "claim": rf"claim{ID}?|{ID}(of)?claim|(file|loss){ID}",
    "part": rf"(claimant|subclaim|feature|exposure|peril|cover|head){ID}?",
    "accident": _dated("accident|acc|loss|occurrence|occurred|incident|injury|event|origin|claim")
    + "|origin|ay|aq|dol|doi|accident",
    "underwriting": _dated("underwriting|uw|policy|account|(policy)?(inception|effective)|policystart")
    + "|inception|uwy|uy|yoa",
    "report": _dated("report|reported|notification|notified"),
    "close_date": _dated("close|closed|closing|closure|settlement"),
    "transaction": _dated(
        "payment|pay|paid|transaction|trans?|txn|movement|booking|posting|posted|process|processed|check|cheque|accounting|entry"
    ),
    "snapshot": _dated("valuation|val|evaluation|eval|asof|asat|snapshot|extract|reporting")
    + "|valuation|evaluation|asof|asat|snapshot",
    "status": r"(claim)?(status|state)",
    "measure": r"(transaction|trans|txn|movement|payment|entry)(type|kind)",
    "value": r"(transaction|trans|txn|movement)(amount|amt|value)",
    "currency": r"currency(code)?|ccy",
    "sign": r"drcr|crdr|debitcredit|sign",
}
RESERVES = {"reserve", "reserves", "res", "rsv", "provision", "estimate", "reserveanderung"}
PAYMENTS = {"pay", "pmt", "pymt"}
CHANGES = {"change", "changes", "chg", "delta", "mvt", "mvmt", "adjustment", "variation", "reserveanderung"}
CHANGES |= {"increase", "decrease", "release"}
RECOVERIES = {"recovery", "recoveries", "salvage", "subrogation"}
DEDUCTIONS = RECOVERIES | {"reversal", "refund", "release", "decrease"}


def roles_in(header: Sequence[Cell], options: ReadOptions) -> Roles:
    """The columns that could fill each role. The user's mapping comes first, and an empty one drops the role."""
    mapped: Roles = {
        role: named(header, name)
        or [column for part in name.split("+") for column in named(header, part.strip()) or [-1]]
        for role, name in options.columns.items()
        if name
    }
    found: Roles = defaultdict(list)
    for column, value in enumerate(header):
        joined = "".join(heading_words(text(value)))
        role = next((role for role, form in NAMES.items() if re.fullmatch(form, joined)), None)
        role = role or role_of(text(value)) or amount_in(text(value))
        if role and role not in options.columns and not any(column in columns for columns in mapped.values()):
            found[role].append(column)
    roles = {role: columns for role, columns in (dict(found) | mapped).items() if columns and -1 not in columns}
    if "development" not in mapped and (dated := roles.get("transaction") or roles.get("snapshot")):
        roles["development"] = dated
    kinds = [options.origin_by] if options.origin_by else ORIGINS
    if "origin" not in mapped and (kind := next((kind for kind in kinds if kind in roles), None)):
        roles["origin"] = roles[kind]
    if "report" in roles and "report_date" not in options.columns:
        roles["report_date"] = roles["report"]
    return roles


def named(header: Sequence[Cell], name: str) -> list[int]:
    exact = [column for column, value in enumerate(header) if text(value) == name]
    return exact or [c for c, value in enumerate(header) if "".join(words(text(value))) == "".join(words(name))]


def amount_in(name: str) -> str | None:
    """Paid, incurred or case, if a heading or a kind of transaction speaks of one."""
    said = set(words(name))
    if said & {"date", "by", "flag", "type", "method", "id", "count", "code"} and not says_cumulative(name):
        return None
    measure = "case" if said & RESERVES else "paid" if said & PAYMENTS else measure_in(name)
    return measure if measure in ("paid", "incurred", "case") else None


def kind_of(name: str) -> str | None:
    """The measure that a kind of transaction moves."""
    if basis_in(name) == "ceded":
        return None
    return amount_in(name) or ("paid" if RECOVERIES & set(words(name)) else None)


def dated_by(heading: str) -> str | None:
    """`transaction` or `snapshot`, if the name of the date says."""
    joined = "".join(heading_words(heading))
    return next((kind for kind in ("transaction", "snapshot") if re.fullmatch(NAMES[kind], joined)), None)


def says_movement(label: str) -> bool:
    return says_incremental(label) or bool(CHANGES & set(words(label)))
