"""Spare Snakemake's start, which is most of a rerun's time, when no file has been touched since a finished run.

This never decides that a stage must run: on the least doubt, Snakemake is asked.
"""

from pathlib import Path

from railfeeder.config.load import load_project
from railfeeder.io.files import write_json
from railfeeder.workflow.fingerprints import file_marks, package_stamp, paths_in, text_hash
from railfeeder.workflow.folder import if_idle, own_files
from railfeeder.workflow.receipts import all_intact, kept

_SETTLED = Path("work/settled.json")


def inputs_stamp(config: Path) -> str:
    """Return a text that changes when the config, a file that it names, or our code is touched."""
    project = load_project(config)
    dumps = [own.model_dump() for own in (project.config, *project.sweep.values(), *project.scenarios.values())]
    paths = dict.fromkeys([config.absolute(), *paths_in(dumps)])
    return text_hash(repr([package_stamp(), *((path, file_marks(path)) for path in paths)]))


def is_settled(folder: Path, inputs: str) -> bool:
    record = kept(folder / _SETTLED)
    return record.get("inputs") == inputs and record.get("files") == _files_stamp(folder)


def settle(folder: Path, inputs: str) -> None:
    """Record a finished run. `inputs` is the stamp from before it began."""
    with if_idle(folder) as idle:
        files = _files_stamp(folder)
        if idle and all_intact(folder):
            write_json(folder / _SETTLED, {"inputs": inputs, "files": files})


def _files_stamp(folder: Path) -> str:
    return text_hash(repr([(path, file_marks(path)) for path in own_files(folder) if path != folder / _SETTLED]))
