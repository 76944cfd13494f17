"""What the heading of a column says that the column holds."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from .sheets import key

INDEX, CATCH, EFFORT, ERROR = "an index", "catch", "effort", "errors"
LIMIT, COUNT, TIME, ROW = "interval limits", "counts", "dates or months", "row numbers"
LOGARITHM, CODE, OTHER = "logarithms", "a code", "some other measure"

_SURE = {
    ERROR: "cv cvs sd sds stdev stddev stdv stderr sterr stderror sem rse pse err error errors "
    "sigma var variance deviation variation precision uncertainty rmse moe iqr cov coefvar "
    "standardfehler desvio ecart",
    LIMIT: "lci uci lcl ucl ci lwr upr lcb ucb conf confint confidence credible interval quantile "
    "percentile hdi hpd cri ymin ymax llim ulim",
    TIME: "month months mth mes mois monat date doy yday julian timing trimester semester",
    ROW: "id rowid row rows rownum rowname rownames serial",
    EFFORT: "effort eff esfuerzo aufwand days das hours hrs hooks kw soak duration minutes "
    "lifts anglers fishers mandays horsepower jours dias esforco",
    COUNT: "nobs samples sets tows hauls trips stations records vessels boats sites positives "
    "nsamp npos nfish nstn shots transects replicates interviews df",
    CATCH: "catch catches landing landings landed removal removals discard discards bycatch yield "
    "harvest captura capturas capture captures retained",
    OTHER: "sst temp temperature salinity latitude longitude price revenue tac quota abc acl ofl "
    "fbar fmsy exploitation residual residuals",
}
"""Words that say what a column is, whatever stands beside them. The first role that fits wins."""
_PLAIN = {
    ERROR: "se ses std",
    LIMIT: "lower upper low high lo hi up lb ub ul cl min max minimum maximum limit bound",
    TIME: "year years yr season seas quarter qtr mon mo week day time period",
    EFFORT: "hour hr hook swept pots traps nets",
    COUNT: "n nr no num number numbers count counts sample size tow set haul trip station "
    "freq pos positive",
    CATCH: "total ct tonnes tons",
    LOGARITHM: "log ln",
    OTHER: "depth lat lon long length prop proportion exp area zone age fleet sex gear stratum "
    "vessel flag use",
}
"""Words that the name of a real index may hold too, as in "Lower Bay" and "Pelagic log"."""
_SYMBOLS = {CATCH: "c obsc ctot y", EFFORT: "e f obse", ROW: "x"}
"""Whole headings, as in textbooks and in R, unless the series are simply called A, B, C."""
_RATES = "cpue lpue npue wpue bpue index indices idx rate"
_ABUNDANCE = "survey abundance biomass density"
_FILLERS = (
    "of for at the per unit sea fishing fished tot nominal std standard standardised standardized "
    "coefficient coef dev mean median estimate est value obs observed relative rel start end "
    "t mt kg tonnes tons lbs pct percent h area time"
)
SURE = {word: role for role, listed in _SURE.items() for word in listed.split()}
PLAIN = {word: role for role, listed in _PLAIN.items() for word in listed.split()}
INDEX_WORDS = {*_RATES.split(), *_ABUNDANCE.split()}
_GENERAL = {*INDEX_WORDS, *_FILLERS.split()}
_KNOWN = "|".join(sorted({*SURE, *PLAIN, *_GENERAL} - {"n", "t", "h"}, key=len, reverse=True))
_QUANTILE = re.compile(
    r"(?<![\d.])(2[._]5|97[._]?5|0?\.?025|0\.975)(?!\d)|\b[qplu]_?(05|95|10|90)\b"
)
_PERCENTILE = re.compile(r"(?<![\d.])(5|10|25|75|90|95) ?%")


@dataclass(frozen=True)
class Heading:
    """A heading's `words`, and the `role` that one of them points to, which may not be `sure`.

    >>> [Heading.of(text).role for text in ("Trawl_LCI", "Days at sea", "kg per 1000 hooks")]
    ['interval limits', 'effort', 'an index']
    """

    text: str
    words: tuple[str, ...]
    role: str
    word: str
    sure: bool
    names_an_index: bool

    @classmethod
    def of(cls, text: str, others: Sequence[str] = ()) -> Self:
        """Read a heading. The `others` of its table help to split one such as "trawlsd"."""
        words = _words(_parted(text, others))
        if not {"a", "b"} & set(map(key, others)):
            for role, symbols in _SYMBOLS.items():
                if key(text) in symbols.split():
                    return cls(text, words, role, "", True, False)
        names_an_index = not INDEX_WORDS.isdisjoint(words) or "per" in words
        if _QUANTILE.search(spaced := _spaced(text)) or _PERCENTILE.search(spaced):
            return cls(text, words, LIMIT, "", True, names_an_index)
        # "Catch per day", "catch rate" and "CPUE (fish, 1000 hooks)" are all rates.
        outside = _words(re.sub(r"[(\[].*", "", text))
        counted = words if INDEX_WORDS.isdisjoint(outside) else outside
        rate = next((k for k, w in enumerate(counted) if w in ("per", *_RATES.split())), None)
        before = () if rate is None else counted[:rate]
        if "per" in counted:
            counted = counted[: counted.index("per")]

        def applies(word: str, role: str) -> bool:
            if role in (ERROR, LIMIT, LOGARITHM):
                return word in words
            is_numerator = role == CATCH or (role == COUNT and "per" in words)
            return word in counted and not (is_numerator and word in before)

        found = [
            (role, word, table is SURE)
            for table in (SURE, PLAIN)
            for word, role in table.items()
            if applies(word, role)
        ]
        if len({role for role, _, _ in found}) > 1:
            # The standard error of a catch is an error, and not a catch.
            found.sort(key=lambda each: each[1] not in ("se", "lower", "upper"))
            found.sort(key=lambda each: not (each[2] and each[0] in (ERROR, LIMIT)))
        role, word, sure = found[0] if found else (INDEX, "", False)
        return cls(text, words, role, word, sure, names_an_index)

    @property
    def subject(self) -> frozenset[str]:
        """What the column is about: its words, less those that give its role."""
        roles = {self.role, LOGARITHM} if self.role == ERROR else {self.role}
        rest = {w for w in self.words if SURE.get(w) not in roles and PLAIN.get(w) not in roles}
        return frozenset(rest - {"80", "90", "95"} if self.role == LIMIT else rest)

    @property
    def own_name(self) -> frozenset[str]:
        """The same without such general words as "CPUE" and "mean"."""
        return self.subject - _GENERAL

    @property
    def whole_name(self) -> frozenset[str]:
        """All of its words but the general ones: its name, if it is an index."""
        return frozenset(self.words) - _GENERAL

    @property
    def is_a_rate(self) -> bool:
        """Whether it has a word such as "CPUE"."""
        return not set(_RATES.split()).isdisjoint(self.words)

    @property
    def may_be_a_place(self) -> bool:
        """Whether its "SE" or "SD" could mean south-east, or San Diego."""
        in_capitals = self.word in ("se", "sd") and self.word.upper() in self.text
        return in_capitals and bool(self.own_name - SURE.keys() - {"depth", "length"})


def words_of(text: str) -> set[str]:
    """The words of a heading or a label, in small letters."""
    return set(_words(text))


def _spaced(text: str) -> str:
    """In small letters without accents, and with "TrawlLCI" as "trawl lci"."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    plain = plain.replace("kW", "kw").replace("CoV", "cov")
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|_(?=\D)", " ", plain)
    return parted.casefold()


def _words(text: str) -> tuple[str, ...]:
    text = re.sub(r"\bs\.([ed])\b", r"s\1", _spaced(text))
    text = re.sub(r"\bc\.([vi])\b", r"c\1", text).replace("/", " per ")
    text = re.sub("(effort|catch(?:es)?|landings|stderr|months?)", r" \1 ", text)
    text = re.sub(r"\b(kg|t|lbs|fish|catch)\W+(?=(day|hour|hr|h|tow|set|trip)\b)", r"\1 per ", text)
    found: list[str] = []
    for word in re.findall(r"[^\W\d_]+|\d+", text):
        # Only a word that is wholly made of known ones, such as "daysatsea", is split.
        joined = 4 <= len(word) <= 30 and re.fullmatch(f"n?(?:{_KNOWN})+", word)
        found += _known_parts(word) if joined else [word]
    return tuple(found)


def _known_parts(word: str) -> list[str]:
    if not word:
        return []
    first = re.match(f"(?:{_KNOWN}|n)(?=(?:{_KNOWN})*$)", word)
    assert first
    return [first[0], *_known_parts(word[first.end() :])]


def _parted(text: str, others: Sequence[str]) -> str:
    """A heading that is another with a word joined to it, with a space between the two."""
    if len(_words(text)) == 1:
        for other in (each for each in others if len(key(each)) > 1):
            for rest in (key(text).removeprefix(key(other)), key(text).removesuffix(key(other))):
                if rest != key(text) and (rest in SURE or rest in PLAIN):
                    return f"{other} {rest}"
    return text
