"""Convert a file to a `Ledger`. Each field is named, so that an internal rename cannot lose stored data."""

from typing import cast

from railfeeder.analysis.changes import Offer
from railfeeder.demand.points import BookingRequest, Contact, DemandPoint, DemandSource, Place, Reason, StopOption
from railfeeder.demand.stops.registry import name_by_position
from railfeeder.operations.drivers import DayDrivers
from railfeeder.operations.ledger import Ledger, LedgerEntry
from railfeeder.operations.promise_file import schema
from railfeeder.problem.instance import Demand, Driver, Option, Slot
from railfeeder.problem.plan import Bus, Deadhead, Pickup, Plan, Run, SignOn
from railfeeder.problem.records import DAY
from railfeeder.rail.timetable import TimetableTrain
from railfeeder.roads.routing.snap import Position
from railfeeder.roster.shares import NewDriverShare

_RETIRED_REASONS = {"changeover": "no_such_train"}
"""Reasons that an earlier release stored, and what they are read as."""


def from_file(stored: schema.PromiseFile) -> Ledger:
    return Ledger(
        date=stored.date,
        timezone=stored.timezone,
        trains=[_train(train) for train in stored.trains if not train.cancelled],
        cancelled_trains=[_train(train) for train in stored.trains if train.cancelled],
        margin_s=stored.margin_s,
        defaults=stored.defaults,
        settings=stored.settings,
        whole_day=stored.whole_day,
        made_by=stored.made_by,
        lineage=stored.ancestors,
        entries={party.id: _entry(party) for party in stored.parties},
        contacts={
            booking: Contact(name=contact.name, phone=contact.phone, address=contact.address, notes=contact.notes)
            for booking, contact in stored.contacts.items()
        },
        contacts_known=stored.contacts_known,
        plan=_plan(stored),
        run_names=[run.id for run in stored.runs],
        run_ids_given=stored.run_ids_given,
        shift_numbers={bus.id: bus.shift_numbers for bus in stored.buses},
        places=[_place(place) for place in stored.places],
        slots=[
            Slot(id=slot.id, station=slot.kerb, not_before_s=None, by_s=slot.time_s, period=slot.period, home=slot.home)
            for slot in stored.slots
        ],
        out_of_service=stored.out_of_service,
        drivers=_drivers(stored.drivers) if stored.drivers else None,
        bookings_hash=stored.bookings_hash,
        declined_edits=stored.declined_edits,
        cancelled_at_desk=stored.cancelled_at_desk,
        printed=from_file(stored.printed) if stored.printed else None,
    )


def _entry(stored: schema.StoredParty) -> LedgerEntry:
    party, ride = _party(stored), stored.ride
    if ride is None or party.stop is None:
        offer = stored.refusal.offer if stored.refusal else None
        return LedgerEntry(
            party, offer=Offer(train_s=offer.train_s, window_s=offer.window_s, slot=offer.slot) if offer else None
        )
    point = Demand(
        id=party.id,
        stop=party.stop,
        riders=party.riders,
        earliest_s=ride.earliest_s,
        latest_s=ride.latest_s,
        train=party.train.id,
        slots=ride.slots,
        unserved_s=ride.refusal_cost_s,
        wheelchairs=party.wheelchairs,
        board_s=ride.boarding_s,
        options=[Option(stop=party.stop, walk_s=ride.walk_cost_s, max_ride_s=ride.longest_ride_s)],
        person=ride.with_person,
    )
    return LedgerEntry(party, point, ride.window_s)


def _party(stored: schema.StoredParty) -> DemandPoint:
    booking, stop, refusal = stored.booking, stored.stop, stored.refusal
    return DemandPoint(
        id=stored.id,
        part_of=stored.part_of,
        source=cast("DemandSource", stored.source),
        riders=stored.riders,
        direction=stored.direction,
        wheelchairs=stored.wheelchairs,
        dwell_s=stored.dwell_s,
        lon=stored.lon,
        lat=stored.lat,
        stop=stop.place if stop else None,
        walk_m=stop.walk_m if stop else 0,
        walks_m=stop.walks if stop else [],
        options=[StopOption(stop=stop.place, walk_m=stop.walk_m, crossing=stop.crosses_road)] if stop else [],
        person=stored.person,
        station=stored.station,
        station_walk_m=stored.walk_to_station_m,
        quicker_on_foot=stored.quicker_on_foot,
        nearer_station=stored.nearer_station,
        existing_bus_s=stored.existing_bus_s,
        train_s=stored.train_s,
        booked_s=stored.asked_time_s,
        listed_s=stored.timetabled_train_s,
        by_at_station=booking is not None and booking.time_kind == "at_station",
        booked_at_s=booking.made_s if booking else None,
        earliest_s=stored.earliest_s,
        latest_s=stored.latest_s,
        asked=_asked(booking) if booking else None,
        reason=cast("Reason", _RETIRED_REASONS.get(refusal.reason, refusal.reason)) if refusal else None,
        remedy=refusal.remedy if refusal else None,
    )


def _asked(booking: schema.StoredBooking) -> BookingRequest:
    return BookingRequest(
        row=booking.row,
        at_desk=booking.at_desk,
        repeats=booking.repeats,
        names_station=booking.gives_station,
        names_train=booking.time_kind == "train",
        earliest_s=booking.earliest_s,
        latest_s=booking.latest_s,
    )


def _plan(stored: schema.PromiseFile) -> Plan:
    def pickups(calls: list[schema.StoredCall]) -> list[Pickup]:
        return [Pickup(demand=call.party, time_s=call.time_s) for call in calls]

    runs = [
        Run(
            vehicle=run.bus,
            driver=run.driver,
            origin=run.origin,
            depart_s=run.depart_s,
            slot=run.train_slot,
            pickups=pickups(run.pickups),
            arrive_s=run.arrive_s,
            home_slot=run.home_slot,
            dropoffs=pickups(run.dropoffs),
            destination=run.destination,
        )
        for run in stored.runs
    ]
    deadheads = [
        Deadhead(
            vehicle=drive.bus,
            driver=drive.driver,
            origin=drive.origin,
            destination=drive.destination,
            depart_s=drive.depart_s,
            arrive_s=drive.arrive_s,
        )
        for drive in stored.empty_drives
    ]
    return Plan(
        requires=[DAY],
        status="feasible",
        objective_s=None,
        lower_bound_s=None,
        runs=runs,
        deadheads=deadheads,
        buses=[Bus(vehicle=bus.id, type=bus.type, depot=bus.depot) for bus in stored.buses],
        replanned_s=stored.now_s,
        sign_ons=[
            SignOn(driver=record.driver, depot=record.depot, time_s=record.time_s)
            for record in (stored.drivers.sign_ons if stored.drivers else ())
        ],
    )


def _drivers(stored: schema.StoredDrivers) -> DayDrivers:
    share = stored.new_driver_share
    return DayDrivers(
        named=None if stored.named is None else [_driver(driver) for driver in stored.named],
        week_limits=[_driver(driver) for driver in stored.week_limits],
        off_s=stored.off_s,
        new_driver_share=NewDriverShare(limits=_driver(share.limits), week_s=share.week_s) if share else None,
        ids=stored.ids,
    )


def _driver(stored: schema.StoredDriver) -> Driver:
    return Driver(
        id=stored.id,
        depot=stored.depot,
        from_s=stored.from_s,
        until_s=stored.until_s,
        types=stored.types,
        max_work_s=stored.max_work_s,
    )


def _place(stored: schema.StoredPlace) -> Place:
    return Place(
        id=stored.id,
        kind=stored.kind,
        name=stored.name or name_by_position(stored.lon, stored.lat),
        lon=stored.lon,
        lat=stored.lat,
        position=Position(stored.arc, stored.along_arc_m),
        kerb_of=stored.kerb_of,
        alternative=stored.optional,
        far_m=stored.from_site_m,
    )


def _train(stored: schema.StoredTrain) -> TimetableTrain:
    return TimetableTrain(
        station=stored.station,
        direction=stored.direction,
        time_s=stored.time_s,
        neighbour=stored.neighbour,
        heading_deg=stored.heading_deg,
        way=stored.way,
        scheduled_s=None if stored.timetabled_s == stored.time_s else stored.timetabled_s,
        former_s=stored.former_times_s,
        trips=stored.trips,
        accessible=stored.accessible,
        added=stored.added,
        origin_skipped=stored.origin_skipped,
        reported_s=stored.reported_s,
    )
