"""The JSON API. It takes only bearer tokens, never cookies, so another site cannot call it in a user's name."""

import datetime as dt
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Query, Response
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, Field

from railfeeder.record.credentials import Caller, Role
from railfeeder.server import dispatching
from railfeeder.server.callers import BOOKERS, DESK, EVERYONE, ClientAddress, TheAccess, TheService, require_role
from railfeeder.server.errors import DeniedError
from railfeeder.server.reports import Report, RideReport, ShortText
from railfeeder.server.rides import record_tap
from railfeeder.server.service import repeat_key
from railfeeder.server.views import Affected, Booked, BookingIn, BookingOut, Refusal, Reported, booking_view


class Problem(BaseModel):
    """Why a request was turned down."""

    detail: str


class Phone(BaseModel):
    """A rider's phone number."""

    phone: ShortText


class PhoneAndCode(Phone):
    """The code is the one that was sent to this phone."""

    code: ShortText


class Secret(BaseModel):
    """It is shown only once."""

    token: str = Field(description="A bearer token, or for an invitation what follows `/invitation/` in its link.")


_PROBLEMS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem} for status in (400, 401, 403, 404, 409, 413, 422, 429, 503)
}
_REFUSED: dict[int | str, dict[str, Any]] = {200: {"model": Refusal}}
_Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
router = APIRouter(responses=_PROBLEMS)


def _caller_among(*roles: Role) -> Any:
    async def caller(bearer: _Bearer, access: TheAccess, address: ClientAddress) -> Caller:
        return require_role(access.identify("token", bearer.credentials if bearer else None, address).caller, roles)

    return Depends(caller)


Booker = Annotated[Caller, _caller_among(*BOOKERS)]


@router.get("/health")
def health(service: TheService, response: Response) -> dict[str, bool]:
    """Answer 200 while bookings can be taken, and 503 once every date is over."""
    if not service.open_writers:
        response.status_code = 503
    return {"ready": bool(service.open_writers), "simulated": service.is_simulated}


@router.post("/api/bookings", status_code=201, responses=_REFUSED)
def book(
    booking: BookingIn,
    caller: Booker,
    service: TheService,
    response: Response,
    idempotency_key: Annotated[str | None, Header(min_length=1, max_length=200)] = None,
) -> Booked | Refusal:
    """Promise a ride, or refuse it with offers. A standing booking is answered for its first date that has a ride."""
    trips = [booking.cells()]
    key = repeat_key(caller, idempotency_key, trips) if idempotency_key else None
    replies = [reply for (reply,) in service.book(caller, trips, key)]
    lead = next((reply for reply in replies if reply["accepted"]), None)
    if lead is None:
        response.status_code = 200
        return Refusal.model_validate(replies[0])
    return Booked.model_validate(lead | {"other_dates": [reply for reply in replies if reply is not lead]})


@router.get("/api/bookings")
def list_bookings(
    caller: Annotated[Caller, _caller_among(*EVERYONE)], service: TheService, date: dt.date | None = None
) -> list[BookingOut]:
    """List the bookings of a date, by default the present one. A rider gets their own, and a driver their duty's."""
    return [booking_view(booking) for booking in service.bookings(caller, date or service.writer().date)]


@router.patch("/api/bookings/{id:path}")
def change(
    id: str,  # noqa: A002 - the name that callers see.
    booking: BookingIn,
    caller: Booker,
    service: TheService,
    date: dt.date | None = None,
) -> BookingOut | Refusal:
    """Give a booking these cells. If that cannot be served, it keeps the ride that it had."""
    reply = service.change(caller, id, date, booking.cells())
    return BookingOut.model_validate(reply) if reply["accepted"] else Refusal.model_validate(reply)


@router.delete("/api/bookings/{id:path}", status_code=204)
def cancel(
    id: str,  # noqa: A002 - the name that callers see.
    caller: Booker,
    service: TheService,
    date: dt.date | None = None,
) -> None:
    """Cancel a booking. A standing booking ends, unless one of its dates is given."""
    service.cancel(caller, id, date)


@router.post("/api/events", status_code=201, responses={200: {"model": Reported}})
def report(
    event: Report,
    caller: Annotated[Caller, _caller_among("dispatcher", "driver")],
    service: TheService,
    response: Response,
    preview: Annotated[bool, Query(description="Only say whom it would affect.")] = False,
) -> Reported:
    """Report a train, a bus, a driver or a ride as it really is. A driver reports only their own rides."""
    if not isinstance(event, RideReport):
        require_role(caller, ("dispatcher",))
    writer = service.writer(event.date)
    if isinstance(event, RideReport):
        if preview:
            raise DeniedError("A ride's step changes nobody else's, so it has no preview.")
        record_tap(writer, event, caller)
        return Reported(stored=True)
    effect = dispatching.preview(writer, event) if preview else dispatching.report(writer, event, caller)
    response.status_code = 200 if preview else 201
    changes = effect.entries.changes
    affected = [Affected(id=change.id, change=change.kind, promise_broken=change.broken) for change in changes]
    return Reported(stored=effect.is_stored, affected=affected)


@router.post("/api/codes", status_code=204)
def send_code(body: Phone, access: TheAccess, address: ClientAddress) -> None:
    """Send a one-time code to a phone. No token is needed."""
    access.send_code(body.phone, address)


@router.post("/api/tokens", status_code=201)
def sign_in(body: PhoneAndCode, access: TheAccess, address: ClientAddress) -> Secret:
    """Give a rider a token for their code. No token is needed."""
    return Secret(token=access.sign_in_by_code("token", body.phone, body.code, address))


@router.post("/api/invitations", status_code=201, dependencies=[_caller_among(*DESK)])
def invite(body: Phone, access: TheAccess) -> Secret:
    """Make a link with which a rider can sign in once."""
    return Secret(token=access.invite(body.phone))
