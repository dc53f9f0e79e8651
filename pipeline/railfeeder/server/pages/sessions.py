"""The session in a browser's cookie, and the checks that keep other sites from sending its forms."""

import hashlib
import hmac
from typing import Annotated, Any
from urllib.parse import urlsplit

from fastapi import Depends, Request, Response
from fastapi.responses import RedirectResponse

from railfeeder.record.credentials import Caller, Role
from railfeeder.server.access import RIDER_LASTS_S
from railfeeder.server.callers import ClientAddress, TheAccess, require_role
from railfeeder.server.errors import ForbiddenError

COOKIE, FORM_TOKEN = "session", "form_token"
Fields = dict[str, str]


def form_token(request: Request) -> str:
    """Return what a session's forms carry. Another site cannot know it, and it does not give the session away."""
    return hashlib.sha256(f"form {request.cookies.get(COOKIE, '')}".encode()).hexdigest()


def redirect(url: str) -> Response:
    return RedirectResponse(url, 303)


def start_session(request: Request, session: str) -> Response:
    response = redirect("/")
    is_tls = request.url.scheme == "https"
    response.set_cookie(COOKIE, session, max_age=RIDER_LASTS_S, httponly=True, secure=is_tls, samesite="lax")
    return response


async def _form(request: Request) -> Fields:
    """Return the fields that are not blank. Those of one name, such as ticked days, are joined with commas."""
    site, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    # Browsers send the first only over TLS or to loopback.
    is_foreign = (
        site not in ("same-origin", "none") if site else origin and urlsplit(origin).netloc != request.url.netloc
    )
    if is_foreign:
        raise ForbiddenError("That form came from another site.")
    form = await request.form(max_files=0)
    fields = {name: ",".join(str(value).strip() for value in form.getlist(name)) for name in form}
    return {name: value for name, value in fields.items() if value}


OpenForm = Annotated[Fields, Depends(_form)]
"""A form for which no session is needed."""


async def _session_form(request: Request, fields: OpenForm) -> Fields:
    if not hmac.compare_digest(fields.pop(FORM_TOKEN, "").encode(errors="replace"), form_token(request).encode()):
        raise ForbiddenError("That page was from an earlier sign-in. Go back, and load it again.")
    return fields


Form = Annotated[Fields, Depends(_session_form)]


def signed_in_as(*roles: Role) -> Any:
    """Return a dependency that gives the session's caller, who must have one of these roles."""

    async def caller(request: Request, access: TheAccess, address: ClientAddress) -> Caller:
        request.state.caller = access.identify("session", request.cookies.get(COOKIE), address).caller
        return require_role(request.state.caller, roles)

    return Depends(caller)
