"""The pages' styles, scripts and streets."""

import json
from functools import lru_cache

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from railfeeder.export.report import render as report
from railfeeder.export.report.map_data import street_data
from railfeeder.roads.backdrop import backdrop_lines
from railfeeder.server.callers import BOOKERS, TheService
from railfeeder.server.errors import NotFoundError
from railfeeder.server.pages.render import ASSETS
from railfeeder.server.pages.sessions import signed_in_as
from railfeeder.server.service import Service

_FROM_REPORT = ("page.css", "leaflet.css", "leaflet.min.js", "backdrop.mjs", "lines.mjs")
_FILES = {name: report.ASSETS / name for name in _FROM_REPORT} | {
    path.name: path for path in ASSETS.iterdir() if path.suffix in (".css", ".mjs")
}
_KEEP = {"Cache-Control": "private, max-age=3600"}
router = APIRouter()


@router.get("/assets/{name}")
def asset(name: str) -> Response:
    if name not in _FILES:
        raise NotFoundError("There is no such file.")
    return FileResponse(
        _FILES[name], headers=_KEEP, media_type="text/css" if name.endswith("css") else "text/javascript"
    )


@router.get("/streets.json", dependencies=[signed_in_as(*BOOKERS)])
def streets(service: TheService) -> Response:
    return Response(_streets_json(service), headers=_KEEP, media_type="application/json")


@lru_cache(maxsize=1)
def _streets_json(service: Service) -> str:
    day = service.writer().state.day
    lines = [(kind, name, line.tolist()) for kind, name, line in backdrop_lines(day.stop_registry.network.arcs)]
    stations = [{"name": site.name, "at": [site.lat, site.lon]} for site in day.reader.sites.stations]
    return json.dumps(street_data(lines) | {"railway": [], "areas": [], "stations": stations}, separators=(",", ":"))
