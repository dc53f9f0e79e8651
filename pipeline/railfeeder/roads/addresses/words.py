"""Split an address into words, and find names among them however they are abbreviated."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Generic, NamedTuple, TypeVar

ORDINAL = "°"
"""Ends the text of 5th, 5º and the like, which are never house numbers."""

_ABBREVIATIONS = """
    alley:aly alameda:al,alam approach:app avenue:av,ave,avn avenida:av,ave,avd,avda boulevard:bd,bvd,blvd,boul
    buildings:bldgs calle:c,cl center:ctr centre:ctr chemin:ch,chem circle:cir,circ,cr close:cl corso:cso cottage:cott
    cottages:cotts court:ct,crt cove:cv crescent:cr,cres crossing:xing drive:dr,drv estate:est estrada:est,estr
    expressway:expy freeway:fwy gardens:gdns green:gr,grn grove:gr,gro,grv heights:hts highway:hwy house:hse
    impasse:imp industrial:ind lane:ln largo:lg,lgo mount:mt parade:pde park:pk parkway:pkwy piazza:pza place:pl
    plaza:pl,plz,pza praca:pc,pca,pr praceta:pct,pcta,pr road:rd rodovia:rod route:rte rua:r rue:r square:sq
    strasse:str street:st,str terrace:ter,terr,tce trail:trl travessa:tv,trav turnpike:tpke viale:vle way:wy
    north:n,nth south:s,sth east:e west:w northeast:ne northwest:nw southeast:se southwest:sw
    fort:ft great:gt little:lt lower:lwr upper:upr
    saint:st sainte:ste sankt:st san:s sao:s santa:sta,s santo:sto,s
    almirante:alm barao:br brigadeiro:brig capitao:cap conselheiro:cons coronel:cel doctor:dr doktor:dr dom:d dona:d
    doutor:dr doutora:dra engenheiro:eng general:gen,gal junior:jr marechal:mal padre:pe presidente:pres
    professor:prof professora:profa senador:sen visconde:visc
    first:1° second:2° third:3° fourth:4° fifth:5° sixth:6° seventh:7° eighth:8° ninth:9° tenth:10°
"""
_FORMS = [(full, *shorts.split(",")) for full, shorts in (entry.split(":") for entry in _ABBREVIATIONS.split())]
_ENDINGS = {"k": "katu", "t": "tie", "v": "vagen vej veien", "g": "gasse gatan gade gata", "pl": "platz plein"}
"""Abbreviated endings of names that are one word: `Mannerheimint.` is Mannerheimintie."""
_PARTICLES = frozenset(("de", "da", "do", "das", "dos", "del", "des", "du", "la", "le"))
"""People leave these out of a name, or put them in."""
_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "ı": "i", "'": "", "’": "", "`": ""})
_WORD = re.compile(
    r"""(?P<postcode>\b[a-z]{1,2}\d[a-z\d]?\s*\d[a-z]{2}\b)  # British. Its `2ND` or `4FL` is no floor.
    | (?P<ordinal>\d+)(°|(st|nd|rd|th|er|eme)\b)
    | \d+ | [\u3400-\u9fff] | [^\W\d_\u3400-\u9fff]+""",
    re.VERBOSE,
)
Value = TypeVar("Value")


class Word(NamedTuple):
    """Letters or digits, with no case or accents."""

    text: str
    gap: str
    """What separates it from the word before: nothing, a space, or one of `,#/-&`."""

    @property
    def is_number(self) -> bool:
        return self.text.isdecimal()


@lru_cache(maxsize=100_000)
def split_words(text: str) -> tuple[Word, ...]:
    text = re.sub(r"\b[nN]\.?[º°]", "no ", text)
    text = re.sub(r"(?<=\d)\.?[ºª°]", "°", re.sub("(?=[¼½¾])", " ", text))
    text = "".join(mark for mark in unicodedata.normalize("NFKD", text) if not unicodedata.combining(mark)).casefold()
    text = text.translate(_LETTERS).replace("号", " ")
    text = re.sub(r"(?<=[a-z]{3})(strasse|str)\b", r" \1", text)
    words, end = [], 0
    for found in _WORD.finditer(text):
        plain = found["ordinal"] + ORDINAL if found["ordinal"] else "".join(found[0].split())
        words.append(Word(plain, _gap(text[end : found.start()])))
        end = found.end()
    return tuple(words)


def _gap(between: str) -> str:
    for gap, marks in (("#", "#"), (",", ",;\n\r()|"), ("/", "/\u2044\\"), ("-", "-‐‑–—−"), ("&", "&+")):
        if any(mark in between for mark in marks):
            return gap
    return " " if between else ""


def join_words(words: Sequence[Word]) -> str:
    return "".join(word.text for word in words)


@lru_cache(maxsize=100_000)
def spellings(typed: str) -> frozenset[str]:
    """Return the mapped words that a typed one may stand for."""
    found = {typed, typed.removesuffix(ORDINAL), re.sub("(?<=[aou])e", "", typed)}  # Muehlenweg is Mühlenweg.
    for forms in _FORMS:
        if typed in forms:  # East Street is not E Street.
            found.update(form for form in forms if len(form) > 1 or form == "r")
    for short, endings in _ENDINGS.items():
        if typed.endswith(short) and len(typed) > 4:
            found.update(typed.removesuffix(short) + ending for ending in endings.split())
    return frozenset(found | ({typed + ORDINAL} if typed.isdecimal() else set()))


def name_key(text: str) -> tuple[str, ...]:
    """Return a name's words with no case, accents or punctuation, for comparing."""
    return tuple(word.text for word in split_words(text))


def without_particles(name: Sequence[str]) -> tuple[str, ...]:
    return tuple(text for index, text in enumerate(name) if text not in _PARTICLES or index in (0, len(name) - 1))


def spells(typed: Sequence[str], mapped: Sequence[str]) -> bool:
    """Tell whether typed words can stand for a mapped name, as `elm rd` does for `elm road`."""
    return len(typed) == len(mapped) and all(full in spellings(text) for text, full in zip(typed, mapped, strict=True))


class NameTrie(Generic[Value]):
    """Values by name, in a trie of the names' words."""

    def __init__(self) -> None:
        self._next: dict[str, NameTrie[Value]] = {}
        self._values: list[Value] = []

    def add(self, name: Sequence[str], value: Value) -> None:
        node = self
        for text in without_particles(name):
            node = node._next.get(text) or node._next.setdefault(text, NameTrie())
        node._values.append(value)

    def starting_at(self, words: Sequence[Word], first: int) -> Iterator[tuple[int, list[Value]]]:
        """Yield the end of each name that starts at this word, with its values. No name spans a comma."""
        nodes = [self]
        for index in range(first, len(words)):
            if not nodes or (index > first and words[index].gap == ","):
                return
            texts = sorted(spellings(words[index].text))
            following = [node._next[text] for node in nodes for text in texts if text in node._next]
            if values := [value for node in following for value in node._values]:
                yield index + 1, values
            if index == first or words[index].text not in _PARTICLES:
                nodes = following
