"""A name is taken apart into English words here, and the basis that it names is found among them."""

import re
import unicodedata
from functools import lru_cache

from runoff.intake.vocabulary import ANY_MEASURE, BASES, ENGLISH, FILLER

IN_OTHER_WORDS = {
    r"\b(non|not|no|nicht) ?cum(ul|ulative)?\b|(?<=paid )in (the )?(year|period|quarter|month)\b": "incremental",
    r"\breported but (not closed|not paid|unpaid)\b": "case",
    r"(?<=^reinsurance )recoveries\b": "paid",
    r"\bincurred but not (enough |yet )?reported\b": "ibnr",
    r"\b(no of|nbr|nb|num)(?= (of )?(claims|reported|closed|open)\b)": "number",
}
# The words that are looked for where several are written as one, as in `cumpaidloss`.
RUN_TOGETHER = re.compile("|".join(sorted((w for w in ANY_MEASURE | FILLER if len(w) > 2), key=len, reverse=True)))


def words(name: str) -> list[str]:
    """Give lower-case English words without accents. `CumPaidLoss` and `cumpaidloss` both give three."""
    return _in_english(name).split()


def basis_in(name: str) -> str:
    """Give gross, ceded or net of reinsurance, if the name says just one of them."""
    said = set(words(re.sub(r"\b(net|gross) of (?!re\b|reins|ri\b|r/i)", " ", name, flags=re.I)))
    named = [basis for basis in BASES if basis in said]
    if not named and said & {"ri", "reinsurance"} and not said & {"inward", "inwards", "assumed"}:
        return "ceded"
    return named[0] if len(named) == 1 else ""


def without_basis(line: str) -> str:
    if not basis_in(line):
        return line
    plain = re.sub(r"\bof (reinsurance|re|ri)\b", " ", line, flags=re.I)
    return " ".join(word for word in plain.split() if not basis_in(word))


def without_accents(name: str) -> str:
    return "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))


@lru_cache(maxsize=65_536)
def _in_english(name: str) -> str:
    plain = re.sub(r"\b(o)/(s)\b|\b(inc|rpt)['\u2019](d)\b", r"\1\2\3\4", without_accents(name), flags=re.I)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain)
    english: list[str] = []
    for word in re.findall(r"[^\W_]+", spaced.casefold()):
        parts = RUN_TOGETHER.findall(word)
        english += ENGLISH.get(word) or (parts if "".join(parts) == word else [word])
    phrase = " ".join(english)
    for form, word in IN_OTHER_WORDS.items():
        phrase = re.sub(form, word, phrase)
    return phrase
