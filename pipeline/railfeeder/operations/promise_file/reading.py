"""Read `promises.json` in any released format. Every run imports this module, so it avoids slow imports."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from railfeeder.common.errors import InputError, quote_all
from railfeeder.io.files import MAX_JSON_BYTES, parse_json, read_bytes
from railfeeder.operations.promise_file.format_1 import migrate_format_1
from railfeeder.operations.promise_file.schema import FORMAT, PromiseFile

PROMISES_FILE = "promises.json"
REPLANNED_FILE = "replanned.json"
"""In a desk's folder: the hashes of its promises and of the replan that took them over, and where that is."""
_WRITTEN_AFTER_PROMISES = ("messages.csv", "driver_sheets.html", "summary.json", "report.html")
_WRITTEN_AFTER_A_REPLAN = ("changes.csv", "changed_sheets.html")


class HashedPromises(NamedTuple):
    """A file's content in the current format, and the hash by which later files name it."""

    content: PromiseFile
    hash: str


def hash_of(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()[:16]


def read_promises(path: Path) -> HashedPromises:
    """Read a file, and migrate it if need be. Raise InputError if it is damaged, or is of a later version."""
    text = read_bytes(path, MAX_JSON_BYTES)
    content = parse_json(path, text)
    if not isinstance(content, dict) or content.get("format") not in (1, FORMAT):
        raise InputError(f"{path}: format: should be 1 or {FORMAT}. If a later version wrote it, upgrade railfeeder.")
    try:
        promises = PromiseFile.model_validate(migrate_format_1(content) if content["format"] == 1 else content)
        fault = next(_inconsistent_keys(promises), None)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise damaged_file_error(path, error) from error
    if fault is not None:
        raise damaged_file_error(path, fault)
    return HashedPromises(promises, hash_of(text))


def damaged_file_error(path: Path, fault: str | Exception) -> InputError:
    """Return the error for a file that has been altered, naming the key at fault."""
    key = ".".join(map(str, fault.errors()[0]["loc"])) if isinstance(fault, ValidationError) else fault
    return InputError(f"{path}: {key}: is not as railfeeder wrote it. Restore the file.")


def _inconsistent_keys(promises: PromiseFile) -> Iterator[str]:
    """Yield the key of each list that disagrees with another."""
    carried = [call.party for run in promises.runs for call in (*run.dropoffs, *run.pickups)]
    riding = [party for party in promises.parties if party.ride]
    if sorted(carried) != sorted(party.id for party in riding):
        yield "runs"
    if any(None in (party.station, party.train_s, party.timetabled_train_s) for party in riding):
        yield "parties"
    if not {party.stop.place if party.stop else None for party in riding} <= {place.id for place in promises.places}:
        yield "places"
    slots = {name for run in promises.runs for name in (run.home_slot, run.train_slot) if name}
    slots |= {name for party in riding if party.ride for name in party.ride.slots}
    if not slots <= {slot.id for slot in promises.slots}:
        yield "slots"
    if not {run.bus for run in promises.runs} <= {bus.id for bus in promises.buses}:
        yield "buses"
    if not {run.driver for run in promises.runs} <= {None, *(promises.drivers.ids if promises.drivers else ())}:
        yield "drivers"


def read_starting_promises(folder: Path) -> HashedPromises:
    """Read the promises of the folder that a replan or a desk starts from. Raise InputError if it cannot be used."""
    path, previous = folder / PROMISES_FILE, folder / "previous"
    if not path.is_file() and (previous / PROMISES_FILE).is_file():
        raise InputError(f"{folder}: its last run did not finish. For the plan before that, give {previous}.")
    if not path.is_file() and (dated := sorted(folder.glob(f"????-??-??/{PROMISES_FILE}"))):
        raise InputError(f"{folder}: holds several dates. Give the folder of one, such as {dated[0].parent}.")
    if not path.is_file() and (set_aside := folder.parent / "previous" / folder.name / PROMISES_FILE).is_file():
        raise InputError(f"{folder}: its last run did not finish. For the plan before that, give {set_aside.parent}.")
    if not path.is_file():
        raise InputError(f"{folder}: has no {PROMISES_FILE}. Give the output folder of a run that has finished.")
    promises = read_promises(path)
    if not promises.content.whole_day:
        raise InputError(
            f"{folder}: was planned one way, and only a whole day can be replanned. Run the config under service rules."
        )
    # The promises are written before the texts. To build on them would leave some riders never told.
    needed = (*_WRITTEN_AFTER_PROMISES, *(_WRITTEN_AFTER_A_REPLAN if promises.content.made_by == "replan" else ()))
    if (folder / "work").is_dir() and (missing := [name for name in needed if not (folder / name).is_file()]):
        raise InputError(
            f"{folder}: its {promises.content.made_by} did not finish: it has no {quote_all(missing)}. "
            "Give the same command again to finish it, and tell riders and drivers what it says."
        )
    return promises
