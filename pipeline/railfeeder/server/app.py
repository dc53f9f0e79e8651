"""Put the API and the pages together, with the guards and the background jobs that they share."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import partial
from importlib.metadata import version

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.record.database import RecordError
from railfeeder.server import api
from railfeeder.server.access import Access
from railfeeder.server.background import Job, running
from railfeeder.server.errors import DeniedError, status_and_words
from railfeeder.server.gateway import Gateway
from railfeeder.server.headers import SafeHeaders
from railfeeder.server.improver import Improver
from railfeeder.server.live_feed import POLL_EVERY_S, poll_feed
from railfeeder.server.pages import booking, desk, dispatcher, driver, signing_in, static
from railfeeder.server.pages.render import error_page
from railfeeder.server.service import Service

MOST_BODY_BYTES = 64 * 1024
_REFUSALS = (DeniedError, InputError, NoPlanError, RecordError, RequestValidationError, ValidationError, HTTPException)


def build_app(service: Service, gateway_url: str | None = None) -> FastAPI:
    """Return the application. Its jobs run for as long as a server runs it."""
    access = Access(service)
    jobs = {"Improving the plan": Job(Improver(service).step, 0.2), "Erasing old details": Job(service.erase_old, 3600)}
    if gateway_url:
        jobs["The text gateway"] = Job(Gateway(gateway_url, service, access).send_waiting, 0.25)
    if feed_url := service.config.trains.realtime:
        jobs["The live feed"] = Job(partial(poll_feed, service, feed_url), POLL_EVERY_S)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        with running(jobs, service.alerts):
            yield

    app = FastAPI(
        title="railfeeder",
        version=version("railfeeder"),
        lifespan=lifespan,
        max_body_size=MOST_BODY_BYTES,
        docs_url=None,  # FastAPI's own pages of documentation load scripts from the internet.
        redoc_url=None,
    )
    app.state.service, app.state.access, app.state.has_gateway = service, access, bool(gateway_url)
    app.include_router(api.router)
    for pages in (signing_in, booking, desk, dispatcher, driver, static):
        app.include_router(pages.router, include_in_schema=False)
    for kind in _REFUSALS:
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(GZipMiddleware, minimum_size=2000, compresslevel=4)
    app.add_middleware(SafeHeaders)
    return app


def _refuse(request: Request, error: Exception) -> Response:
    status, words = status_and_words(error)
    if not request.url.path.startswith(("/api/", "/health")):
        return error_page(request, status, words)
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else getattr(error, "headers", None)
    return JSONResponse({"detail": words}, status, headers)
