"""Decode the text files that people save, and compare the names in them."""

import codecs
import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from railfeeder.common.errors import InputError

UTF_8 = "utf-8-sig"
"""Python's codec that reads UTF-8 with or without a byte order mark."""
_UNICODE = ("utf-8", UTF_8, "utf-16", "utf-16-le", "utf-16-be", "utf-32")
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874", "koi8-r"),
    *("gb18030", "cp932", "cp949", "euc_jis_2004"),
)
"""The encodings that spreadsheets save in. Big5 is left out, since chardet takes Danish and French tables for it."""
_NON_ASCII_CELL = re.compile(r'[^,;\t\r\n"]{0,30}[^\x00-\x7f][^,;\t\r\n"]*')


class DecodedText(NamedTuple):
    """A file's text in Unicode's composed form (NFC), and the codec that read it."""

    text: str
    encoding: str


def decode_text(
    path: Path,
    content: bytes,
    stated_encoding: str | None,
    warn: Callable[[str], object],
    *,
    whole_file: bool = True,
    private: bool = False,
) -> DecodedText:
    """Decode a file by the encoding that the user states, or else by the one that chardet detects.

    Args:
        path: Names the file in messages.
        content: The file's bytes.
        stated_encoding: The user's `encoding`, if any.
        warn: Is told the detected encoding, unless that is UTF-8.
        whole_file: False if `content` is only the start of the file, and so may end within a character.
        private: Keeps a sample of the text out of the warning.

    Raises:
        InputError: If the encoding is unknown, or the file is not in it.
    """
    import chardet

    # By default chardet reads only 200 kB. A limit short of the content tells it that the file goes on.
    max_bytes = len(content) + 1 if whole_file else len(content) - 1
    detected = chardet.detect(
        content, max_bytes=max_bytes, include_encodings=("ascii", *_UNICODE, *_CODE_PAGES), compat_names=False
    )["encoding"]
    encoding = _codec_name(path, stated_encoding or detected or UTF_8)
    text = _decode_strictly(path, content, encoding, whole_file=whole_file)
    # A code page decodes almost any bytes, so a file that was saved again as Unicode would be garbled in silence.
    if stated_encoding and detected in ("ascii", *_UNICODE) and text not in content.decode(detected, "replace"):
        raise InputError(f"{path}: is in {_label(detected)}, not {stated_encoding}. Take out its `encoding`.")
    if not stated_encoding and encoding != UTF_8 and not content.isascii():
        cell = None if private else _NON_ASCII_CELL.search(text)
        sample = f", as in '{cell[0]:.40}'" if cell else ""
        warn(
            f"{path.name} is not UTF-8, and was read as {encoding}{sample}. "
            "If that is wrong, give its `encoding`, or save it as UTF-8."
        )
    return DecodedText(unicodedata.normalize("NFC", text), encoding)


def _codec_name(path: Path, encoding: str) -> str:
    """Return Python's name for an encoding. ASCII is read as UTF-8, since only the file's start may have been seen."""
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f"{path}: '{encoding}' is no encoding. Give one such as windows-1250 or utf-8.") from None
    name = codecs.lookup(encoding).name
    return UTF_8 if name in ("ascii", "utf-8") else name


def _decode_strictly(path: Path, content: bytes, encoding: str, *, whole_file: bool) -> str:
    try:
        return codecs.getincrementaldecoder(encoding)().decode(content, whole_file).removeprefix("\ufeff")
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise wrong_encoding(f"{path}, line {line}", encoding) from None


def wrong_encoding(place: object, encoding: str) -> InputError:
    """Return the error for a file, or a line of one, that an encoding cannot decode."""
    return InputError(f"{place}: is not in {_label(encoding)}. Give the right `encoding`, or save the file as UTF-8.")


def _label(encoding: str) -> str:
    return encoding.removesuffix("-sig")


def fold_name(name: str) -> str:
    """Return a key for comparing names, with no case, accents, spaces or punctuation: `São Bento` gives `saobento`."""
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name.casefold()) if letter.isalnum())
    return letters or name.strip()
