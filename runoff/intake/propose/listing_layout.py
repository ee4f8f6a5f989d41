"""A listing is told from a triangle here by its first rows, and each of its columns gets a role."""

import re

from runoff.errors import InputError, listed
from runoff.intake import periods
from runoff.intake.amounts import has_number
from runoff.intake.grid import column_name
from runoff.intake.propose import headings as says
from runoff.intake.propose.areas import Search
from runoff.intake.propose.columns import Sample, chosen_columns, with_telling_labels
from runoff.intake.propose.naming import Found
from runoff.intake.propose.roles import Headings, Roles, candidates, headings_in, named, without
from runoff.intake.read_options import ReadOptions
from runoff.intake.reading.entries import END, FIGURES, LOSS_AMOUNTS, Table, row_span
from runoff.intake.reading.view import View
from runoff.intake.vocabulary import word_set
from runoff.intake.words import basis_in, words

TITLE_ROWS = 30  # at most, above the header
ROWS_TO_SAMPLE = 3000
MOST_KINDS = 30  # of transaction
MOST_DAYS_OF_MONTH = 3  # on which the origins of a triangle may fall, apart from the last
MOSTLY_DISTINCT = 0.9  # a triangle's rows are all of different cells; fewer than this share marks a listing
ORIGINS = ("accident", "underwriting", "report")
ID = "(id|no|nr|num|number|numero|ref|reference|key|code)"


def _dated(kinds: str) -> str:
    return rf"({kinds}){says.PERIOD}|({says.PERIOD}|data)(of)?({kinds})"


# Each role's headings, with their words run together. Some are only steps to a role of the reading.
ROLES = {
    "claim": rf"claim{ID}?|{ID}(of)?claim|(file|loss){ID}",
    "claimant": rf"(claimant|subclaim|feature|exposure|peril|cover|head){ID}?",
    "accident": _dated("accident|acc|loss|occurrence|occurred|incident|injury|event|origin|claim")
    + "|origin|ay|aq|dol|doi|accident",
    "underwriting": _dated("underwriting|uw|policy|account|(policy)?(inception|effective)|policystart")
    + "|inception|uwy|uy|yoa",
    "report": _dated("report|reported|notification|notified"),
    "close_date": _dated("close|closed|closing|closure|settlement"),
    "transaction": _dated(
        "payment|pay|paid|transaction|trans?|txn|movement|booking|posting|posted|process|processed|check|cheque"
        "|accounting|entry"
    ),
    "snapshot": _dated("valuation|val|evaluation|eval|asof|asat|snapshot|extract|reporting")
    + "|valuation|evaluation|asof|asat|snapshot",
    "event": rf"(event|cat|catastrophe|catevent|storm)(name|{ID})?",
    "status": r"(claim)?(status|state)",
    "measure": r"(transaction|trans|txn|movement|payment|entry)(type|kind)",
    "value": r"(transaction|trans|txn|movement)(amount|amt|value)",
    "sign": r"drcr|crdr|debitcredit|sign",
}
RESERVES = word_set("reserve reserves res rsv provision estimate reserveanderung")
PAYMENTS = word_set("pay pmt pymt")
RECOVERIES = word_set("recovery recoveries salvage subrogation")
EXPENSES = word_set("expense expenses alae lae fees dcc")
PARTS_OF_ONE = re.compile(r"[\d\W]+|q\d|h\d|ytd|part|page|extract|transactions?|listing|snapshot|as|at|all", re.I)


def find_listing(search: Search, options: ReadOptions) -> Found | None:
    """Describe the listing in a sheet or range, if it holds one."""
    if options.listing is False:
        return None
    grid = search.sheet.grid if search.area else search.sheet.head
    rows = search.area.rows if search.area else range(len(grid.rows))
    for row in rows[:TITLE_ROWS]:
        header = range(row, row + 1)
        columns = search.area.columns if search.area else range(len(grid.rows[row]))
        below = [number for number in range(row + 1, rows.stop)[:ROWS_TO_SAMPLE] if any(grid.rows[number])]
        sample = Sample(grid, header, headings_in(grid, header, columns), below)
        if below and _heads_a_listing(sample, options):
            return _listing(search, sample, range(row + 1, rows.stop if search.area else END), options)
    return None


def with_listing_names(tables: list[Found]) -> list[Found]:
    """Name the listings' lines by their sheets and bases, where those tell them apart. A date in a name does not."""

    def line_of_sheet(view: View) -> str:
        said = says.line_in(view.sheet.name).split() if not view.having("line") else []
        rest = (word for word in said if not basis_in(word) and not periods.is_period(f"{word} 2000"))
        return " ".join(word for word in rest if not PARTS_OF_ONE.fullmatch(word))

    listings = [found for found in tables if found.view.table.listing]
    lines = [line_of_sheet(found.view) for found in listings]
    by_sheet = len(set(lines)) > 1 and all(lines)
    by_basis = len({found.view.table.basis for found in listings}) > 1
    for found, line in zip(listings, lines, strict=True):
        parts = [line if by_sheet else "", found.view.table.basis if by_basis else ""]
        found.view = found.view.with_table(found.view.table.with_(line=" ".join(filter(None, parts))))
    return tables


def kind_of(name: str) -> str | None:
    """Give the measure that a kind of transaction moves."""
    if basis_in(name) == "ceded":
        return None
    return _amount_in(name) or ("paid" if RECOVERIES.intersection(words(name)) else None)


def role_in_listing(heading: str) -> str | None:
    run_together = "".join(says.heading_words(heading))
    for role, pattern in ROLES.items():
        if re.fullmatch(pattern, run_together):
            return role
    named_role = says.role_of(heading) or _amount_in(heading)
    is_reference = re.fullmatch(rf".+ {ID}", " ".join(words(heading)))  # such as `Case ref` or `Payment number`
    return None if is_reference and named_role in FIGURES else named_role


def _amount_in(name: str) -> str | None:
    """Give paid, incurred or case, if a heading or a kind of transaction speaks of one."""
    said = set(words(name))
    if said & {"date", "by", "flag", "type", "method", "id", "count", "code"} and not says.says_cumulative(name):
        return None
    if said & RESERVES:
        return "case"
    measure = "paid" if said & PAYMENTS else says.measure_in(name)
    return measure if measure in LOSS_AMOUNTS else None


def _roles(headings: Headings, options: ReadOptions) -> Roles:
    """List the candidates, with the dates that serve as the origin, the development and the date of report."""
    roles = candidates(headings, options, role_in_listing)
    if "development" not in options.columns and (dated := roles.get("transaction") or roles.get("snapshot")):
        roles["development"] = dated
    kinds = [kind for kind in ([options.origin_by] if options.origin_by else ORIGINS) if kind in roles]
    if "origin" not in options.columns and kinds:
        roles["origin"] = roles[kinds[0]]
    return roles


def _heads_a_listing(sample: Sample, options: ReadOptions) -> bool:
    """A listing has origins on many days of a month, or names claims that share a cell."""
    roles = _roles(sample.headings, options)
    origins = [column for role in ("origin", *ORIGINS) for column in roles.get(role, ())]
    if not (origins and {"development", "claim"} & set(roles) and {"paid", "incurred", "value"} & set(roles)):
        return False
    if sum(map(periods.is_development, sample.headings.values())) > 1:
        return False
    if options.listing or options.cap or options.cuts_claims or options.by or options.origin_by:
        return True
    dates = filter(None, map(periods.any_moment, sample.cells(origins[0])))
    days_of_month = {date.day for date in dates if not date.is_month_end}
    if "claim" not in roles:
        return len(days_of_month) > MOST_DAYS_OF_MONTH
    keys = [origins[0], *(c for role in ("development", "line", "group", "measure") for c in roles.get(role, ()))]
    share_cells = len(set(zip(*map(sample.cells, keys), strict=True))) < MOSTLY_DISTINCT * len(sample.rows)
    has_names = any(label[0].isalpha() for label in sample.labels(roles["claim"][0])[:3])  # and so is no count
    return len(days_of_month) > 1 or has_names or share_cells


def _listing(search: Search, sample: Sample, rows: range, options: ReadOptions) -> Found:
    roles = _borne_out(sample, _roles(sample.headings, options), options)
    if options.by:
        roles["line"] = [_column_to_split_by(sample, name) for name in options.by]
    if "report" in roles and "report_date" not in options.columns and roles["report"] != roles.get("origin"):
        roles["report_date"] = roles["report"]
    if "incurred" in roles:
        roles.pop("case", None)
    for role in set(roles) - {*FIGURES, *options.columns}:
        roles[role] = [c for c in roles[role] if "date" in words(sample.headings[c])] or roles[role]
    for role in set(roles) & set(LOSS_AMOUNTS) - set(options.columns):  # the same amounts under two names are one
        roles[role] = list({tuple(sample.cells(column)): column for column in reversed(roles[role])}.values())
    steps = (*ORIGINS, "transaction", "snapshot", "sign", "premium", "open")
    in_order = sorted(set(roles).difference(steps), key=lambda role: (role == "line", role))
    columns = chosen_columns(sample, {role: roles[role] for role in in_order}, options)

    doubt = ""
    for position, column in columns.items():
        said = set(words(column.heading))
        is_expense = said & EXPENSES and not said & {"and", "loss", "incl"} and column.role not in options.columns
        if column.role in LOSS_AMOUNTS and "sign" in roles:
            doubt = f"{sample.headings[roles['sign'][0]]!r} gives the signs; put them on the amounts"
        elif column.role in LOSS_AMOUNTS and is_expense and column.grounds != "guessed":
            doubt = f"{column.heading!r} could be {column.role}, or a part of it"
        else:
            continue
        columns[position] = column.with_(role="value")
    described = {column_name(c): columns.get(c) or sample.entry(c, "ignored") for c in sample.headings}
    table = Table(header=row_span(sample.header), rows=row_span(rows), columns=described, listing=True)
    measure = options.measure or kind_of(search.name or search.sheet.name)
    return Found(View(search.sheet, table), search.name, (), (), sample.grid.name, measure, doubt)


def _borne_out(sample: Sample, roles: Roles, options: ReadOptions) -> Roles:
    """A column of amounts must hold numbers. One of kinds of transaction is known by them, whatever it is called."""

    def holds_text(column: int) -> bool:
        labels = sample.labels(column)
        return 2 * sum(map(has_number, labels)) < len(labels)

    roles = without(roles, [column for role in LOSS_AMOUNTS for column in roles.get(role, ()) if holds_text(column)])
    taken = [
        column for role in ("origin", "development", "claim", "status", *FIGURES) for column in roles.get(role, ())
    ]
    free = [column for column in sample.headings if column not in taken]
    if "basis" not in options.columns:
        told = with_telling_labels(sample, {}, free)
        roles = told | without(roles, told.get("basis", []))
    for column in free if "measure" not in options.columns else ():
        kinds = sample.labels(column)
        if len(kinds) <= MOST_KINDS and {"paid", "case"} <= set(map(kind_of, kinds)):
            roles = without(roles, [column]) | {"measure": [column]}
            if "paid" in roles and not {"value", "case", "incurred"} & set(roles):
                roles["value"] = roles.pop("paid")
    has_snapshots = "snapshot" in roles and len(sample.labels(roles["snapshot"][0])) > 1
    if has_snapshots and "development" not in options.columns and not options.incremental:
        roles["development"] = roles["snapshot"]
    if {"paid", "incurred"} & set(roles) and "value" not in options.columns:
        return {role: columns for role, columns in roles.items() if role not in ("measure", "value")}
    return roles


def _column_to_split_by(sample: Sample, name: str) -> int:
    if columns := named(sample.headings, name):
        return columns[0]
    headings = listed(list(sample.headings.values()), 20)
    raise InputError(f"{sample.grid.where(sample.header[0])} has no column {name!r} to split by, only {headings}")
