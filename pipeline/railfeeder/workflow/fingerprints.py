"""Hashes of the user's files and of our own code. Snakemake by itself misses an older file, and an edited import."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
HASHED_BYTES = 200_000_000
"""A larger file is known by its size and time of change, so that a rerun stays quick."""
_IMPORT = re.compile(r"^\s*from railfeeder([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def paths_in(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict):
        yield from paths_in([item for key, item in value.items() if key != "keep_in"])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from paths_in(item)


def file_hash(path: Path) -> str:
    if path.is_dir():
        return text_hash(repr([(file.name, file_hash(file)) for file in sorted(path.iterdir()) if file.is_file()]))
    status = path.stat()
    return _content_hash(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@cache
def _content_hash(path: Path, size: int, changed_ns: int, _touched_ns: int) -> str:
    if size > HASHED_BYTES:
        return f"bytes:{size},changed:{changed_ns}"
    with path.open("rb") as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"


def text_hash(text: str) -> str:
    return f"sha256:{hashlib.sha256(text.encode(errors='replace')).hexdigest()}"


@cache
def _imports(source: Path) -> set[Path]:
    """Return the package's files that a module names: its imports, and any `assets` folder that it uses."""
    text, found = source.read_text(encoding="utf-8"), {source.parent / "__init__.py"}
    for module, names in _IMPORT.findall(text):
        stem = PACKAGE.joinpath(*module.split("."))
        found |= {
            stem.with_suffix(".py"),
            stem / "__init__.py",
            *(stem / f"{name}.py" for name in re.findall(r"\w+", names)),
        }
    if '"assets"' in text:
        found |= set(source.parent.glob("assets/*"))
    return {path for path in found if path.is_file() and path != PACKAGE / "__init__.py"}


@cache
def code_hash(stage: str) -> str:
    """Hash a stage's module and all that it imports, however late. The roads answer to their whole package."""
    pending, seen = (
        {PACKAGE / "workflow" / "stages" / f"{stage}.py", *(PACKAGE.glob("roads/*.py") if stage == "roads" else ())},
        set(),
    )
    while pending:
        seen.add(source := pending.pop())
        pending |= _imports(source) - seen if source.suffix == ".py" else set()
    return text_hash("".join(map(file_hash, sorted(seen))))
