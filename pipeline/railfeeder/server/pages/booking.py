"""Book, see, change and cancel rides. A rider does it for themselves, and the desk for a caller."""

import datetime as dt
import secrets
from collections.abc import Sequence
from typing import Annotated, Any, NamedTuple
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response
from pydantic import TypeAdapter, ValidationError

from railfeeder.common.errors import InputError
from railfeeder.common.service_day import ServiceDay
from railfeeder.rail.timetable import Direction
from railfeeder.record.bookings import Booking, all_standing
from railfeeder.record.credentials import Caller
from railfeeder.record.database import RecordError
from railfeeder.record.riders import find_rider
from railfeeder.server.callers import BOOKERS, TheService
from railfeeder.server.day_writer import DayWriter
from railfeeder.server.errors import DeniedError, NotFoundError, status_and_words
from railfeeder.server.orders import Reply
from railfeeder.server.pages.render import link, page
from railfeeder.server.pages.sessions import Fields, Form, redirect, signed_in_as
from railfeeder.server.rides import due_s
from railfeeder.server.service import Service, repeat_key
from railfeeder.server.views import BookingIn

Booker = Annotated[Caller, signed_in_as(*BOOKERS)]
_PERSONAL = ("address", "lon", "lat", "name", "phone", "notes")
_DATE: TypeAdapter[dt.date | None] = TypeAdapter(dt.date | None)
router = APIRouter()


class Ride(NamedTuple):
    """A booking as a page shows it."""

    booking: Booking
    window: tuple[str, str]
    due: str | None
    """When its bus is now expected, on the day."""
    is_overdue: bool
    has_arrived: bool
    can_change: bool
    is_standing: bool
    is_open: bool
    """Whether its date still takes bookings."""


def rides_of(service: Service, bookings: Sequence[Booking]) -> list[Ride]:
    """Return the bookings in the order of their rides."""
    writers, standing = {writer.date: writer for writer in service.open_writers}, all_standing(service.record.reader)
    rides = []
    for booking in sorted(bookings, key=lambda booking: (booking.date, booking.promise["window_s"])):
        minute = ServiceDay(booking.date, service.clock.zone.key).minute
        opens_s, closes_s = booking.promise["window_s"]
        due, is_overdue, has_arrived, can_change = None, False, False, False
        if booking.status == "booked" and (writer := writers.get(booking.date)):
            state = writer.state
            parties = [entry.party.id for entry in state.day.ledger.parts(booking.id)]
            can_change = not state.day.ledger.has_begun(booking.id, writer.now_s)
            has_arrived = any("arrived" in state.facts.taps.get(party, {}) for party in parties)
            if parties and writer.now_s >= 0:
                expected_s = min(due_s(state, party) for party in parties)
                due, is_overdue = minute(expected_s), expected_s // 60 < writer.now_s // 60
        # A window for a short ride home can open before the bus has left the station.
        window = max(minute(opens_s), (booking.promise["leaves"] or "")[:5]), minute(closes_s + 59)
        is_standing, is_open = booking.id in standing, booking.date in writers
        rides.append(Ride(booking, window, due, is_overdue, has_arrived, can_change, is_standing, is_open))
    return rides


@router.get("/rides")
def own_rides(request: Request, caller: Annotated[Caller, signed_in_as("rider")], service: TheService) -> Response:
    first_date = min([service.clock.now().date(), *(writer.date for writer in service.open_writers)])
    bookings = [booking for booking in service.bookings(caller) if booking.date >= first_date]
    return page(request, "rides.html", rides=rides_of(service, bookings), heading="Your rides", missed=[])


@router.get("/booking")
def some_rides(
    request: Request,
    caller: Booker,
    service: TheService,
    names: Annotated[list[str], Query(alias="id", max_length=2)],
    date: dt.date | None = None,
    missed: Annotated[list[dt.date] | None, Query()] = None,
) -> Response:
    """Show the answer to a booking. `missed` are the dates of a standing booking that have no ride."""
    bookings = [booking for name in names for booking in service.bookings(caller, date, name)]
    if not bookings:
        raise NotFoundError("There is no such booking.")
    heading = "Your booking" if caller.role == "rider" else "The booking"
    return page(request, "rides.html", rides=rides_of(service, bookings), heading=heading, missed=missed or [])


@router.get("/book")
def booking_form(request: Request, caller: Booker, service: TheService, date: dt.date | None = None) -> Response:
    """Show the form. In the query, `change` or `like` names a booking to fill it in from."""
    fields = {name: value for name, value in request.query_params.items() if name in ("station", "direction", "change")}
    writer, known = service.writer(date), {}
    if rider := find_rider(service.record.reader, rider=caller.rider):
        known = {**rider.door, "name": rider.name}
    if name := request.query_params.get("change") or request.query_params.get("like"):
        booking = next(iter(service.bookings(caller, writer.date if "change" in fields else None, name)), None)
        if booking is None:
            raise NotFoundError("There is no such booking.")
        known = {column: booking.asked.get(column, "") for column in _PERSONAL}
        known |= {key: str(booking.promise[key]) for key in ("station", "direction", "riders", "wheelchairs")}
        known |= {"train": booking.promise["timetabled"]} if "change" in fields else {"like": name}
    return _form_page(request, writer, known | fields)


@router.post("/book")
def book(request: Request, caller: Booker, fields: Form, service: TheService) -> Response:
    """Show the ride, or else the form again as it was filled in, with the cause and any offers."""
    writer = service.writer(form_date(fields))
    fields |= {
        train: fields[offer] for offer, train in (("offer", "train"), ("offer_home", "train_home")) if offer in fields
    }
    try:
        by_date = _ask(service, caller, writer.date, fields)
    except (InputError, ValidationError, DeniedError, RecordError) as error:
        return _form_page(request, writer, fields, *status_and_words(error))
    accepted = [replies for replies in by_date if replies[0]["accepted"]]
    if not accepted:
        return _form_page(request, writer, fields, refusals=by_date[0])
    query = [("id", reply["id"]) for reply in accepted[0]]
    query += [("missed", replies[0]["date"]) for replies in by_date if not replies[0]["accepted"]]
    query += [("date", writer.date)] if "days" not in fields else []
    return redirect(f"/booking?{urlencode(query)}")


@router.post("/cancel")
def cancel(caller: Booker, fields: Form, service: TheService) -> Response:
    """With no date, end a standing booking."""
    name, date = fields.get("id", ""), form_date(fields)
    service.cancel(caller, name, date)
    return redirect("/rides" if caller.role == "rider" else link("/booking", id=name, date=date))


def form_date(fields: Fields) -> dt.date | None:
    return _DATE.validate_python(fields.get("date"))


def _ask(service: Service, caller: Caller, date: dt.date, fields: Fields) -> list[list[Reply]]:
    columns = (*_PERSONAL, "station", "direction", "train", "riders", "wheelchairs", "days", "until")
    cells = BookingIn.model_validate({column: fields[column] for column in columns if column in fields}).cells()
    if cells.keys().isdisjoint(("address", "lon", "lat")):
        raise InputError("Say where your door is: tap the map, or type the address.")
    if "change" in fields:
        return [[service.change(caller, fields["change"], date, cells)]]
    if "days" not in cells:
        cells.pop("until", None)
    trips = [cells | {"from" if "days" in cells else "date": date.isoformat()}]
    if "train_home" in fields:
        trips.append(trips[0] | {"direction": "from_station", "train": fields["train_home"]})
    # The key makes a second tap on the button harmless. With the trips in it, an edited form is a new booking.
    key = repeat_key(caller, "", trips)
    return service.book(
        caller, trips, key._replace(key=f"{fields.get('key') or secrets.token_hex()} {key.request_hash}")
    )


def _form_page(
    request: Request,
    writer: DayWriter,
    fields: Fields,
    status: int = 200,
    error: str = "",
    refusals: Sequence[Reply] = (),
) -> Response:
    day = writer.state.day
    stations = [site.name for site in day.reader.sites.stations]
    station = fields["station"] if fields.get("station") in stations else stations[0]
    direction: Direction = "from_station" if fields.get("direction") == "from_station" else "to_station"

    def trains(way: Direction) -> list[dict[str, Any]]:
        clock = writer.service_day.clock
        return [
            {"listed": clock(train.listed_s), "now": clock(train.time_s), "way": train.way or train.neighbour}
            for train in day.timetable.served(way, station)
            if train.time_s > writer.now_s + (0 if train.home else day.notice_s)
        ]

    return page(
        request,
        "book.html",
        status,
        error,
        date=writer.date,
        stations=stations,
        fields=fields | {"station": station, "direction": direction},
        trains=trains(direction),
        trains_home=trains("from_station") if direction == "to_station" and "change" not in fields else [],
        refusals=refusals,
        key=secrets.token_hex(16),
    )
