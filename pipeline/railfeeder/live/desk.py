"""Answer bookings one at a time against a plan, with no run of the workflow."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from railfeeder.analysis.changes import Offer
from railfeeder.catchments.build import Surveyor
from railfeeder.common.clock import format_clock
from railfeeder.common.errors import InputError, listed
from railfeeder.common.jit import all_cores
from railfeeder.config.load import load_project
from railfeeder.config.places import StationWalk
from railfeeder.demand.booking_row import BookingReader, reason_for
from railfeeder.demand.bookings import COLUMNS
from railfeeder.demand.build import at_stops
from railfeeder.demand.gazetteer import gazetteer_of
from railfeeder.demand.points import DemandPoint, DemandSet, Names
from railfeeder.demand.screen import Screen
from railfeeder.demand.stops import Kerbside
from railfeeder.io.cells import CellError, Row
from railfeeder.io.stored import Tally
from railfeeder.live.ground import Ground
from railfeeder.live.ledger import FILE, Ledger, read_ledger, require_same_date, terms_of, time_now_s
from railfeeder.live.news import News, kerbside_of
from railfeeder.live.revise import INSERTION_ONLY, revise
from railfeeder.rail.feed import BUSES, Feed
from railfeeder.rail.history import runs_as_before, with_history
from railfeeder.rail.read import read_trains
from railfeeder.roads.build import build_network, hours_of
from railfeeder.roads.download import fetch_roads
from railfeeder.service.inputs import Inputs
from railfeeder.sites.locate import locate_sites
from railfeeder.travel.build import MoreLegs, build_matrices, times_to_serve_s


@dataclass(frozen=True)
class Answer:
    """What to tell someone who asks for a ride. Times are on the service day's clock, as `HH:MM` or `HH:MM:SS`.

    Attributes:
        id: The booking's id. A party too large for one bus gets an answer for each part, as `A#1` and `A#2`.
        accepted: Whether there is a ride.
        train: The train, as it now runs.
        promised_from: When the window opens: for the pickup, or going home for the drop-off.
        promised_to: When it closes.
        vehicle: The bus.
        stop: The stop's id.
        stop_name: Its name.
        lon: Its longitude.
        lat: Its latitude.
        walk_m: The walk to it.
        reason: If there is no ride, one of the reasons of `riders.csv`.
        remedy: And what would work, in words.
        offer: The nearest ride that would work, with its `train` and its window. It is not held.
        parts: For a party that is split, the answer for each part. The other fields are then those of the first.
    """

    id: str
    accepted: bool
    train: str | None = None
    promised_from: str | None = None
    promised_to: str | None = None
    vehicle: str | None = None
    stop: str | None = None
    stop_name: str | None = None
    lon: float | None = None
    lat: float | None = None
    walk_m: int | None = None
    reason: str | None = None
    remedy: str | None = None
    offer: "Answer | None" = None
    parts: tuple["Answer", ...] = ()


@dataclass(frozen=True)
class _State:
    kerbside: Kerbside
    ground: Ground
    ledger: Ledger


class Desk:
    """Holds the roads and a plan, and fits bookings into it without breaking a promise. Use it from one thread."""

    def __init__(self, config: str | Path, folder: str | Path, *, now: str | None = None) -> None:
        """Read the roads and the trains, which takes some seconds.

        Args:
            config: The config that the plan was made with.
            folder: The output folder of a run or a replan, or one that `save` wrote. It is only read.
            now: The time of day, such as `"12:00"`. Left out, that of the plan.

        Raises:
            InputError: If a file is at fault, or the config's trains, fleet, rules or roads are no longer the plan's.
        """
        own = load_project(Path(config)).config
        own.require_whole_day("A desk")
        ledger, feed = read_ledger(Path(folder)), Feed(own.trains.gtfs) if own.trains.gtfs else None
        require_same_date(ledger, own.date)
        self._sites = locate_sites(own.stations, own.depots, feed, own.timezone)
        trains = read_trains(
            feed, own.trains.table, list(own.stations), own.date, own.timezone, own.service, own.trains.changes
        )
        timetable = with_history(trains, *ledger.known_trains, ledger.now_s)
        roads = own.roads if isinstance(own.roads, Path) else fetch_roads(own.roads)
        hours = hours_of(self._sites, own.date, own.bus_hours)
        network = build_network(roads, self._sites, own.vehicle, own.streets, hours).network
        kerbside = kerbside_of(ledger, own.demand, self._sites, network)
        # Corners take a search of the whole area to choose, so a desk offers the two kerbs of a party's own stop.
        if kerbside.settings.choice_walk_m:
            kerbside.settings = kerbside.settings.model_copy(update={"choice_walk_m": None})
        times_s = times_to_serve_s(timetable, (entry.party for entry in ledger.entries.values()))
        matrices = build_matrices(
            network, kerbside.places, own.traffic, own.matrix, timetable.day, all_cores(), times_s
        )
        demand = DemandSet(places=kerbside.places, points=[], tallies=[])
        settings = list[StationWalk](own.stations), own.fleet, own.rules, own.costs, own.duties
        ground = Ground.of(Inputs(timetable, demand, matrices, *settings, ledger.margin_s), own.replan)
        running = runs_as_before(timetable, *ledger.known_trains)
        if not (running and ground.is_as_before(ledger)) or own.replan.out_of_service != ledger.out_of_service:
            raise InputError(f"{config}: its trains, fleet, rules or roads have changed since the plan. Replan first.")
        self._legs, self._state = MoreLegs(network, matrices.legend, own.matrix), _State(kerbside, ground, ledger)
        self._reader = BookingReader(
            self._sites,
            timetable,
            ground.inputs.rides.platform_walk_s,
            gazetteer_of(roads, self._sites),
            Tally(what=""),
        )
        self._screen = None
        if own.existing_buses and own.without_bus_users:
            buses = own.existing_buses, Feed(own.existing_buses.gtfs, modes=BUSES)
            surveyor = Surveyor(network, timetable, own.demand.walk_limit_m, ground.inputs.rides.platform_walk_s, buses)
            self._screen = Screen(surveyor.catchments(self._sites.stations), own.demand, without_bus_users=True)
        self._now_s, self._printed = ledger.now_s, ledger.printed or ledger
        if now is not None:
            self.advance(now)
        self._warm_up()

    def _warm_up(self) -> None:
        """Load the compiled loops and index the footways now, so that the first caller does not wait for that."""
        kerbside, timetable = self._state.kerbside, self._state.ground.inputs.timetable
        if len(kerbside.network.walkways.lon):
            _ = kerbside.street_nodes, kerbside.spots
        for site in self._sites.stations:
            for train in [*timetable.served("from_station", site.name), *timetable.served("to_station", site.name)][
                -1:
            ]:
                self.ask(
                    lon=site.lon + 0.003,
                    lat=site.lat,
                    station=site.name,
                    direction=train.direction,
                    train=format_clock(train.time_s),
                )

    def advance(self, now: str) -> None:
        """Set the time of day, such as `"12:05"`. What lies before it stands, and it cannot go back."""
        self._now_s = time_now_s(now, self._now_s, self._state.ground.inputs.timetable.service)

    def ask(self, **booking: object) -> Answer:
        """Say whether a booking could be taken, and change nothing.

        Args:
            **booking: Its cells, by the bookings' columns: `train`, `lon` and `lat` or `address`, and others.

        Raises:
            InputError: If a name is not such a column, or the id is taken. Other faults are an answer with a `reason`.
        """
        return self._answer([booking], keep=False)[0]

    def book(self, **booking: object) -> Answer:
        """Do as `ask`, and if there is a ride, promise it. Give an `id`, and add the row to the bookings' file too."""
        return self._answer([booking], keep=True)[0]

    def book_together(self, *bookings: Mapping[str, object]) -> list[Answer]:
        """Promise all of one person's trips, or none. Each is a mapping of what `book` takes."""
        return self._answer(list(bookings), keep=True)

    def cancel(self, booking: str) -> bool:
        """Free a booking's seats and detour, and say so. Return False if that is too late, or would break a promise.

        Raises:
            InputError: If the plan has no booking with this id.
        """
        state = self._state
        names = {name for name, entry in state.ledger.entries.items() if booking in (name, entry.party.booking)}
        if not names:
            raise InputError(f"booking: the plan has no '{booking}'.")
        ledger = self._revised(state, News(cancelled=names))
        if ledger is None or names & ledger.entries.keys():
            return False
        self._state = replace(state, ledger=ledger)
        return True

    def save(self, folder: str | Path) -> None:
        """Write `promises.json` into another folder, for `railfeeder replan --from` or a later desk to start from."""
        if (Path(folder) / "plan.json").exists():
            raise InputError(f"{folder}: holds the plan of a run, with its own promises. Save to another folder.")
        ground, ledger = self._state.ground, self._state.ledger
        terms = terms_of(ground.inputs, ground.earlier_day(ledger), ledger.plan)
        ledger.changed(terms=terms, requests="", printed=self._printed).save(Path(folder) / FILE)

    def _revised(self, state: _State, news: News) -> Ledger | None:
        """Return the plan with this news, unless anyone else would have to be told of it."""
        ledger, broken = revise(state.ground, state.ledger, news, self._now_s, INSERTION_ONLY)
        before = state.ledger.rides
        moved = any(
            name in before and run.vehicle != before[name][0].vehicle for name, (run, _) in ledger.rides.items()
        )
        return None if broken or moved else ledger

    def _answer(self, bookings: list[Mapping[str, object]], *, keep: bool) -> list[Answer]:
        state, kerbside = self._state, self._state.kerbside.copy()
        points = list(self._read(bookings))
        points = self._screen.bookings(points) if self._screen else points
        points = at_stops(kerbside, self._sites, points, Tally(what=""), Tally(what=""))
        ground = state.ground.with_places(
            kerbside.places, self._legs.added(state.ground.inputs.matrices, kerbside.places)
        )
        refused_before = {
            name for name, entry in state.ledger.entries.items() if any(entry.party.booking == own.id for own in points)
        }
        ledger = self._revised(_State(kerbside, ground, state.ledger), News(added=points, cancelled=refused_before))
        if ledger is None:
            return [
                Answer(own.id, accepted=False, reason="fleet", remedy="It would move others: replan.") for own in points
            ]
        answers = []
        for point in points:
            first, *others = (
                _answer(ledger, name) for name, entry in ledger.entries.items() if entry.party.booking == point.id
            )
            answers.append(replace(first, id=point.id, parts=(first, *others)) if others else first)
        if keep and all(answer.accepted for answer in answers):
            self._state = _State(kerbside, ground, ledger)
        return answers

    def _read(self, bookings: list[Mapping[str, object]]) -> Iterator[DemandPoint]:
        known, entries = (*COLUMNS.required, *COLUMNS.optional), self._state.ledger.entries.values()
        taken = {entry.party.booking for entry in entries if entry.window_s}
        names, person = Names(entry.party.booking for entry in entries), None
        for number, booking in enumerate(bookings, 1):
            if unknown := sorted(set(booking) - set(known)):
                raise InputError(f"booking: {listed(unknown)} is not a column of the bookings. Use {listed(known)}.")
            row = Row(Path("booking"), number, {key: str(value) for key, value in booking.items() if value is not None})
            if (name := row.text("id") or names.unique("desk")) in taken:
                raise InputError(f"booking: the id '{name}' has a ride already. Cancel that first, or give another id.")
            taken.add(name)
            fields: dict[str, Any] = {"id": name, "riders": 0}
            try:
                self._reader.read(row, fields)
            except CellError as error:
                fields |= {"reason": reason_for(error), "remedy": f"{error.cause[0].upper()}{error.cause[1:]}."}
            person = person or fields.get("person") or name
            yield DemandPoint.model_validate(fields | {"source": "booking", "person": person})


def _answer(ledger: Ledger, name: str) -> Answer:
    entry, told = ledger.entries[name], ledger.told(name)
    party = entry.party
    if told is None:
        offer = _ride(name, entry.offer) if entry.offer else None
        train = None if party.train_s is None else format_clock(party.train_s)
        return Answer(name, accepted=False, train=train, reason=party.reason, remedy=party.remedy, offer=offer)
    stop = next(place for place in ledger.places if place.id == told.stop)
    place = {"stop": stop.id, "stop_name": stop.name, "lon": stop.lon, "lat": stop.lat, "walk_m": round(party.walk_m)}
    return replace(_ride(name, Offer(train_s=told.train_s, window_s=told.window_s)), vehicle=told.vehicle, **place)  # type: ignore[arg-type]


def _ride(name: str, offer: Offer) -> Answer:
    return Answer(name, True, *map(format_clock, (offer.train_s, *offer.window_s)))  # type: ignore[arg-type]
