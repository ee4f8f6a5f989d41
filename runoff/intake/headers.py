"""What column names, sheet names and titles say."""

import re
import unicodedata
from functools import lru_cache

from runoff.intake.schedule_p.sources import column_role
from runoff.intake.vocabulary import ENGLISH, LINKS, WEAK

TOTAL = re.compile(
    r"((grand|sub)[ -]?)?totals?\b.*|.*\btotals?:?|sum:?|summe|gesamt|totale|totaux"
    r"|all( "
    r"(lines|years|origins))?|overall",
    re.I,
)
PRIOR = re.compile(
    r".*\b(prior|earlier|previous|before|older|pre|ant[eé]rieure?s?|avant|vorjahre|früher|vor|anteriores|precedenti)"
    r"(\b|\d).*|[<≤].*\d|(19|20)\d\d ?(-|to) ?(19|20)\d\d",
    re.I,
)
PERIOD = "(year|yr|years|quarter|qtr|month|months|mth|mths|period|periods|date|dt|halfyear)"
ORIGIN = "(accident|acc|origin|loss|underwriting|uw|policy|occurrence|report|incident|injury)"
LAG = "(development|dev|devel|lag|age|maturity|delay|duration)"
VALUATION = "(valuation|val|evaluation|eval|calendar|cal|asof|asat|payment|transaction|statement)"
NAMES = {
    "origin": rf"{ORIGIN}{PERIOD}|{PERIOD}(of)?{ORIGIN}|({ORIGIN}{PERIOD}?|period)(start|begin)(date)?"
    r"|origin|origins|accident|ay|aq|uwy|uy|py|yoa|cohort|yearofaccount|w",
    "development": rf"{LAG}(lag|age|index)?(in)?{PERIOD}?|{VALUATION}{PERIOD}|{PERIOD}(of)?({LAG}|{VALUATION})"
    r"|valuation|evaluation|asof|asat|dy|dq|cy|d|months",
    "line": r"line|lob|lineofbusiness|segment|class|classofbusiness|reservingclass|product|portfolio|coverage",
    "group": r"(group|company|entity|insurer)(code|id|name)?|grcode|grname",
    "measure": r"measure|metric|type|basis|variable|losstype|valuetype",
}
UNITS = {"year": 12, "yr": 12, "halfyear": 6, "quarter": 3, "qtr": 3, "month": 1}
BASES = ("gross", "ceded", "net")
MEASURE_WORDS = {
    "paid": {"paid", "payments", "payment", "paids"},
    "incurred": {"incurred", "reported", "incur", "inc"},
    "case": {"case", "outstanding", "os"},
    "count": {"count", "counts", "number", "cnt"},
    "premium": {"premium", "premiums", "prem", "ep", "nep", "gep"},
}
INCREMENTAL_WORDS = {"incremental", "increments", "increment", "incr", "movement", "movements"}
IN_OTHER_WORDS = r"\b(non|not|no|nicht) ?cum(ul|ulative)?\b|(?<=paid )in (the )?(year|period|quarter|month)\b"
CUMULATIVE_WORDS = {"cumulative", "cum", "cumul", "balance", "itd"}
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
    *(
        "closed",
        "open",
        "ceded",
        "ri",
        "reinsurance",
        "net",
        "gross",
        "direct",
        "earned",
        "written",
        "total",
        "to",
        "date",
        "of",
        "in",
        "and",
        "alae",
        "dcc",
        "by",
    ),
    *("triangle", "triangles", "tri", "data", "reserve", "reserves", "usd", "eur", "gbp", "k", "m", "000", "000s"),
    *INCREMENTAL_WORDS,
    *CUMULATIVE_WORDS,
}
LINE_WORDS = {
    *BASES,
    "ri",
    "reinsurance",
    "closed",
    "open",
    "total",
    "k",
    "m",
    "indemnity",
    "expense",
    "expenses",
    "lae",
}  # filler in a heading only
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
    "cdf",
    "cdfs",
    "ata",
}


@lru_cache(maxsize=65_536)
def _words(name: str) -> tuple[str, ...]:
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub(r"\b(o)/(s)\b|\b(inc|rpt)['\u2019](d)\b", r"\1\2\3\4", plain, flags=re.I)
    found: list[str] = []
    for word in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain).casefold()):
        parts = JOINED.findall(word)
        found += ENGLISH.get(word) or (parts if "".join(parts) == word else [word])
    return tuple(re.sub(IN_OTHER_WORDS, "incremental", " ".join(found)).split())


def words(name: str) -> list[str]:
    """Lower-case English words without accents. `CumPaidLoss` and `cumpaidloss` both give three."""
    return list(_words(name))


def heading_words(header: str) -> list[str]:
    """The words of a column's name, without what is in brackets and the small words that link them."""
    said = words(re.sub(r"\(.*?\)|\[.*?\]", " ", header))
    return [word for word in said if word not in LINKS] or said


@lru_cache(maxsize=4096)
def role_of(header: str) -> str | None:
    """What a column holds, by its usual names."""
    bare = heading_words(header)
    for candidate in ("".join(bare), "".join(heading_words(re.split(r"[\\/]| by ", header)[0]))):
        for role, pattern in NAMES.items():
            if re.fullmatch(pattern, candidate):
                return role
    bare = [WEAK.get(word, word) for word in bare] if not set(bare) & ALL_MEASURE_WORDS else bare
    if not bare or not set(bare) <= FILLER | ALL_MEASURE_WORDS or ("date" in bare and "to" not in bare):
        return None
    measure = measure_in(" ".join(bare))
    if set(bare) & {"closed", "open"}:
        return measure if measure in ("closed", "open") else None
    if not set(bare) & ALL_MEASURE_WORDS:
        return "value" if set(bare) & VALUE_WORDS else None
    return measure


def is_weak(header: str) -> bool:
    """Whether only a word with other meanings makes this a measure."""
    return bool(WEAK.keys() & set(words(header))) and not measure_in(header)


def is_foreign(header: str) -> bool:
    plain = unicodedata.normalize("NFKD", header).encode("ascii", "ignore").decode().casefold()
    return bool(ENGLISH.keys() & set(re.findall("[a-z]+", plain)))


def basis_in(name: str) -> str:
    """Gross, ceded or net of reinsurance, if the name says just one of them."""
    said = words(re.sub(r"\b(net|gross) of (?!re\b|reins|ri\b|r/i)", " ", name, flags=re.I))
    found = [basis for basis in BASES if basis in said]
    found = found or (
        ["ceded"] if {"ri", "reinsurance"} & set(said) and not {"inward", "inwards", "assumed"} & set(said) else []
    )
    return found[0] if len(found) == 1 else ""


def without_basis(line: str) -> str:
    plain = re.sub(r"\bof (reinsurance|re|ri)\b", " ", line, flags=re.I)
    return " ".join(word for word in plain.split() if not basis_in(word)) if basis_in(line) else line


def unit_in(name: str, axis: str) -> int | None:
    """The months in one period of `origin` or `development`, where a heading or title says."""
    unit = f"({'|'.join(UNITS)})"
    kind = ORIGIN if axis == "origin" else f"(?:{LAG}|{VALUATION})"
    said = "".join(word for word in heading_words(name) if word not in ALL_MEASURE_WORDS | CUMULATIVE_WORDS)
    forms = (rf"{kind}(?:lag|age)?(?:in)?{unit}", rf"^{unit}s?(?:of)?{kind}?$", rf"^{unit}ly")
    for form in forms:
        if match := re.search(form, said):
            return next(UNITS[group] for group in match.groups() if group in UNITS)
    short = {"ay": 12, "uwy": 12, "aq": 3} if axis == "origin" else {"dy": 12, "dq": 3}
    return next((short[word] for word in words(name) if word in short), None)


def cas_role(header: str) -> str | None:
    role = column_role(header)
    return role if role in ("paid", "premium") else CAS_ROLES.get(role or "")


def measure_in(name: str) -> str | None:
    """The one measure that a name or title mentions, apart from what it includes or excludes."""
    said = set(words(INCLUDING.sub(" ", EXCLUDING.sub(" ", name))))
    if "number" in said and not said & {"claim", "claims", "paid", "reported", "closed"} and len(said) > 1:
        said.remove("number")  # of a policy or a page
    found = {measure for measure, known in MEASURE_WORDS.items() if known & said}
    state = next((word for word in ("closed", "open") if word in said), None)
    if "count" in found and "premium" not in found:
        return state or "count"
    if state and not found and said <= {state, "claims", *CUMULATIVE_WORDS, *INCREMENTAL_WORDS}:
        return state if "claims" in said else None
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
    dropped = (FILLER | ALL_MEASURE_WORDS) - LINE_WORDS | {measure_in(name)}
    kept = [
        word
        for word in re.split(r"[\s_:()\[\]-]+", re.sub(r"\b(ex|excl\w*|without)\W+IBNR\b", " ", name, flags=re.I))
        if words(word) and not set(words(word)) <= dropped
    ]
    return "" if set(map(str.casefold, kept)) <= LINKS - {"d"} else " ".join(kept)


def says_incremental(name: str) -> bool:
    return bool(INCREMENTAL_WORDS & set(words(name)))


def says_cumulative(name: str) -> bool:
    said = words(re.sub("(?i)balance sheet", "", name))
    return (bool(CUMULATIVE_WORDS & set(said)) or "todate" in "".join(said)) and not says_incremental(name)


def says_not_amounts(name: str) -> bool:
    """Whether a title or sheet name announces ratios or results."""
    return bool(NOT_AMOUNTS & set(words(EXCLUDING.sub(" ", name)))) or "agetoage" in "".join(words(name))


def is_total(value: object) -> bool:
    return isinstance(value, str) and TOTAL.fullmatch(value) is not None


def is_prior(value: object) -> bool:
    """Whether this labels all the origins before the first, taken together."""
    return isinstance(value, str) and PRIOR.fullmatch(value) is not None


def scale_in(name: str) -> int | None:
    """What one unit of an amount is worth, if a label names a currency or says thousands or millions."""
    currency = r"(?:[$€£]|\b(?:usd|eur|gbp|chf|cad|aud))"
    forms = {
        10**6: rf"\bmillions?\b|{currency} ?(?:m|mn|mm)\b",
        1000: rf"\bthousands?\b|(?<![\d,.])000s?\b|{currency} ?k\b",
        1: currency,
    }
    return next((scale for scale, form in forms.items() if re.search(form, name, re.I)), None)
