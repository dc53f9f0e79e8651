"""A feed as a run's check and stages share it, so that its long tables are read once."""

import hashlib

from railfeeder.io.tables import TableSource, as_table_file
from railfeeder.rail.feed import RAIL, Feed, TransitModes
from railfeeder.workflow.fingerprints import file_marks
from railfeeder.workflow.stages.job import FEEDS_FOLDER


def shared_feed(source: TableSource | None, modes: TransitModes = RAIL) -> Feed | None:
    """Return the feed, if there is one. A file that is edited during the run is read again."""
    if source is None:
        return None
    file = as_table_file(source)
    marks = repr((file.path, file.encoding, file_marks(file.path)))
    digest = hashlib.sha256((marks + modes.name).encode(errors="replace")).hexdigest()
    return Feed(source, FEEDS_FOLDER / digest[:16], modes)
