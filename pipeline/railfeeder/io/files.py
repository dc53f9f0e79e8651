"""Write files whole or not at all, and read JSON with clear errors."""

import json
import os
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from railfeeder.common.errors import InputError

MAX_JSON_BYTES = 1_000_000_000


@contextmanager
def atomic_write(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to. It replaces `path` if the block raises nothing, and is otherwise deleted."""
    scratch = path.with_name(f".part{os.getpid()}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror or error}). Choose another place.") from error


def write_text(path: Path, text: str) -> None:
    with atomic_write(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_json(path: Path, content: object, *, indent: int | None = None) -> None:
    write_text(path, json.dumps(content, ensure_ascii=False, allow_nan=False, indent=indent) + "\n")


def read_bytes(path: Path, limit_bytes: int) -> bytes:
    """Read a user's file, refusing one past the limit before loading it."""
    try:
        if path.stat().st_size > limit_bytes:
            raise InputError(f"{path}: is over the limit of {limit_bytes / 1e6:g} MB for this kind of file. Split it.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error


def read_json(path: Path) -> Any:
    """Read a JSON file, or raise InputError with its path and the cause."""
    return parse_json(path, read_bytes(path, MAX_JSON_BYTES))


def parse_json(path: Path, content: bytes) -> Any:
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}). Check that it is the right file, and whole.") from error


def write_zip(path: Path, texts: Mapping[str, str]) -> None:
    """Write text files with no time stamps, so that the same content gives the same bytes."""
    with atomic_write(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, text in texts.items():
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, text, zipfile.ZIP_DEFLATED)
