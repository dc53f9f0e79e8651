"""Hashes of the user's files and of our own code. Snakemake by itself misses an older file, and an edited import."""

import ast
import hashlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path

from railfeeder.common.errors import InputError
from railfeeder.io.files import read_json, write_json

PACKAGE = Path(__file__).resolve().parents[1]
HASHED_BYTES = 200_000_000
"""A larger file of the user's is known by its size and time of change, so that a rerun stays quick."""
_KEPT_HASHES = Path(cache_from_source(__file__)).with_name("code.json")
_BLOCKS = ("body", "orelse", "handlers", "finalbody", "cases")
"""The fields of a syntax tree that hold statements."""


def paths_in(value: object) -> Iterator[Path]:
    """Yield the input files named in a dumped config. `keep_in` is a folder that we write to."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict):
        yield from paths_in([item for key, item in value.items() if key != "keep_in"])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from paths_in(item)


def file_hash(path: Path) -> str:
    """Hash a file, or the files directly in a folder."""
    if path.is_dir():
        return text_hash(repr([(file.name, file_hash(file)) for file in sorted(path.iterdir()) if file.is_file()]))
    status = path.stat()
    return (
        f"bytes:{status.st_size},changed:{status.st_mtime_ns}" if status.st_size > HASHED_BYTES else content_hash(path)
    )


def content_hash(path: Path) -> str:
    """Hash a file of any size. A job's output cannot be known by its time, which Snakemake sets after the job."""
    status = path.stat()
    return _content_hash(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def file_marks(path: Path) -> list[int]:
    """Return numbers that change whenever a file, or one in a folder, is written. A missing one has none."""
    with suppress(OSError):
        statuses = [file.stat() for file in (sorted(path.iterdir()) if path.is_dir() else [path]) if file.is_file()]
        return [mark for own in statuses for mark in (own.st_size, own.st_mtime_ns, own.st_ctime_ns)]
    return []


@cache
def first_hash(path: Path) -> str:
    """Hash a user's file as this process first found it, so that all of a run's jobs are keyed to one content."""
    return file_hash(path)


@cache
def _content_hash(path: Path, _size: int, _changed_ns: int, _touched_ns: int) -> str:
    with path.open("rb") as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"


def text_hash(text: str) -> str:
    """Hash text, in the same form as a file."""
    return f"sha256:{hashlib.sha256(text.encode(errors='replace')).hexdigest()}"


def code_hash(stage: str) -> str:
    """Hash a stage's module and all that it imports, however late. The roads answer to their whole package."""
    known = _code_hashes()
    if stage not in known:
        sources = {PACKAGE / "workflow" / "stages" / f"{stage}.py"}
        if stage == "roads":
            sources |= set(PACKAGE.glob("roads/*.py"))
        known[stage] = text_hash("".join(map(file_hash, sorted(files_used(sources, PACKAGE)))))
    return known[stage]


def keep_code_hashes() -> None:
    """Spare later runs from following the imports, unless the install is read-only."""
    with suppress(InputError):
        write_json(_KEPT_HASHES, {_first_stamp(): _code_hashes()})


@cache
def _code_hashes() -> dict[str, str]:
    stamp = _first_stamp()
    with suppress(InputError, KeyError, TypeError, ValueError):
        return dict(read_json(_KEPT_HASHES)[stamp])
    return {}


@cache
def _first_stamp() -> str:
    return package_stamp()


def package_stamp() -> str:
    """Return a text that changes whenever a file of the package is touched."""
    rules = (*PACKAGE.glob("workflow/*.smk"), *PACKAGE.glob("workflow/Snakefile"))
    files = sorted(map(str, (*PACKAGE.rglob("*.py"), *PACKAGE.rglob("assets/*"), *rules)))
    return text_hash(
        repr([(name, status.st_size, status.st_ctime_ns) for name in files for status in [Path(name).stat()]])
    )


def files_used(sources: set[Path], package: Path) -> set[Path]:
    """Return these modules, and every file of the package that they lead to."""
    pending, seen = set(sources), set()
    while pending:
        seen.add(source := pending.pop())
        if source.suffix == ".py":
            pending |= _files_named(source, package) - seen
    return seen


@cache
def _files_named(source: Path, package: Path) -> set[Path]:
    """Return the modules that one imports, the packages that hold it, and any `assets` folder that it uses.

    The top `__init__` is left out: it names the whole public API, but loads none of it.
    """
    text, found = source.read_text(encoding="utf-8"), set()
    for statement in _imports(_parse_to_last_import(text)):
        for stem in _imported(statement, source, package):
            found |= {stem.with_suffix(".py"), stem / "__init__.py"}
    found |= {folder / "__init__.py" for folder in source.parents if folder.is_relative_to(package)}
    if '"assets"' in text:
        found |= set(source.parent.glob("assets/*"))
    return {path for path in found if path.is_file() and path != package / "__init__.py"}


def _parse_to_last_import(text: str) -> ast.Module:
    """Stop at the first gap between definitions after the last import: whole files would slow every rerun by 0.3 s."""
    end = text.find("\n\n\n", max(text.rfind("import"), 0))
    if end >= 0:
        with suppress(SyntaxError):  # The gap was inside a string or a statement.
            return ast.parse(text[:end])
    return ast.parse(text)


def _imports(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    """Yield the imports at any depth. Unlike `ast.walk` this skips expressions, which are most of a tree."""
    for block in _BLOCKS:
        for child in getattr(node, block, ()):
            if isinstance(child, ast.Import | ast.ImportFrom):
                yield child
            else:
                yield from _imports(child)


def _imported(statement: ast.Import | ast.ImportFrom, source: Path, package: Path) -> list[Path]:
    """Return the path, less its ending, of all in the package that may be a module: `from a import b` names two."""
    names = [alias.name for alias in statement.names]
    root = package.parent
    if isinstance(statement, ast.ImportFrom):
        if statement.module:
            names = [statement.module, *(f"{statement.module}.{name}" for name in names)]
        if statement.level:
            root = source.parents[statement.level - 1]
    if root == package.parent:
        names = [name for name in names if name.startswith(f"{package.name}.")]
    return [root.joinpath(*name.split(".")) for name in names]
