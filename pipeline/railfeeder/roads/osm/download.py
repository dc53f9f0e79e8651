"""Fetch an area's roads from OpenStreetMap once, and keep them."""

import hashlib
import math
import time
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box, distance_m
from railfeeder.config.driving import Download
from railfeeder.io.files import atomic_write
from railfeeder.io.text import fold_name
from railfeeder.roads.addresses.mapped import HOUSE_KEYS, PLACE_REACH_M, REGION_LEVEL, STREET_RELATIONS

if TYPE_CHECKING:
    import requests

MAX_AREA_KM2 = 2500
TIMEOUT_S = 300
BUSY_STATUSES = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.GATEWAY_TIMEOUT)
BUSY_WAITS_S = (30.0, 60.0, 120.0)
LONGEST_WAIT_S = 900
USER_AGENT = "railfeeder (feeder bus planning)"


def download_path(download: Download) -> Path:
    """Return the file that keeps this area. Another place or box gets another file."""
    digest = hashlib.sha256(repr((download.place, download.bbox)).encode()).hexdigest()[:10]
    return download.keep_in / f"{fold_name(download.place or 'bbox')[:40]}-{digest}.osm"


def fetch_roads(download: Download, say: Callable[[str], None] = print) -> Path:
    """Return the area's extract, downloading it only if it is not yet kept."""
    path = download_path(download)
    if path.exists():
        return path
    box = Box(*download.bbox) if download.bbox else _geocode(download, say)
    across_m = distance_m(box.west, box.south, [box.east, box.west], [box.south, box.north])
    area_km2 = across_m.prod() / 1e6
    if area_km2 > MAX_AREA_KM2:
        raise InputError(
            f"roads: {area_km2:,.0f} km² is over the download limit of {MAX_AREA_KM2:,} km². Use an extract."
        )
    content = _overpass(download.overpass_url, box, say)
    with atomic_write(path) as scratch:
        scratch.write_bytes(content)
    return path


def _request(method: str, url: str, say: Callable[[str], None], **options: Any) -> "requests.Response":
    """Send a request. If the server is busy, wait as it asks and try again, a few times; OSMnx would try for ever."""
    import requests

    waits_s = iter(BUSY_WAITS_S)
    while True:
        answer = requests.request(method, url, headers={"User-Agent": USER_AGENT}, timeout=TIMEOUT_S + 30, **options)
        if answer.status_code not in BUSY_STATUSES:
            answer.raise_for_status()
            return answer
        wait_s = max(next(waits_s, math.inf), _retry_after_s(answer.headers.get("Retry-After", "")))
        if wait_s > LONGEST_WAIT_S:
            raise InputError(f"roads: {url} is too busy (status {answer.status_code}). Try later, or give an extract.")
        say(f"{url} is busy (status {answer.status_code}): waiting {wait_s:.0f} s")
        time.sleep(wait_s)


def _retry_after_s(header: str) -> float:
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    try:
        return Retry().parse_retry_after(header)
    except InvalidHeader:
        return 0.0


def _geocode(download: Download, say: Callable[[str], None]) -> Box:
    """Return the box of the best match that has an outline."""
    query = {"q": download.place, "format": "json", "limit": 50, "polygon_geojson": 1, "polygon_threshold": 0.001}
    try:
        matches = _request("GET", f"{download.nominatim_url.rstrip('/')}/search", say, params=query).json()
        areas = [match for match in matches if match.get("geojson", {}).get("type", "").endswith("Polygon")]
        if not areas:
            raise ValueError("it knows no such area")
        south, north, west, east = map(float, areas[0]["boundingbox"])
    except InputError:
        raise
    except (ValueError, TypeError, KeyError, AttributeError, OSError) as error:
        raise InputError(
            f"roads.place: {download.nominatim_url} gave no outline for '{download.place}' ({error!s:.200}). "
            "Check the name and the connection, or give a bbox."
        ) from error
    return Box(west, south, east, north)


def _overpass_query(box: Box) -> str:
    """Select what the readers of roads and of addresses take from an extract. `>` adds members, in the box or not."""

    def edges(area: Box) -> str:
        return f"{area.south},{area.west},{area.north},{area.east}"

    place = f'["place"~"^({"|".join(PLACE_REACH_M)})$"]'
    boundary = 'rel["boundary"="administrative"]'
    local_levels = "|".join(map(str, range(REGION_LEVEL + 1, 13)))
    houses = "".join(f'nwr["{key}"];' for key in HOUSE_KEYS)
    return (
        f"[out:xml][timeout:{TIMEOUT_S}][bbox:{edges(box)}];"
        # Boundaries come with no tags, so that one that runs along a distant road does not add that road.
        f'({boundary}["admin_level"~"^({local_levels})$"];rel{place};)->.areas;'
        ".areas >;out skel;"
        'way["highway"]->.roads;'
        f'(.roads;way["railway"];way{place};{houses})->.whole;'
        '(.whole;.whole >;.areas;node["highway"="bus_stop"];rel(bw.roads)["type"~"^restriction"];'
        f'{boundary};rel["type"~"^({"|".join(STREET_RELATIONS)})$"];'
        f"node{place}({edges(box.grown(max(PLACE_REACH_M.values())))}););"
        "out body;"
    )


def _overpass(url: str, box: Box, say: Callable[[str], None]) -> bytes:
    """Ask Overpass directly: OSMnx's own road queries fetch no relations, so no turn restrictions."""
    try:
        answer = _request("POST", f"{url.rstrip('/')}/interpreter", say, data={"data": _overpass_query(box)})
    except OSError as error:
        raise InputError(f"roads: {url} gave no roads ({error!s:.200}). Try later, or give an extract.") from error
    # Overpass reports running out of time or memory in a remark, after part of the data and with status 200.
    ending = answer.content[-2000:]
    if b"<remark>" in ending or not ending.rstrip().endswith(b"</osm>"):
        raise InputError(f"roads: {url} sent only part of the area. Try later, or ask for a smaller area.")
    return answer.content
