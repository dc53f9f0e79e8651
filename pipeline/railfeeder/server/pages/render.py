"""Fill in a page's template. Every value is escaped, so users' text stays text."""

from pathlib import Path
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from railfeeder.common.words import counted
from railfeeder.roads.backdrop import CREDIT
from railfeeder.server.pages.sessions import COOKIE, form_token

ASSETS = Path(__file__).parent / "assets"
STATUS_WORDS = {
    "booked": "Booked",
    "cancelled": "Cancelled",
    "dropped": "No longer has a ride",
    "aboard": "Aboard",
    "done": "Done",
    "no_show": "No-show",
}


def link(path: str, **query: object) -> str:
    return f"{path}?{urlencode({name: value for name, value in query.items() if value is not None})}"


_templates = Environment(
    loader=FileSystemLoader(ASSETS), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)
_templates.filters |= {"counted": counted, "day": lambda date: f"{date:%a} {date.day} {date:%b}"}
_templates.globals |= {"link": link, "credit": CREDIT, "status_words": STATUS_WORDS}


def page(request: Request, template: str, status: int = 200, error: str = "", **values: object) -> Response:
    shared = {
        "service": request.app.state.service,
        "user": getattr(request.state, "caller", None),
        "form_token": form_token(request),
        "error": error,
    }
    return HTMLResponse(_templates.get_template(template).render(shared | values), status)


def error_page(request: Request, status: int, words: str) -> Response:
    if status != 401:
        return page(request, "error.html", status, words)
    response = page(request, "sign_in.html", status, words, phone="")
    response.delete_cookie(COOKIE)
    return response
