"""What a command asks of the workflow besides its config, as entries of Snakemake's `--config`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

from railfeeder.config.live import Live
from railfeeder.config.load import Project, load_project
from railfeeder.config.model import Config
from railfeeder.io.files import write_json
from railfeeder.workflow.fingerprints import file_hash, paths_in, text_hash
from railfeeder.workflow.receipts import kept
from railfeeder.workflow.wiring import Earlier

_ASKED = Path("work/studies.json")


def path_of(uri: str) -> Path:
    return Path(unquote(urlparse(uri).path))


def replanning(earlier: Path, now_s: int | None) -> list[str]:
    return [f"earlier={earlier.as_uri()}", *([] if now_s is None else [f"now_s={now_s}"])]


def asked_earlier(entries: Mapping[str, Any]) -> Earlier | None:
    return Earlier(path_of(entries["earlier"]), entries.get("now_s")) if "earlier" in entries else None


def studying(name: str) -> list[str]:
    return [f"study={name}"]


def asked_project(config: Path, folder: Path | None, entries: Mapping[str, Any]) -> Project:
    """Load the config, with the studies that commands have asked for in this folder since it or its files changed."""
    project = load_project(config)
    names = [entries["study"]] if "study" in entries else []
    if folder and (earlier := kept(folder / _ASKED)):
        names += earlier["studies"] if earlier.get("of") == _stamp(project.config) else []
    update: dict[str, Any] = {"studies": [*project.config.studies, *(name for name in names if name != "live")]}
    if "live" in names:
        update["live"] = project.config.live or Live()
    return replace(project, config=project.config.model_copy(update=update))


def remember_study(config: Config, folder: Path, name: str) -> None:
    """Keep a study in the report of later runs, for as long as it is of the same config."""
    earlier, stamp = kept(folder / _ASKED), _stamp(config)
    names = earlier["studies"] if earlier.get("of") == stamp else []
    write_json(folder / _ASKED, {"of": stamp, "studies": sorted({*names, name})})


def _stamp(config: Config) -> str:
    return text_hash(repr([config.model_dump_json(), *map(file_hash, paths_in(config.model_dump()))]))
