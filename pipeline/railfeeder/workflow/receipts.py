"""Each job's record of the files that it wrote, which shows when one has since been edited or cut short.

Snakemake trusts any output that exists. So every rule has the param `repairs`, which goes up by one when a job's files
no longer match its receipt, and Snakemake then runs the job again. Paths are relative to the output folder.
"""

import json
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from railfeeder.common.errors import InputError
from railfeeder.io.files import read_json, write_json
from railfeeder.workflow.checksums import content_checksum, initial_state, input_stamp, text_checksum

RECEIPTS = Path("work/receipts")
OPTIONAL_OUTPUTS = {"gtfs.txt": "gtfs.zip", "instance.json": "instance.npz"}
"""By a rule's output, the file that its job may write beside it. Snakemake has no optional outputs."""
_RUN_FILE = Path("work/run.json")


@dataclass(frozen=True)
class Receipt:
    """What one job wrote."""

    job: str
    project_checksum: str = ""
    """Of the config and its files, when the job ran."""
    files: dict[str, str | None] = field(default_factory=dict)
    """The checksum of each file, or None while the job is under way."""
    repairs: int = 0

    @classmethod
    def load(cls, job: str, folder: Path = Path()) -> "Receipt":
        """Read a job's receipt. One that is missing or unreadable lists no files."""
        content = read_record(folder / RECEIPTS / f"{job}.json")
        return cls(job, content.get("of", ""), content.get("files", {}), content.get("repairs", 0))

    def save(self) -> None:
        content = {"of": self.project_checksum, "files": self.files, "repairs": self.repairs}
        write_json(RECEIPTS / f"{self.job}.json", content)

    def damaged_files(self) -> list[Path]:
        """Return the files that were edited or cut short, and any optional output that is lost."""
        written = {Path(name): checksum for name, checksum in self.files.items() if checksum is not None}
        existing = [path for path in written if path.is_file()]
        changed = [path for path in existing if content_checksum(path) != written[path]]
        return changed + [path for path in optional_outputs(existing) if path in written and not path.exists()]


def read_record(path: Path) -> dict[str, Any]:
    """Read one of the workflow's small JSON files. A missing or damaged file counts as empty."""
    with suppress(InputError):
        content = read_json(path)
        if isinstance(content, dict):
            return content
    return {}


def optional_outputs(outputs: Iterable[Path]) -> list[Path]:
    """Return the files that may be written beside these outputs."""
    return [path.with_name(OPTIONAL_OUTPUTS[path.name]) for path in outputs if path.name in OPTIONAL_OUTPUTS]


def job_name(rule: str, wildcards: Mapping[str, object]) -> str:
    """Name a job's receipt."""
    values = sorted((key, str(value)) for key, value in wildcards.items() if value != "")
    return f"{rule}-{text_checksum(json.dumps(values))[-12:]}"


def read_receipts(folder: Path = Path()) -> list[Receipt]:
    return [Receipt.load(path.stem, folder) for path in sorted((folder / RECEIPTS).glob("[!.]*.json"))]


def repairs(rule: str) -> Callable[[Mapping[str, str]], int]:
    """Return a params function that counts the times that a job's files have been found damaged."""

    def count(wildcards: Mapping[str, str]) -> int:
        receipt = Receipt.load(job_name(rule, wildcards))
        return receipt.repairs + 1 if receipt.damaged_files() else receipt.repairs

    return count


def withdraw_receipts(paths: Iterable[Path]) -> None:
    """Empty the receipts that list any of these files."""
    names = set(map(str, paths))
    for receipt in read_receipts():
        if not names.isdisjoint(receipt.files):
            replace(receipt, files={}).save()


def open_run(user_files: Iterable[Path], project_checksum: str) -> None:
    """Record the inputs that the run starts with, and keep damaged jobs due even if this run does not reach them."""
    for receipt in read_receipts():
        if receipt.damaged_files():
            replace(receipt, files={}, repairs=receipt.repairs + 1).save()
    stamps = {str(path): initial_state(path).stamp for path in user_files}
    write_json(_RUN_FILE, {"project_checksum": project_checksum, "stamps": stamps})


@contextmanager
def recording(job: str, user_files: Collection[str], outputs: Collection[Path]) -> Iterator[None]:
    """Leave a receipt for the job in the block, and fail it if a user's file is not as the run found it."""
    run = read_record(_RUN_FILE)

    def require_unchanged_inputs() -> None:
        for name, stamp in run.get("stamps", {}).items():
            if name in user_files and input_stamp(Path(name)) != stamp:
                raise InputError(f"{name}: was changed while the run was under way. Run again when it is saved.")

    require_unchanged_inputs()
    withdraw_receipts(outputs)  # A run and a replan write the same files by different jobs.
    receipt = replace(Receipt.load(job), project_checksum=run.get("project_checksum", ""))
    outputs = [*outputs, *optional_outputs(outputs)]
    replace(receipt, files=dict.fromkeys(map(str, outputs))).save()
    try:
        yield
    finally:  # A file that was half saved may well be the cause of any other error.
        require_unchanged_inputs()
    lasting = [path for path in outputs if path.is_file() and "devices" not in path.parts]
    replace(receipt, files={str(path): content_checksum(path) for path in lasting}).save()
