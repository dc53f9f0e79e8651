"""The folder's record of what each job wrote, and of the inputs that the run began with. Paths are relative to it.

Snakemake trusts an output that exists. So each job leaves a receipt, and one whose files no longer match it gets
another `edition`, which is among its params, and runs again.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from railfeeder.common.errors import InputError
from railfeeder.io.files import read_json, write_json
from railfeeder.workflow.fingerprints import content_hash, file_hash, file_marks, text_hash

RECEIPTS = Path("work/receipts")
_EDITIONS, _SEEN, _START = Path("work/editions.json"), Path("work/seen.json"), Path("work/start.json")


class Receipt(NamedTuple):
    """What one job wrote."""

    job: str
    of: str
    """The hash of the config and its files."""
    files: dict[str, str | None]
    """The hash of each, or None while the job is under way."""


def kept(path: Path) -> dict[str, Any]:
    """Read one of our own records. One that is damaged counts as empty."""
    with suppress(InputError):
        if isinstance(content := read_json(path), dict):
            return content
    return {}


def job_name(stage: str, wildcards: Mapping[str, object]) -> str:
    own = json.dumps(sorted((key, str(value)) for key, value in wildcards.items() if value != ""))
    return f"{stage}-{text_hash(own)[-12:]}"


def read_receipts(folder: Path = Path()) -> list[Receipt]:
    """A receipt that cannot be read vouches for nothing: it is given a file that can never match."""
    every = {path.stem: kept(path) for path in sorted((folder / RECEIPTS).glob("[!.]*.json"))}
    return [
        Receipt(job, own["of"], own["files"])
        if own.keys() == {"of", "files"}
        else Receipt(job, "", {str(RECEIPTS / f"{job}.json"): ""})
        for job, own in every.items()
    ]


def forget(job: str) -> None:
    (RECEIPTS / f"{job}.json").unlink(missing_ok=True)


@cache
def damaged() -> dict[str, list[Path]]:
    """By job, the files that were cut short or edited, as the run began. A lost side file counts too."""
    seen, found = kept(_SEEN), {}
    for receipt in read_receipts():
        written = {Path(name): digest for name, digest in receipt.files.items() if digest is not None}
        changed = [
            path
            for path, digest in written.items()
            if (path.is_file() and seen.get(str(path)) != [*file_marks(path), digest] and content_hash(path) != digest)
            or (_is_side_file(path) and not path.exists() and path.with_suffix(".json").exists())
            or (path.name == "gtfs.zip" and not path.exists() and path.with_suffix(".txt").exists())
        ]
        if changed:
            found[receipt.job] = changed
    return found


def _is_side_file(path: Path) -> bool:
    return path.suffix == ".npz" and path.name.startswith("instance")


def feeds_beside(outputs: Iterable[Path]) -> list[Path]:
    """A feed is not always written, so its rule names only the note beside it."""
    return [path.with_suffix(".zip") for path in outputs if path.name == "gtfs.txt"]


@cache
def _editions() -> dict[str, int]:
    before = {job: number for job, number in kept(_EDITIONS).items() if isinstance(number, int)}
    return before | {job: before.get(job, 0) + 1 for job in damaged()}


def edition(stage: str, wildcards: Mapping[str, object]) -> int:
    return _editions().get(job_name(stage, wildcards), 0)


def open_run(hashes: Mapping[Path, str], of: str) -> None:
    """Record what the run is of, and that the damaged jobs are due whether or not this run gets to them."""
    write_json(_EDITIONS, _editions())
    for job in damaged():
        forget(job)
    write_json(_START, {"of": of, "hashes": {str(path): digest for path, digest in hashes.items()}})


def close_run() -> None:
    """Spare the next run from hashing the files that nobody touches."""
    before, seen = kept(_SEEN), {}
    for name, digest in (item for receipt in read_receipts() for item in receipt.files.items()):
        if digest and (path := Path(name)).is_file():
            now = [*file_marks(path), digest]
            if before.get(name) == now or content_hash(path) == digest:
                seen[name] = now
    write_json(_SEEN, seen)


def all_intact(folder: Path) -> bool:
    """Say whether nobody has touched any job's files since a run closed with them whole."""
    seen = kept(folder / _SEEN)
    files = (item for receipt in read_receipts(folder) for item in receipt.files.items())
    return all(seen.get(name) == [*file_marks(folder / name), digest] for name, digest in files)


@contextmanager
def recorded(job: str, inputs: Mapping[str, str], outputs: Iterable[Path]) -> Iterator[None]:
    """Run a job, and leave its receipt. It fails unless the user's files that it reads stay as the run found them."""
    start, outputs, receipt = kept(_START), list(outputs), RECEIPTS / f"{job}.json"
    marks = {name: file_marks(Path(name)) for name in inputs}
    for name, digest in inputs.items():
        # On a cluster a job works out its params again, so the run's own record comes first.
        if not marks[name] or file_hash(Path(name)) != start.get("hashes", {}).get(name, digest):
            raise _edited(name)
    for other in read_receipts():  # A run and a replan write the same files by different jobs.
        if not other.files.keys().isdisjoint(map(str, outputs)):
            forget(other.job)
    write_json(receipt, {"of": "", "files": dict.fromkeys(map(str, outputs))})
    try:
        yield
    finally:  # A file that was half saved may well be the cause of any other error.
        for name in (name for name in inputs if file_marks(Path(name)) != marks[name]):
            raise _edited(name)
    outputs += filter(_is_side_file, [path.with_suffix(".npz") for path in outputs])
    outputs += feeds_beside(outputs)
    files = {str(path): content_hash(path) for path in outputs if path.is_file() and "devices" not in path.parts}
    write_json(receipt, {"of": start.get("of", ""), "files": files})


def _edited(name: str) -> InputError:
    return InputError(f"{name}: was changed while the run was under way. Run again when it is saved.")
