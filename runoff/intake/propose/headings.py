"""These functions tell what a heading, a title or a sheet's name says."""

import re
from functools import lru_cache

from runoff.intake.vocabulary import (
    ANY_MEASURE,
    CUMULATIVE,
    ENGLISH,
    FILLER,
    INCREMENTAL,
    LINE_WORDS,
    LINKS,
    MEASURE_WORDS,
    WEAK,
    word_set,
)
from runoff.intake.words import without_accents, words

TOTAL = re.compile(
    r"((grand|sub)[ -]?)?totals?\b.*|.*\btotals?:?|sum:?|summe|gesamt|totale|totaux"
    r"|all( (lines|years|origins))?|overall",
    re.I,
)
PRIOR = re.compile(
    r".*\b(prior|earlier|previous|before|older|pre|ant[eé]rieure?s?|avant|vorjahre|früher|vor|anteriores|precedenti)"
    r"(\b|\d).*|[<≤].*\d|(19|20)\d\d ?(-|to) ?(19|20)\d\d",
    re.I,
)
PERIOD = "(year|yr)?(year|yr|years|quarter|qtr|month|months|mth|mths|yyyymm|period|periods|date|dt|halfyear)"
ORIGIN = "(accident|acc|origin|loss|underwriting|uw|policy|occurrence|report|incident|injury)"
LAG = "(development|dev|devel|lag|age|maturity|delay|duration)"
VALUATION = "(valuation|val|evaluation|eval|calendar|cal|asof|asat|payment|transaction|statement)"
# Each role's headings, with their words run together.
ROLES = {
    "origin": rf"{ORIGIN}{PERIOD}|{PERIOD}(of)?{ORIGIN}|({ORIGIN}({PERIOD})?|period)(start|begin)(date)?"
    r"|origin|origins|accident|ay|aq|uwy|uy|py|yoa|cohort|yearofaccount|w",
    "development": rf"{LAG}(lag|age|index)?(in)?({PERIOD})?|{VALUATION}{PERIOD}|{PERIOD}(of)?({LAG}|{VALUATION})"
    r"|valuation|evaluation|asof|asat|dy|dq|cy|d|months",
    "line": r"line|lob|lineofbusiness|segment|class|classofbusiness|reservingclass|product|portfolio|coverage",
    "group": r"(group|company|entity|insurer)(code|id|name)?|grcode|grname",
    "measure": r"measure|metric|type|basis|variable|losstype|valuetype",
    "currency": r"(original|claim|settlement)?(currency|ccy|cur|curr|devise|wahrung|moneda|valuta)(code)?",
}
UNITS = {"halfyear": 6, "year": 12, "yr": 12, "quarter": 3, "qtr": 3, "month": 1, "mth": 1, "yyyymm": 1}
SHORT_UNITS = {"origin": {"ay": 12, "uwy": 12, "aq": 3}, "development": {"dy": 12, "dq": 3}}
QUALIFIERS = re.compile(r"\b(incl|includ\w+|gross of)\b[^)\],;]*", re.I)
EXCLUSIONS = re.compile(r"\b(ex|excl|exclud\w+|without|net of|before)\b[^)\],;]*", re.I)
# These say when a loss happened or was valued, and not what is measured.
OF_TIME = re.compile(
    r"\b(losses|claims) were incurred|\bwere incurred|\b(years?|date) incurred|\bincurred (year|date)"
    r"|\breported,? (at|as of|as at)\b",
    re.I,
)
# These describe a measure in several words, none of which names a line.
OF_MEASURE = re.compile(
    r"\b(ex|excl\w*|without)\W+IBNR\b|\bnon[ -]?cumulative|\breported but not settled"
    r"|(?<=^reinsurance )recoveries( received)?",
    re.I,
)
VALUE_WORDS = word_set("value values amount amounts loss losses claims cumulative incremental")
RESERVES = word_set("reserve reserves provision provisions") | MEASURE_WORDS["case"]
PLUS = word_set("plus and incl including with et und mit y mas e piu")
STUDIES = word_set("analysis review study")  # a `paid and reserve analysis` is of both, and not of their sum
MULTIPLES = word_set("thousand thousands million millions")
YEARLY = word_set("annual annualised annualized yearly")
RESULTS = word_set("ratio ratios factor factors ldf ldfs link ultimate ultimates ibnr average cdf cdfs ata")
FILED_RESULTS = re.compile(r"best estimate claims provisions|schedule p part 4")  # the second is bulk and IBNR
RATIO_TO_PREMIUM = re.compile(
    r"\b(loss|claims?) ratios?\b|\bu?lrs?\b|\bs/p\b|schadenquote|(%|\bper ?cent\w*|\bratios?) (of|to) \w* ?prem"
    r"|\((in )?%\)",
    re.I,
)
CURRENCY_CODE = re.compile(r"\b(USD|EUR|GBP|CHF|CAD|AUD|JPY|SEK|NOK|DKK|PLN|ZAR|INR|CNY|NZD|CZK|HUF|BRL|MXN|SGD|HKD)\b")
CURRENCY_SIGNS = {"€": "EUR", "£": "GBP"}


def heading_words(heading: str) -> list[str]:
    """Give the words of a column's name, without what is in brackets and the small words that link them."""
    said = words(re.sub(r"\(.*?\)|\[.*?\]", " ", heading))
    return [word for word in said if word not in LINKS] or said


@lru_cache(maxsize=4096)
def role_of(heading: str) -> str | None:
    """Tell what a column holds, by its usual names."""
    said = heading_words(heading)
    first_part = heading_words(re.split(r"[\\/]| by ", heading)[0])  # of a corner, such as `AY \ Age`
    for candidate in (said, first_part):
        for role, pattern in ROLES.items():
            if re.fullmatch(pattern, "".join(candidate)):
                return role
    if says_ratio_to_premium(heading):
        return measure_in(RATIO_TO_PREMIUM.sub(" ", heading.replace("premium", "prem")))
    if _adds_reserves(heading) and set(said) <= FILLER | ANY_MEASURE | PLUS | RESERVES:
        return "incurred"
    if "premium" in said:
        said = [word for word in said if word not in YEARLY]
    if ANY_MEASURE.isdisjoint(said):
        said = [WEAK.get(word, word) for word in said]
    if not said or not set(said) <= FILLER | ANY_MEASURE or ("date" in said and "to" not in said):
        return None
    measure = measure_in(" ".join(said))
    if {"closed", "open"} & set(said):
        return measure if measure in ("closed", "open") else None
    if ANY_MEASURE.isdisjoint(said):
        return "value" if VALUE_WORDS.intersection(said) else None
    return measure


def measure_in(name: str) -> str | None:
    """Give the one measure that a name or title mentions, apart from what it includes or excludes."""
    said = set(words(QUALIFIERS.sub(" ", EXCLUSIONS.sub(" ", name))))
    if len(said) > 1 and not said & {"claim", "claims", "paid", "reported", "closed"}:
        said.discard("number")  # of a policy or a page
    named = {measure for measure, known in MEASURE_WORDS.items() if known & said}
    state = min(said & {"closed", "open"}, default=None)
    if "count" in named and "premium" not in named:
        return state or ("open" if said & {"outstanding", "os"} else "count")
    if state and not named and said <= {state, "claims", *CUMULATIVE, *INCREMENTAL}:
        return state if "claims" in said else None
    if _adds_reserves(name):
        return "incurred"
    if "inc" in said and not said & {"incurred", "reported"} and said != {"inc"}:
        named.discard("incurred")  # as likely "incremental", "including" or "Inc."
    if "incurred" in named:
        named.discard("case")
    return named.pop() if len(named) == 1 else None


def _adds_reserves(name: str) -> bool:
    """Tell whether a name says payments plus reserves, in either order and with no other matter between them."""
    said = words(re.sub("[+&]", " and ", EXCLUSIONS.sub(" ", name)))
    kinds = {"paid": MEASURE_WORDS["paid"], "plus": PLUS, "reserves": RESERVES, "study": STUDIES}
    outline = []
    for word in said:
        kind = next((kind for kind, known in kinds.items() if word in known), "other")
        if kind != "other" or word not in FILLER | LINKS:
            outline.append(kind)
    return bool(re.search("(paid (plus )+reserves|reserves (plus )+paid)(?!( reserves)* study)", " ".join(outline)))


def is_weak(heading: str) -> bool:
    """Tell whether only a word with other meanings makes this a measure."""
    return not WEAK.keys().isdisjoint(words(heading)) and not measure_in(heading)


def is_foreign(heading: str) -> bool:
    return not ENGLISH.keys().isdisjoint(re.findall("[a-z]+", without_accents(heading).casefold()))


def line_in(name: str) -> str:
    """Give what is left of a sheet's name or a title once the words for measures and units are taken out."""
    if re.fullmatch(r"(sheet|tabelle|feuil|hoja|blad|table|input)s? ?\d*|s\.?19[._ ]01[\d._ ]*", name, re.I):
        return ""
    dropped = (FILLER | ANY_MEASURE | MULTIPLES) - LINE_WORDS | {measure_in(name)}
    if re.search(r"\btotal[ _]loss\b", name, re.I):  # a kind of claim
        dropped -= {"loss"}
    if _adds_reserves(name):
        dropped |= PLUS | RESERVES
    parts = re.split(r"[\s_:()\[\]-]+", OF_MEASURE.sub(" ", name))
    kept = [part for part in parts if not dropped.issuperset(words(part))]
    return "" if set(map(str.casefold, kept)) <= LINKS - {"d"} else " ".join(kept)


def months_in(name: str, axis: str) -> int | None:
    """Give the months in one period of `origin` or `development`, where a heading or title says."""
    unit = f"(?:(?:year|yr)(?=quarter|qtr|month|mth))?(?P<unit>{'|'.join(UNITS)})"
    kind = ORIGIN if axis == "origin" else f"(?:{LAG}|{VALUATION})"
    said = "".join(word for word in heading_words(name) if word not in ANY_MEASURE - {"payment"} | CUMULATIVE)
    for form in (rf"{kind}(?:lag|age)?(?:in)?{unit}", rf"^{unit}s?(?:of)?{kind}?$", rf"^{unit}ly"):
        if match := re.search(form, said):
            return UNITS[match["unit"]]
    return min((SHORT_UNITS[axis][word] for word in words(name) if word in SHORT_UNITS[axis]), default=None)


def unit_in(name: str) -> int | None:
    """Give what one of the amounts stands for, if a label names a currency or says thousands or millions."""
    currency = r"(?:[$€£]|\b(?:usd|eur|gbp|chf|cad|aud))"
    forms = {
        10**6: rf"\bmillions?\b|{currency} ?(?:m|mn|mm)\b",
        1000: rf"\bthousands?\b|(?<![\d,.])000s?\b|{currency} ?k\b",
        1: currency,
    }
    return max((unit for unit, form in forms.items() if re.search(form, name, re.I)), default=None)


def currency_in(name: str) -> str:
    """Give the code of the one currency that a label names. A dollar sign may stand for several, and names none."""
    codes = set(CURRENCY_CODE.findall(name.replace("_", " ").upper()))
    codes |= {code for sign, code in CURRENCY_SIGNS.items() if sign in name}
    return codes.pop() if len(codes) == 1 else ""


def says_incremental(name: str) -> bool:
    return not INCREMENTAL.isdisjoint(words(name))


def says_cumulative(name: str) -> bool:
    said = words(re.sub("(?i)balance sheet", "", name))
    return (not CUMULATIVE.isdisjoint(said) or "todate" in "".join(said)) and not says_incremental(name)


def says_results(name: str) -> bool:
    """Tell whether a title or a sheet's name announces ratios or results, as against data."""
    said = words(EXCLUSIONS.sub(" ", name))
    return not RESULTS.isdisjoint(said) or bool(re.search("age to age|best estimate", " ".join(said)))


def says_filed_results(name: str) -> bool:
    """Tell whether a title is that of a filed form's table of estimates."""
    return FILED_RESULTS.search(" ".join(words(name))) is not None


def says_ratio_to_premium(name: str) -> bool:
    return RATIO_TO_PREMIUM.search(name.replace("_", " ")) is not None


def is_total(value: object) -> bool:
    return isinstance(value, str) and TOTAL.fullmatch(re.sub(r"^\d+\. +|[. ]+$", "", value)) is not None


def is_prior(value: object) -> bool:
    """Tell whether this labels all the origins before the first, taken together."""
    return isinstance(value, str) and PRIOR.fullmatch(value) is not None
