"""Sign in by a code, an invitation or a token, and sign out."""

from typing import Annotated

from fastapi import APIRouter, Request, Response

from railfeeder.record.credentials import Caller
from railfeeder.server.callers import EVERYONE, ClientAddress, TheAccess
from railfeeder.server.errors import NotSignedInError
from railfeeder.server.pages.render import page
from railfeeder.server.pages.sessions import COOKIE, Form, OpenForm, redirect, signed_in_as, start_session

_HOMES = {"rider": "/rides", "desk": "/desk", "dispatcher": "/dispatch", "driver": "/duty"}
router = APIRouter()


@router.get("/")
def home(request: Request, access: TheAccess, address: ClientAddress) -> Response:
    if COOKIE not in request.cookies:
        return page(request, "sign_in.html", phone="")
    return redirect(_HOMES[access.identify("session", request.cookies[COOKIE], address).caller.role])


@router.post("/sign-in/phone")
def send_code(request: Request, fields: OpenForm, access: TheAccess, address: ClientAddress) -> Response:
    access.send_code(fields.get("phone", ""), address)
    return page(request, "sign_in.html", phone=fields["phone"], has_gateway=request.app.state.has_gateway)


@router.post("/sign-in/code")
def by_code(request: Request, fields: OpenForm, access: TheAccess, address: ClientAddress) -> Response:
    phone = fields.get("phone", "")
    try:
        return start_session(request, access.sign_in_by_code("session", phone, fields.get("code", ""), address))
    except NotSignedInError as error:
        has_gateway = request.app.state.has_gateway
        return page(request, "sign_in.html", error.status, str(error), phone=phone, has_gateway=has_gateway)


@router.post("/sign-in/token")
def by_token(request: Request, fields: OpenForm, access: TheAccess, address: ClientAddress) -> Response:
    return start_session(request, access.session_for_token(fields.get("token", ""), address))


@router.get("/invitation/{secret}")
def invitation(request: Request, secret: str, access: TheAccess, address: ClientAddress) -> Response:
    """Only ask, since a messaging app fetches a link to show its preview, and would use it up."""
    access.identify("invitation", secret, address)
    return page(request, "invitation.html")


@router.post("/invitation/{secret}")
def by_invitation(request: Request, secret: str, _: OpenForm, access: TheAccess, address: ClientAddress) -> Response:
    return start_session(request, access.sign_in_by_invitation("session", secret, address))


@router.post("/sign-out")
def sign_out(
    request: Request, _caller: Annotated[Caller, signed_in_as(*EVERYONE)], _: Form, access: TheAccess
) -> Response:
    access.sign_out(request.cookies[COOKIE])
    response = redirect("/")
    response.delete_cookie(COOKIE)
    return response
