"""Convert a `Ledger` to its file. Each field is named, so that an internal rename cannot change the format."""

from railfeeder.demand.points import DemandPoint, Place
from railfeeder.operations.drivers import DayDrivers
from railfeeder.operations.ledger import Ledger, LedgerEntry
from railfeeder.operations.promise_file import schema
from railfeeder.problem.instance import Driver
from railfeeder.problem.plan import Pickup, Run, SignOn
from railfeeder.rail.timetable import TimetableTrain


def to_file(ledger: Ledger) -> schema.PromiseFile:
    plan = ledger.plan
    return schema.PromiseFile(
        format=2,
        date=ledger.date,
        timezone=ledger.timezone,
        whole_day=ledger.whole_day,
        made_by=ledger.made_by,
        ancestors=ledger.lineage,
        now_s=plan.replanned_s,
        defaults=ledger.defaults,
        settings=ledger.settings,
        margin_s=ledger.margin_s,
        parties=[_party(entry) for entry in ledger.entries.values()],
        contacts={
            booking: schema.StoredContact(
                name=contact.name, phone=contact.phone, address=contact.address, notes=contact.notes
            )
            for booking, contact in ledger.contacts.items()
        },
        contacts_known=ledger.contacts_known,
        cancelled_at_desk=ledger.cancelled_at_desk,
        declined_edits=ledger.declined_edits,
        bookings_hash=ledger.bookings_hash,
        buses=[
            schema.StoredBus(
                id=bus.vehicle, type=bus.type, depot=bus.depot, shift_numbers=ledger.shift_numbers.get(bus.vehicle, [])
            )
            for bus in plan.buses
        ],
        out_of_service=ledger.out_of_service,
        drivers=_drivers(ledger.drivers, plan.sign_ons) if ledger.drivers else None,
        runs=[_run(name, run) for name, run in zip(ledger.run_names, plan.runs, strict=True)],
        run_ids_given=ledger.run_ids_given,
        empty_drives=[
            schema.StoredEmptyDrive(
                bus=drive.vehicle,
                driver=drive.driver,
                origin=drive.origin,
                depart_s=drive.depart_s,
                destination=drive.destination,
                arrive_s=drive.arrive_s,
            )
            for drive in plan.deadheads
        ],
        places=[_place(place) for place in ledger.places],
        slots=[
            schema.StoredSlot(id=slot.id, kerb=slot.station, time_s=slot.by_s, home=slot.home, period=slot.period)
            for slot in ledger.slots
        ],
        trains=[
            *(_train(train, cancelled=False) for train in ledger.trains),
            *(_train(train, cancelled=True) for train in ledger.cancelled_trains),
        ],
        printed=to_file(ledger.printed) if ledger.printed else None,
    )


def _party(entry: LedgerEntry) -> schema.StoredParty:
    party = entry.party
    return schema.StoredParty(
        id=party.id,
        part_of=party.part_of,
        source=party.source,
        person=party.person,
        riders=party.riders,
        wheelchairs=party.wheelchairs,
        dwell_s=party.dwell_s,
        lon=party.lon,
        lat=party.lat,
        direction=party.direction,
        station=party.station,
        asked_time_s=party.booked_s,
        timetabled_train_s=party.listed_s,
        train_s=party.train_s,
        earliest_s=party.earliest_s,
        latest_s=party.latest_s,
        booking=_booking(party),
        stop=_stop(party),
        walk_to_station_m=party.station_walk_m,
        quicker_on_foot=party.quicker_on_foot,
        nearer_station=party.nearer_station,
        existing_bus_s=party.existing_bus_s,
        ride=_ride(entry),
        refusal=_refusal(entry),
    )


def _booking(party: DemandPoint) -> schema.StoredBooking | None:
    if (asked := party.asked) is None:
        return None
    return schema.StoredBooking(
        row=asked.row,
        at_desk=asked.at_desk,
        repeats=asked.repeats,
        gives_station=asked.names_station,
        time_kind="train" if asked.names_train else "at_station" if party.by_at_station else "ready_at",
        made_s=party.booked_at_s,
        earliest_s=asked.earliest_s,
        latest_s=asked.latest_s,
    )


def _stop(party: DemandPoint) -> schema.StoredStop | None:
    if party.stop is None:
        return None
    return schema.StoredStop(
        place=party.stop, walk_m=party.walk_m, crosses_road=party.stops[0].crossing, walks=party.walks_m
    )


def _ride(entry: LedgerEntry) -> schema.StoredRide | None:
    if (point := entry.point) is None or entry.window_s is None:
        return None
    return schema.StoredRide(
        window_s=entry.window_s,
        earliest_s=point.earliest_s,
        latest_s=point.latest_s,
        slots=point.slots,
        boarding_s=point.board_s,
        walk_cost_s=point.stops[0].walk_s,
        longest_ride_s=point.stops[0].max_ride_s,
        refusal_cost_s=point.unserved_s,
        with_person=point.person,
    )


def _refusal(entry: LedgerEntry) -> schema.StoredRefusal | None:
    if entry.party.reason is None:
        return None
    offer = entry.offer
    return schema.StoredRefusal(
        reason=entry.party.reason,
        remedy=entry.party.remedy,
        offer=schema.StoredOffer(train_s=offer.train_s, window_s=offer.window_s, slot=offer.slot) if offer else None,
    )


def _run(name: str, run: Run) -> schema.StoredRun:
    def calls(pickups: list[Pickup]) -> list[schema.StoredCall]:
        return [schema.StoredCall(party=call.demand, time_s=call.time_s) for call in pickups]

    return schema.StoredRun(
        id=name,
        bus=run.vehicle,
        driver=run.driver,
        origin=run.origin,
        depart_s=run.depart_s,
        home_slot=run.home_slot,
        dropoffs=calls(run.dropoffs),
        pickups=calls(run.pickups),
        train_slot=run.slot,
        destination=run.destination,
        arrive_s=run.arrive_s,
    )


def _drivers(drivers: DayDrivers, sign_ons: list[SignOn]) -> schema.StoredDrivers:
    share = drivers.new_driver_share
    return schema.StoredDrivers(
        ids=drivers.ids,
        named=None if drivers.named is None else [_driver(driver) for driver in drivers.named],
        week_limits=[_driver(driver) for driver in drivers.week_limits],
        off_s=drivers.off_s,
        new_driver_share=schema.StoredShare(limits=_driver(share.limits), week_s=share.week_s) if share else None,
        sign_ons=[
            schema.StoredSignOn(driver=record.driver, depot=record.depot, time_s=record.time_s) for record in sign_ons
        ],
    )


def _driver(driver: Driver) -> schema.StoredDriver:
    return schema.StoredDriver(
        id=driver.id,
        depot=driver.depot,
        from_s=driver.from_s,
        until_s=driver.until_s,
        types=driver.types,
        max_work_s=driver.max_work_s,
    )


def _place(place: Place) -> schema.StoredPlace:
    return schema.StoredPlace(
        id=place.id,
        kind=place.kind,
        name=place.name,
        lon=place.lon,
        lat=place.lat,
        arc=place.position.arc,
        along_arc_m=place.position.offset_m,
        kerb_of=place.kerb_of,
        optional=place.alternative,
        from_site_m=place.far_m,
    )


def _train(train: TimetableTrain, *, cancelled: bool) -> schema.StoredTrain:
    return schema.StoredTrain(
        station=train.station,
        direction=train.direction,
        time_s=train.time_s,
        timetabled_s=train.listed_s,
        former_times_s=train.former_s,
        cancelled=cancelled,
        neighbour=train.neighbour,
        heading_deg=train.heading_deg,
        way=train.way,
        trips=train.trips,
        accessible=train.accessible,
        added=train.added,
        origin_skipped=train.origin_skipped,
        reported_s=train.reported_s,
    )
