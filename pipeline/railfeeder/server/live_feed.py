"""Read the live feed of the trains, and replan for its news."""

import time

import requests
import urllib3

from railfeeder.rail.history import OLD_SNAPSHOT_S
from railfeeder.rail.realtime.snapshot import MAX_BYTES, parse_snapshot
from railfeeder.server.background import JobError
from railfeeder.server.dispatching import follow_feed
from railfeeder.server.service import Service

POLL_EVERY_S, GIVE_UP_S = 30, 10
AHEAD_S = 3 * 3600
"""A date follows the feed from this long before its first train."""
_NAME = "the live feed"
"""Not its URL, which may hold a key."""
_STANDS = "What was last known of the trains stands: report changes by hand."


def poll_feed(service: Service, url: str) -> None:
    """Raise JobError if the feed cannot be read, or is out of date."""
    under_way = [
        writer for writer in service.open_writers if writer.now_s >= writer.state.day.timetable.hours.start - AHEAD_S
    ]
    if not under_way:
        return
    snapshot = parse_snapshot(_download(url), _NAME)
    age_s = service.clock.now().timestamp() - snapshot.header.timestamp
    if snapshot.header.timestamp and age_s > OLD_SNAPSHOT_S:
        raise JobError(f"It is {age_s // 60:,.0f} minutes old. {_STANDS}")
    for writer in under_way:
        follow_feed(writer, snapshot)


def _download(url: str) -> bytes:
    started_s, content = time.monotonic(), bytearray()
    try:
        with requests.get(url, timeout=GIVE_UP_S, stream=True) as response:
            response.raise_for_status()
            # A timeout is for each read, so a feed that trickles would never reach it.
            while chunk := response.raw.read1(2**16, decode_content=True):
                content += chunk
                if len(content) > MAX_BYTES or time.monotonic() - started_s > GIVE_UP_S:
                    raise JobError(f"It is too slow or too large. {_STANDS}")
    except requests.HTTPError as error:
        raise JobError(f"It answers with the status {error.response.status_code}. {_STANDS}") from None
    except (requests.RequestException, urllib3.exceptions.HTTPError):
        raise JobError(f"It does not answer. {_STANDS}") from None
    return bytes(content)
