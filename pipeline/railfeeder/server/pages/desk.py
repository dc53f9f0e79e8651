"""The desk's page: find a booking, pass on texts, invite a rider, and erase one."""

import datetime as dt
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from railfeeder.common.errors import InputError
from railfeeder.io.text import fold_name
from railfeeder.record.bookings import Booking
from railfeeder.record.credentials import Caller
from railfeeder.record.outbox import mark_sent, unsent_texts
from railfeeder.record.riders import find_rider, plain_phone, require_phone
from railfeeder.server.callers import DESK, TheAccess, TheService
from railfeeder.server.errors import NotFoundError
from railfeeder.server.pages.booking import rides_of
from railfeeder.server.pages.render import page
from railfeeder.server.pages.sessions import COOKIE, Form, redirect, signed_in_as

Desk = Annotated[Caller, signed_in_as(*DESK)]
MOST_SHOWN = 50
router = APIRouter()


@router.get("/desk")
def desk(
    request: Request,
    caller: Desk,
    service: TheService,
    access: TheAccess,
    search: Annotated[str, Query(max_length=200)] = "",
) -> Response:
    today = service.clock.now().date()
    dates = (
        {today - dt.timedelta(1), today, *(writer.date for writer in service.open_writers)} if search.strip() else ()
    )
    found = [booking for date in dates for booking in service.bookings(caller, date) if _matches(booking, search)]
    return page(
        request,
        "desk.html",
        search=search.strip(),
        found=len(found),
        rides=rides_of(service, found)[:MOST_SHOWN],
        texts=unsent_texts(service.record.reader),
        codes=access.unsent_codes(),
        has_gateway=request.app.state.has_gateway,
        most_shown=MOST_SHOWN,
    )


def _matches(booking: Booking, search: str) -> bool:
    """A phone is found by its last digits, since a caller may leave out the country's code, or add a 0."""
    words = fold_name(f"{booking.id} {booking.asked.get('name', '')}")
    digits = (plain_phone(search) or "").lstrip("+0")
    is_phone = bool(digits) and digits in (plain_phone(booking.asked.get("phone", "")) or "")
    return is_phone or all(fold_name(word) in words for word in search.split())


@router.post("/desk/sent")
def passed_on(caller: Desk, fields: Form, service: TheService) -> Response:
    number = fields.get("text", "")
    if not (number.isdecimal() and len(number) < 18):
        raise InputError("text: is not the number of a text.")
    with service.record.writing() as database:
        mark_sent(database, int(number), service.clock.now(), str(caller))
    return redirect("/desk#texts")


@router.post("/desk/invite")
def invite(request: Request, _: Desk, fields: Form, access: TheAccess) -> Response:
    secret = access.invite(fields.get("phone", ""))
    return page(request, "invited.html", phone=fields["phone"], url=request.url_for("invitation", secret=secret))


@router.post("/desk/erase")
def erase(request: Request, caller: Desk, fields: Form, service: TheService) -> Response:
    rider = find_rider(service.record.reader, phone=require_phone(fields.get("phone", "")))
    if rider is None:
        raise NotFoundError("No rider has that phone. Give it as it is in their booking.")
    service.erase_rider(caller, rider.id)
    return page(request, "erased.html")


@router.post("/erase")
def erase_own(
    request: Request, caller: Annotated[Caller, signed_in_as("rider")], _: Form, service: TheService
) -> Response:
    service.erase_rider(caller, int(caller.name))
    request.state.caller = None
    response = page(request, "erased.html")
    response.delete_cookie(COOKIE)
    return response
