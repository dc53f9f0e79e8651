"""Decode the text files that people save, and compare the names in them."""

import codecs
import re
import unicodedata
from typing import NamedTuple

LEGACY = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "koi8-r"),
    *("gb18030", "cp932", "cp949", "big5hkscs", "euc_jis_2004"),
)
"""The encodings that are guessed among. Any that Python knows can be declared."""
_WIDE = LEGACY[-5:]
_SAMPLE_BYTES = 50_000
_WESTERN_ALPHABETS = ("áàâãçéêíóôõúüºª", "äöüßéå", "àâçéèêëîïôùûüœ", "áéíñóúüïçàèòº", "àèéìòù", "æøåéóôð", "áéíóúýþæöð")
# A few names are little evidence, so the two commonest encodings win with a share of the best score.
_ONE_ALPHABET_SHARE, _WESTERN_SHARE, _GBK_SHARE = 0.25, 0.7, 0.6
_CELLS = re.compile(rb"([,;\t\r\n]+)")


class Decoded(NamedTuple):
    """A file's text, in Unicode's composed form (NFC)."""

    text: str
    guess: str | None = None
    """The encoding, if it was guessed."""
    sample: str = ""
    """Some text that rests on the guess."""
    mixed: bool = False
    """Whether other parts of the file are UTF-8."""


def encoding_of(content: bytes) -> str:
    """Return the encoding of a file's start, which may stop in the middle of a character."""
    return _unicode(content) or _guess([cell for cell in _CELLS.split(content)[:-1] or [content] if not cell.isascii()])


def _unicode(content: bytes) -> str | None:
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(content)
    except UnicodeDecodeError:
        return None
    return "utf-8-sig"


def _read(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def _guess(cells: list[bytes]) -> str:
    """Ask chardet about the cells that are not ASCII, since ids and numbers would only drown them."""
    import chardet

    sample = b" ".join(dict.fromkeys(cells))
    sample = sample if len(sample) <= _SAMPLE_BYTES else sample[:_SAMPLE_BYTES].rpartition(b" ")[0]
    possible = [name for name in LEGACY if _read(sample, name)]
    # chardet passes over Shift-JIS that is mostly katakana, though no other encoding's text reads as kana.
    japanese = _read(sample, "cp932") or ""
    if len(re.findall("[\u3041-\u30fc]", japanese)) > max(len(re.findall(r"[^\x00-\x7f]", japanese)) / 3, 1):
        return "cp932"
    if not possible:
        return "cp1252"
    found = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=possible, no_match_encoding=possible[0], compat_names=False
    )
    known = {codecs.lookup(name).name: name for name in possible}
    scores = {
        known[name]: own["confidence"]
        for own in reversed(found)
        if (name := codecs.lookup(own["encoding"] or "ascii").name) in known
    }
    best = max(scores, key=scores.__getitem__, default=possible[0])
    usual = {"cp1252": _western_share(_read(sample, "cp1252")), "gb18030": _GBK_SHARE if _read(sample, "gb2312") else 1}
    wins = (name for name, share in usual.items() if share < 1 and scores.get(name, 0) >= share * scores.get(best, 0))
    return next(wins, best)


def _western_share(text: str | None) -> float:
    """Other scripts read as runs of accents, and other Latin alphabets as signs within words."""
    if text is None or re.search(r"[^\W\x00-\x7f]{4}|\b[^\W\x00-\x7f]{2,}\b|\w[¡-©¬®-±³µ-¹¼-¿×÷]|[£¥¯³¹][a-z]", text):
        return 1.0
    letters = {letter for letter in text.lower() if letter.isalpha() and not letter.isascii()} - set("šž")
    return _ONE_ALPHABET_SHARE if any(letters <= set(own) for own in _WESTERN_ALPHABETS) else _WESTERN_SHARE


def decoded(content: bytes, encoding: str | None = None) -> Decoded:
    """Decode a whole file. Raise UnicodeError if it is not in the `encoding` declared."""
    if encoding:
        return Decoded(unicodedata.normalize("NFC", content.decode(encoding).removeprefix("\ufeff")))
    if certain := _unicode(content + b"\n" * (content[-1:] >= b"\x80" and b"\0" not in content[:2000])):
        return Decoded(unicodedata.normalize("NFC", content.decode(certain, errors="replace")))
    # Rows pasted from two sources leave a file that is partly UTF-8.
    cells = _CELLS.split(content.removeprefix(codecs.BOM_UTF8))
    in_utf8 = {cell: _read(cell, "utf-8") for cell in cells if not cell.isascii()}
    guess = _guess([cell for cell, text in in_utf8.items() if text is None])
    # Two or four bytes of Chinese, Japanese or Korean are often valid UTF-8 by chance.
    in_utf8 = {
        cell: text
        for cell, text in in_utf8.items()
        if text
        and (guess not in _WIDE or re.search("[\u3000-\ud7ff]{2}|[a-z][\xc0-\xff]", text) or not _read(cell, guess))
    }
    texts = [in_utf8.get(cell) or cell.decode(guess, errors="replace") for cell in cells]
    sample = next(text for cell, text in zip(cells, texts, strict=True) if not (cell.isascii() or cell in in_utf8))
    return Decoded(unicodedata.normalize("NFC", "".join(texts)), guess, sample, bool(in_utf8))


def decode(content: bytes) -> str:
    return decoded(content).text


def fold_name(name: str) -> str:
    """Reduce a name to what a person would take as the same: no case, accents, spaces or punctuation."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name.casefold()) if letter.isalnum())
    return letters or name.strip()
