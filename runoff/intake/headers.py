"""What column names, sheet names and titles say."""

import re
import unicodedata
from functools import lru_cache

from runoff.intake.schedule_p.sources import column_role

TOTAL = re.compile(
    r"((grand|sub)[ -]?)?totals?\b.*|.*\btotals?:?|sum:?|summe|gesamt|all( (lines|years|origins))?|overall", re.I
)
PERIOD = "(year|yr|years|quarter|qtr|month|months|period|periods|date|halfyear)"
NAMES = {
    "origin": rf"(accident|acc|origin|loss|underwriting|uw|policy|occurrence|report|incident|injury){PERIOD}"
    r"|origin|origins|accident|ay|aq|uwy|uy|py|yoa|cohort|yearof(origin|account|loss|accident)|w",
    "development": rf"(development|dev|devel|lag|age|maturity|delay|duration)(lag|age|index)?(in)?{PERIOD}?"
    rf"|(valuation|val|evaluation|eval|calendar|cal|asof|asat|payment|transaction|statement){PERIOD}"
    r"|valuation|evaluation|asof|asat|dy|dq|cy|d|months|monthsof(development|maturity)",
    "line": r"line|lob|lineofbusiness|segment|class|classofbusiness|reservingclass|product|portfolio|coverage",
    "group": r"(group|company|entity|insurer)(code|id|name)?|grcode|grname",
    "measure": r"measure|metric|type|basis|variable|losstype|valuetype",
}
MEASURE_WORDS = {
    "paid": {"paid", "payments", "payment", "paids"},
    "incurred": {"incurred", "reported", "incur", "inc", "rptd"},
    "case": {"case", "outstanding", "os"},
    "count": {"count", "counts", "number", "cnt"},
    "premium": {"premium", "premiums", "prem", "ep", "nep", "gep"},
}
INCREMENTAL_WORDS = {"incremental", "increments", "increment", "incr", "movement", "movements"}
CUMULATIVE_WORDS = {"cumulative", "cum", "cumul", "balance"}
EXCLUDING = re.compile(r"\b(ex|excl|exclud\w+|without|net of|before)\b[^)\],;]*", re.I)
INCLUDING = re.compile(r"\b(incl|includ\w+|gross of)\b[^)\],;]*", re.I)
FILLER = {
    *(
        "indemnity",
        "expense",
        "expenses",
        "lae",
        "loss",
        "losses",
        "claim",
        "claims",
        "amount",
        "amounts",
        "amt",
        "value",
        "values",
    ),
    *("net", "gross", "direct", "earned", "written", "total", "to", "date", "of", "in", "and", "alae", "dcc", "by"),
    *("triangle", "triangles", "tri", "data", "reserve", "reserves", "usd", "eur", "gbp", "k", "m", "000", "000s"),
    *INCREMENTAL_WORDS,
    *CUMULATIVE_WORDS,
}
LINE_WORDS = {"gross", "net", "total", "k", "m", "indemnity", "expense", "expenses", "lae"}  # filler in a heading only
VALUE_WORDS = {"value", "values", "amount", "amounts", "loss", "losses", "claims", "cumulative", "incremental"}
ALL_MEASURE_WORDS = set().union(*MEASURE_WORDS.values())
JOINED = re.compile("|".join(sorted((w for w in ALL_MEASURE_WORDS | FILLER if len(w) > 2), key=len, reverse=True)))
CAS_ROLES = {"group": "group", "year": "origin", "lag": "development", "booked": "incurred", "bulk": "bulk"}
NOT_AMOUNTS = {
    "ratio",
    "ratios",
    "factor",
    "factors",
    "ldf",
    "ldfs",
    "link",
    "ultimate",
    "ultimates",
    "ibnr",
    "average",
}


def words(name: str) -> list[str]:
    """Lower-case words without accents. `CumPaidLoss` and `cumpaidloss` both give three."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    found = []
    for word in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain).casefold()):
        parts = JOINED.findall(word)
        found += parts if "".join(parts) == word else [word]
    return found


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    """What a column holds, by its usual names."""
    bare = words(re.sub(r"\(.*?\)|\[.*?\]", " ", header))
    for candidate in ("".join(bare), "".join(words(re.split(r"[\\/]| by ", header)[0]))):
        for role, pattern in NAMES.items():
            if re.fullmatch(pattern, candidate):
                return role
    if not bare or not set(bare) <= FILLER | ALL_MEASURE_WORDS:
        return None
    if not set(bare) & ALL_MEASURE_WORDS:
        return "value" if set(bare) & VALUE_WORDS else None
    return measure_in(" ".join(bare))


def cas_role(header: str) -> str | None:
    role = column_role(header)
    return role if role in ("paid", "premium") else CAS_ROLES.get(role or "")


def measure_in(name: str) -> str | None:
    """The one measure that a name or title mentions, apart from what it includes or excludes."""
    said = set(words(INCLUDING.sub(" ", EXCLUDING.sub(" ", name))))
    if "number" in said and not said & {"claim", "claims", "paid", "reported", "closed"} and len(said) > 1:
        said.remove("number")  # of a policy or a page
    found = {measure for measure, known in MEASURE_WORDS.items() if known & said}
    if "count" in found and "premium" not in found:
        return "count"
    if "paid" in found and ("plus" in said or "+" in name) and said & {"reserve", "reserves", *MEASURE_WORDS["case"]}:
        return "incurred"
    if "inc" in said and not {"incurred", "reported"} & said and said != {"inc"}:
        found.discard("incurred")  # as likely "incremental", "including" or "Inc."
    if "incurred" in found:
        found.discard("case")
    return found.pop() if len(found) == 1 else None


def line_in(name: str) -> str:
    """What is left of a sheet's name or a title once the words for measures are taken out."""
    if re.fullmatch(r"(sheet|tabelle|feuil|hoja|blad|table|input)s? ?\d*", name, re.I):
        return ""
    kept = [
        word
        for word in re.split(r"[\s_:()\[\]-]+", re.sub(r"\b(ex|excl\w*|without)\W+IBNR\b", " ", name, flags=re.I))
        if words(word) and not set(words(word)) <= (FILLER | ALL_MEASURE_WORDS) - LINE_WORDS
    ]
    return " ".join(kept)


def says_incremental(name: str) -> bool:
    return bool(INCREMENTAL_WORDS & set(words(name)))


def says_cumulative(name: str) -> bool:
    return bool(CUMULATIVE_WORDS & set(words(name))) and not says_incremental(name)


def says_not_amounts(name: str) -> bool:
    """Whether a title or sheet name announces ratios or results."""
    return bool(NOT_AMOUNTS & set(words(EXCLUDING.sub(" ", name)))) or "agetoage" in "".join(words(name))


def is_total(value: object) -> bool:
    return isinstance(value, str) and TOTAL.fullmatch(value) is not None
