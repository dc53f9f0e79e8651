"""A client for an OSRM server's table and route services."""

from collections.abc import Sequence
from http import HTTPStatus
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import requests
from requests.adapters import HTTPAdapter, Retry
from urllib3.exceptions import ProtocolError

from railfeeder.common import geo
from railfeeder.common.arrays import Floats
from railfeeder.common.errors import InputError
from railfeeder.config.driving import Matrix

TIMEOUT_S = 120
RETRIES = 3
BUSY_STATUSES = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)
TOO_LONG_STATUSES = (HTTPStatus.REQUEST_URI_TOO_LONG, HTTPStatus.REQUEST_HEADER_FIELDS_TOO_LARGE)
BEARING_RANGE_DEG = 45
FAR_SNAP_M = 500
"""OSRM moves a point to its nearest road, however far, and times the journey from there."""


class OsrmWaypoint(NamedTuple):
    """A stop and the way the bus faces there, clockwise from north, so that OSRM too leaves it the way it came."""

    lon: float
    lat: float
    bearing_deg: int


class _TooBigError(InputError):
    """The server refused a request for its size."""


def _hung_up(error: Exception) -> bool:
    """Tell a server that took the connection and closed it from one that is down or slow."""
    return any(isinstance(getattr(cause, "reason", cause), ProtocolError) for cause in error.args)


class Osrm:
    """A client for one server."""

    def __init__(self, settings: Matrix) -> None:
        self._url = (settings.osrm or "").rstrip("/")
        self._profile = settings.osrm_profile
        self._block_size = settings.osrm_table_size // 2
        self.moved_m: dict[OsrmWaypoint, float] = {}
        """The points that the server has no road near, with how far it moved each. They get no route."""
        self._session = requests.Session()
        retry = Retry(RETRIES, connect=1, read=1, backoff_factor=1, status_forcelist=BUSY_STATUSES)
        self._session.mount(self._url, HTTPAdapter(max_retries=retry))

    def _ask(self, service: str, waypoints: Sequence[OsrmWaypoint], **options: str) -> Any:
        coordinates = ";".join(f"{point.lon:.6f},{point.lat:.6f}" for point in waypoints)
        options["bearings"] = ";".join(f"{point.bearing_deg},{BEARING_RANGE_DEG}" for point in waypoints)
        query = "&".join(f"{key}={value}" for key, value in options.items())
        try:
            reply = self._session.get(
                f"{self._url}/{service}/v1/{self._profile}/{coordinates}?{query}", timeout=TIMEOUT_S
            )
            answer = {"code": "TooBig"} if reply.status_code in TOO_LONG_STATUSES else reply.json()
            code = answer["code"]
        except (requests.RequestException, KeyError, TypeError) as error:
            # osrm-routed sends no status for a URL that is too long: it closes the connection.
            raise (_TooBigError if _hung_up(error) else InputError)(
                f"matrix.osrm: {self._url} gave no OSRM answer ({type(error).__name__}). Is it running?"
            ) from error
        if code != "Ok":
            raise (_TooBigError if code == "TooBig" else InputError)(
                f"matrix.osrm: {self._url} refused a {service} request with {code}: {answer.get('message', '')!s:.200} "
                "Check that it covers the service area."
            )
        return answer

    def table(
        self, waypoints: Sequence[OsrmWaypoint], ends: Sequence[OsrmWaypoint] | None = None
    ) -> tuple[Floats, Floats]:
        """Return seconds and metres, NaN where the server finds no route. Blocks shrink until the server takes them."""
        ends = waypoints if ends is None else ends
        time_s, distance_m = self._whole_table(waypoints, ends)
        asked = {*waypoints, *ends}
        far = asked & self.moved_m.keys()
        if far and len(far) >= len(asked) / 2:
            raise InputError(
                f"matrix.osrm: {self._url} moved {len(far):,} of {len(asked):,} stops by up to "
                f"{max(self.moved_m.values()) / 1000:,.1f} km to reach its roads, so it holds another region. "
                "Load an extract of the service area into it."
            )
        for table in (time_s, distance_m):
            table[[start in far for start in waypoints]] = table[:, [end in far for end in ends]] = np.nan
        return time_s, distance_m

    def _whole_table(self, waypoints: Sequence[OsrmWaypoint], ends: Sequence[OsrmWaypoint]) -> tuple[Floats, Floats]:
        while True:
            try:
                return self._table_in_blocks(waypoints, ends)
            except _TooBigError:
                if self._block_size == 1:
                    raise
                self._block_size = (min(self._block_size, max(len(waypoints), len(ends))) + 1) // 2

    def _blocks(self, count: int) -> list[slice]:
        return [slice(first, first + self._block_size) for first in range(0, count, self._block_size)]

    def _table_in_blocks(
        self, waypoints: Sequence[OsrmWaypoint], ends: Sequence[OsrmWaypoint]
    ) -> tuple[Floats, Floats]:
        time_s, distance_m = np.full((2, len(waypoints), len(ends)), np.nan)
        for rows, columns in product(self._blocks(len(waypoints)), self._blocks(len(ends))):
            both = [*waypoints[rows], *ends[columns]]
            numbers = [str(number) for number in range(len(both))]
            split = len(waypoints[rows])
            sources, destinations = ";".join(numbers[:split]), ";".join(numbers[split:])
            answer = self._ask(
                "table", both, sources=sources, destinations=destinations, annotations="duration,distance"
            )
            try:
                time_s[rows, columns] = np.array(answer["durations"], dtype=float)
                distance_m[rows, columns] = np.array(answer["distances"], dtype=float)
                snapped = (*answer.get("sources", ()), *answer.get("destinations", ()))
                for asked, found in zip(both, snapped, strict=False):
                    off_m = float(geo.distance_m(asked.lon, asked.lat, *found["location"]))
                    if off_m > FAR_SNAP_M:
                        self.moved_m[asked] = off_m
            except (KeyError, ValueError, TypeError) as error:
                raise InputError(
                    f"matrix.osrm: {self._url} sent no full table of distances. Use OSRM 5.18 or later."
                ) from error
        return time_s, distance_m

    def line(self, origin: OsrmWaypoint, destination: OsrmWaypoint) -> Floats:
        """Return the longitudes and latitudes of the server's route."""
        answer = self._ask("route", [origin, destination], overview="full", geometries="geojson")
        return np.array(answer["routes"][0]["geometry"]["coordinates"], dtype=float)
