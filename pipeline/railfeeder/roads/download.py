"""Fetch an area's roads from OpenStreetMap once, and keep them."""

import hashlib
import time
from http import HTTPStatus
from pathlib import Path

from railfeeder.common.errors import InputError
from railfeeder.common.geo import Box, distance_m
from railfeeder.config.driving import Download
from railfeeder.io.files import replacing
from railfeeder.io.text import folded

MAX_AREA_KM2 = 2500
TIMEOUT_S = 300
BUSY_STATUSES = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.GATEWAY_TIMEOUT)
BUSY_WAITS_S = (5.0, 30.0, 60.0)
USER_AGENT = "railfeeder (feeder bus planning)"


def kept_path(download: Download) -> Path:
    """Return the file that keeps this area. Another place or box gets another file."""
    digest = hashlib.sha256(repr((download.place, download.bbox)).encode()).hexdigest()[:10]
    return download.keep_in / f"{folded(download.place or 'bbox')[:40]}-{digest}.osm"


def fetch_roads(download: Download) -> Path:
    """Return the area's extract, downloading it only if it is not yet kept."""
    path = kept_path(download)
    if path.exists():
        return path
    box = Box(*download.bbox) if download.bbox else _geocode(download)
    across_m = distance_m(box.west, box.south, [box.east, box.west], [box.south, box.north])
    if (area_km2 := across_m.prod() / 1e6) > MAX_AREA_KM2:
        raise InputError(
            f"roads: {area_km2:,.0f} km² is over the download limit of {MAX_AREA_KM2:,} km². Use an extract."
        )
    content = _overpass(download.overpass_url, box)
    with replacing(path) as scratch:
        scratch.write_bytes(content)
    return path


def _geocode(download: Download) -> Box:
    import osmnx

    wanted = {"nominatim_url": download.nominatim_url, "use_cache": False, "http_user_agent": USER_AGENT}
    before = {name: getattr(osmnx.settings, name) for name in wanted}
    vars(osmnx.settings).update(wanted)
    try:
        return Box(*map(float, osmnx.geocode_to_gdf(download.place or "").total_bounds))
    except (ValueError, TypeError, OSError) as error:
        raise InputError(
            f"roads.place: {download.nominatim_url} gave no outline for '{download.place}' ({error!s:.200}). "
            "Check the name and the connection, or give a bbox."
        ) from error
    finally:
        vars(osmnx.settings).update(before)


def _overpass(url: str, box: Box) -> bytes:
    """Ask Overpass directly: OSMnx's own road queries fetch no relations, so no turn restrictions."""
    import requests

    query = (
        f"[out:xml][timeout:{TIMEOUT_S}][bbox:{box.south},{box.west},{box.north},{box.east}];"
        'way["highway"]->.roads;'
        '(way["railway"];way["addr:housenumber"];)->.more;'
        '(.roads;node(w.roads);node["highway"="bus_stop"];rel(bw.roads)["type"~"^restriction"];'
        '.more;node(w.more);node["addr:housenumber"];);'
        "out body;"
    )
    try:
        for wait_s in (*BUSY_WAITS_S, None):
            answer = requests.post(
                f"{url.rstrip('/')}/interpreter",
                {"data": query},
                headers={"User-Agent": USER_AGENT},
                timeout=TIMEOUT_S + 30,
            )
            if answer.status_code not in BUSY_STATUSES or wait_s is None:
                break
            time.sleep(wait_s)
        answer.raise_for_status()
    except requests.RequestException as error:
        raise InputError(f"roads: {url} gave no roads ({error!s:.200}). Try later, or give an extract.") from error
    # Overpass reports running out of time or memory in a remark, after part of the data and with status 200.
    ending = answer.content[-2000:]
    if b"<remark>" in ending or not ending.rstrip().endswith(b"</osm>"):
        raise InputError(f"roads: {url} sent only part of the area. Try later, or ask for a smaller area.")
    return answer.content
