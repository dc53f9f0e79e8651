"""What a command asks of the workflow besides its config, as entries of Snakemake's `--config`."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlparse

from railfeeder.config.live import Live
from railfeeder.config.load import Project, load_project
from railfeeder.workflow.wiring import Earlier

WITH_LIVE = "with_live=1"


def path_of(uri: str) -> Path:
    return Path(unquote(urlparse(uri).path))


def replanning(earlier: Path, now_s: int | None) -> list[str]:
    return [f"earlier={earlier.as_uri()}", *([] if now_s is None else [f"now_s={now_s}"])]


def asked_earlier(entries: Mapping[str, Any]) -> Earlier | None:
    return Earlier(path_of(entries["earlier"]), entries.get("now_s")) if "earlier" in entries else None


def asked_project(config: Path, entries: Mapping[str, Any]) -> Project:
    """Load the config, with the live study's defaults if that is asked for and it has no settings for it."""
    project = load_project(config)
    if "with_live" not in entries or project.config.live:
        return project
    return replace(project, config=project.config.model_copy(update={"live": Live()}))
