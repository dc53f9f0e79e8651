"""A feed as a run's check and stages share it, so that its long tables are read once."""

import hashlib
from pathlib import Path

from railfeeder.rail.feed import RAIL, Feed, TransitModes
from railfeeder.workflow.fingerprints import file_marks
from railfeeder.workflow.stages.job import FEEDS_FOLDER


def shared_feed(path: Path | None, modes: TransitModes = RAIL) -> Feed | None:
    """Return the feed, if there is one. A file that is edited during the run is read again."""
    if path is None:
        return None
    marks = repr((path, file_marks(path)))
    digest = hashlib.sha256((marks + modes.name).encode(errors="replace")).hexdigest()
    return Feed(path, FEEDS_FOLDER / digest[:16], modes)
