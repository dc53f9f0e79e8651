"""Decode the text files that people save, and compare the names in them."""

import codecs
import re
import unicodedata


def encoding_of(content: bytes) -> str:
    """Tell UTF-8, UTF-16, GBK and Windows-1252 apart. `content` may stop in the middle of a character."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    head = content[:2000]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if _decodes(content, "utf-8"):
        return "utf-8-sig"
    # Chinese comes as whole words of high bytes; an accent is a high byte or two inside an ASCII word.
    high = len(re.findall(rb"[\x80-\xff]", content))
    in_words = sum(map(len, re.findall(rb"(?<![A-Za-z\x80-\xff])(?:[\x81-\xfe]{2})+|(?:[\x81-\xfe]{2}){2,}", content)))
    return "gb18030" if in_words > high / 2 and _decodes(content, "gb18030") else "cp1252"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        codecs.getincrementaldecoder(encoding)().decode(content)
    except UnicodeDecodeError:
        return False
    return True


def decode(content: bytes) -> str:
    """Return a file's text in Unicode's composed form (NFC), whichever encoding it has."""
    return unicodedata.normalize("NFC", content.decode(encoding_of(content), errors="replace"))


def folded(name: str) -> str:
    """Reduce a name to what a person would take as the same: no case, accents, spaces or punctuation."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name.casefold()) if letter.isalnum())
    return letters or name.strip()
