"""Checksums of users' files and of the package's source, for the rules' params.

Snakemake compares times, so by itself it misses an input that is replaced by an older file, and an edited import.
"""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

PACKAGE = Path(__file__).resolve().parents[1]
MOST_HASHED_BYTES = 200_000_000
"""A larger file of the user's is known by its size and modification time, so that a rerun stays quick."""
_ALWAYS_HASHED = ("common", "io", "config", "rail", "sites", "workflow")
_SOURCE_PATTERNS = ("*.py", "assets/*")
_WORLD_FILES = (".prj", ".wld", ".tfw", ".tifw", ".tiffw")
_SIDE_ENDINGS = {
    ".shp": (".dbf", ".shx", ".prj", ".cpg"),
    ".dbf": (".cpg",),
    ".tab": (".dat", ".map", ".id"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".tif": _WORLD_FILES,
    ".tiff": _WORLD_FILES,
    ".asc": (".prj",),
    ".bil": (".hdr", ".prj"),
}
"""By a file's ending, the endings of the files beside it that GDAL reads with it."""


class FileState(NamedTuple):
    """A user's file at one moment."""

    stamp: list[int]
    checksum: str


def paths_in(value: object) -> Iterator[Path]:
    """Yield the input files named in a dumped config. `keep_in` is left out, as it is a folder that we write to."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict):
        yield from paths_in([item for key, item in value.items() if key != "keep_in"])
    elif isinstance(value, list | tuple):
        for item in value:
            yield from paths_in(item)


def member_files(path: Path) -> list[Path]:
    """Return the files that are read for one path of a config: a folder's files, or a file with its side files."""
    if path.is_dir():
        return sorted(file for file in path.iterdir() if file.is_file())
    endings = _SIDE_ENDINGS.get(path.suffix.lower(), ())
    side_files = [path.with_suffix(spelling) for ending in endings for spelling in (ending, ending.upper())]
    # QGIS keeps saved edits to a GeoPackage in `-wal` until it closes the layer. A mere reader leaves an empty one.
    side_files += [path.with_name(path.name + ending) for ending in ("-wal", ".aux.xml")]
    return [path, *(file for file in side_files if file.is_file() and file.stat().st_size)]


def input_checksum(path: Path) -> str:
    """Hash a user's file with its side files, or the files in a folder."""
    checksums = {file.name: file_checksum(file) for file in member_files(path)}
    return checksums[path.name] if list(checksums) == [path.name] else text_checksum(repr(list(checksums.items())))


def input_stamp(path: Path) -> list[int]:
    """Return numbers that change whenever a user's file is written, even with its old time. A missing file has none."""
    with suppress(OSError):
        statuses = [file.stat() for file in member_files(path)]
        return [number for status in statuses for number in (status.st_size, status.st_mtime_ns, status.st_ctime_ns)]
    return []


@cache
def initial_state(path: Path) -> FileState:
    """Describe a user's file as this process first found it, so that all the jobs of a run agree on its content."""
    return FileState(input_stamp(path), input_checksum(path))


def file_checksum(path: Path) -> str:
    """Hash one file, or give the size and time of a very large one."""
    status = path.stat()
    if status.st_size > MOST_HASHED_BYTES:
        return f"bytes:{status.st_size},changed:{status.st_mtime_ns}"
    return content_checksum(path)


def content_checksum(path: Path) -> str:
    """Hash one file of any size. A job's output cannot be known by its time, which Snakemake sets after the job."""
    status = path.stat()
    return _content_checksum(path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@cache
def _content_checksum(path: Path, _size: int, _mtime_ns: int, _ctime_ns: int) -> str:
    with path.open("rb") as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"


def text_checksum(text: str) -> str:
    """Hash text, in the same form as a file."""
    return f"sha256:{hashlib.sha256(text.encode(errors='replace')).hexdigest()}"


def source_hash(*subpackages: str) -> str:
    """Hash the source of these subpackages and of those that every stage uses, or with no names, of the whole package.

    A rule need not name the subpackages of the rules before it, since it runs again whenever they do.
    """
    names = (*_ALWAYS_HASHED, *subpackages) if subpackages else ("",)
    return text_checksum("".join(map(_subpackage_hash, names)))


@cache
def _subpackage_hash(name: str) -> str:
    files = sorted(file for pattern in _SOURCE_PATTERNS for file in (PACKAGE / name).rglob(pattern) if file.is_file())
    if not files:
        raise ValueError(f"railfeeder has no subpackage '{name}'.")
    return text_checksum("".join(map(content_checksum, files)))
