"""What a command asks of the workflow besides its config. It travels as entries of Snakemake's `--config`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

from railfeeder.config.live import Live
from railfeeder.config.load import Project, load_project
from railfeeder.config.model import Config
from railfeeder.io.files import write_json
from railfeeder.workflow.checksums import input_checksum, paths_in, text_checksum
from railfeeder.workflow.receipts import read_record
from railfeeder.workflow.wiring import EarlierPlan

_REQUESTED_STUDIES = Path("work/studies.json")


def path_from_uri(uri: str) -> Path:
    """Paths are sent as URIs, since Snakemake reads each entry's value as YAML."""
    return Path(unquote(urlparse(uri).path))


def replan_entries(earlier: EarlierPlan) -> list[str]:
    entries = [f"earlier={earlier.folder.as_uri()}"]
    return entries if earlier.now_s is None else [*entries, f"now_s={earlier.now_s}"]


def requested_earlier_plan(entries: Mapping[str, Any]) -> EarlierPlan | None:
    """Return the plan that a replan starts from, or None for a plain run."""
    if "earlier" not in entries:
        return None
    return EarlierPlan(path_from_uri(entries["earlier"]), entries.get("now_s"))


def requested_plan(entries: Mapping[str, Any]) -> Path | None:
    """Return the plan that another solver made, if the command gave one."""
    return path_from_uri(entries["plan"]) if "plan" in entries else None


def requested_project(config: Path, folder: Path | None, entries: Mapping[str, Any]) -> Project:
    """Load the config, with the studies that commands have asked for in this folder since it or its files changed."""
    project = load_project(config)
    names = [entries["study"]] if "study" in entries else []
    if folder:
        names += _remembered_studies(project.config, folder)
    update: dict[str, Any] = {"studies": [*project.config.studies, *(name for name in names if name != "live")]}
    if "live" in names:
        update["live"] = project.config.live or Live()
    return replace(project, config=project.config.model_copy(update=update))


def remember_study(config: Config, folder: Path, name: str) -> None:
    """Keep a study in the report of later runs, for as long as the config and its files stay the same."""
    names = sorted({*_remembered_studies(config, folder), name})
    write_json(folder / _REQUESTED_STUDIES, {"of": _config_checksum(config), "studies": names})


def _remembered_studies(config: Config, folder: Path) -> list[str]:
    record = read_record(folder / _REQUESTED_STUDIES)
    return record["studies"] if record and record.get("of") == _config_checksum(config) else []


def _config_checksum(config: Config) -> str:
    return text_checksum(repr([config.model_dump_json(), *map(input_checksum, paths_in(config.model_dump()))]))
