"""Answer bookings one at a time against a plan, with no run of the workflow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from railfeeder.common.errors import InputError, quote_all
from railfeeder.common.jit import all_cores
from railfeeder.common.words import counted
from railfeeder.config.kept_defaults import apply_kept_defaults
from railfeeder.config.load import load_project
from railfeeder.config.places import StationWalk
from railfeeder.demand.bookings.gazetteer import build_gazetteer
from railfeeder.demand.bookings.row import BookingReader
from railfeeder.demand.bookings.table import COLUMNS, is_cancelled, read_contact, read_rows
from railfeeder.demand.build import assign_booking_stops
from railfeeder.demand.catchment_filter import CatchmentFilter
from railfeeder.demand.catchments.build import CatchmentBuilder
from railfeeder.demand.points import DemandPoint, DemandSet, UniqueIds
from railfeeder.demand.stops.registry import StopRegistry
from railfeeder.io.cells import Row
from railfeeder.io.stored import StageDiagnostics
from railfeeder.operations.answer import Answer, answer_for
from railfeeder.operations.context import ReplanContext
from railfeeder.operations.current_bookings import kerbside_of
from railfeeder.operations.desk_folders import DeskFolders
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.news import News
from railfeeder.operations.now import parse_now_s, require_same_date
from railfeeder.operations.offers import with_offers
from railfeeder.operations.promise_file.store import read_ledger
from railfeeder.operations.revise import INSERTION_ONLY, Revision, revise
from railfeeder.rail.feed import BUSES, Feed
from railfeeder.rail.history import merge_earlier_trains, runs_as_before
from railfeeder.rail.read import read_trains
from railfeeder.roads.build import build_network, road_hours
from railfeeder.roads.osm.download import fetch_roads
from railfeeder.service.inputs import Inputs
from railfeeder.sites.locate import locate_sites
from railfeeder.travel.build import MatrixExtender, build_matrices, times_to_serve_s


@dataclass(frozen=True)
class _State:
    stop_registry: StopRegistry
    ground: ReplanContext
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
        project = load_project(Path(config)).config
        project.require_whole_day("A desk")
        ledger, feed = read_ledger(Path(folder)), Feed(project.trains.gtfs) if project.trains.gtfs else None
        require_same_date(ledger.date, project.date)
        project = apply_kept_defaults(project, ledger.defaults)
        self._sites = locate_sites(project.stations, project.depots, feed, project.timezone)
        trains = read_trains(
            feed,
            project.trains.table,
            list(project.stations),
            project.date,
            project.timezone,
            project.service,
            project.trains.changes,
        )
        self._timetable = timetable = merge_earlier_trains(trains, ledger.trains, ledger.cancelled_trains, ledger.now_s)
        roads = project.roads if isinstance(project.roads, Path) else fetch_roads(project.roads)
        hours = road_hours(self._sites, project.date, project.bus_hours)
        network = build_network(roads, self._sites, project.vehicle, project.streets, hours).network
        stop_registry = kerbside_of(ledger, project.demand, self._sites, network)
        # Corners take a search of the whole area to choose, so a desk offers the two kerbs of a party's own stop.
        if stop_registry.settings.choice_walk_m:
            stop_registry.settings = stop_registry.settings.model_copy(update={"choice_walk_m": None})
        times_s = times_to_serve_s(timetable, (entry.party for entry in ledger.entries.values()))
        matrices = build_matrices(
            network, stop_registry.places, project.traffic, project.matrix, timetable.day, all_cores(), times_s
        )
        demand = DemandSet(places=stop_registry.places, points=[], all_diagnostics=[])
        settings = list[StationWalk](project.stations), project.fleet, project.rules, project.costs, project.duties
        ground = ReplanContext.of(
            Inputs(timetable, demand, matrices, *settings, ledger.margin_s), project.replan.after(ledger.out_of_service)
        )
        running = runs_as_before(timetable, ledger.trains, ledger.cancelled_trains)
        if (
            not (running and ground.is_unchanged_since(ledger))
            or ground.settings.out_of_service != ledger.out_of_service
        ):
            raise InputError(f"{config}: its trains, fleet, rules or roads have changed since the plan. Replan first.")
        self._legs, self._state = (
            MatrixExtender(network, matrices.metadata, project.matrix),
            _State(stop_registry, ground, ledger),
        )
        self._reader = BookingReader(
            self._sites,
            timetable,
            ground.inputs.rides.platform_walk_s,
            build_gazetteer(roads, self._sites),
            StageDiagnostics(what=""),
        )
        self._screen = None
        if project.existing_buses and project.without_bus_users:
            buses = project.existing_buses, Feed(project.existing_buses.gtfs, modes=BUSES)
            catchment_builder = CatchmentBuilder(
                network, timetable, project.demand.walk_limit_m, ground.inputs.rides.platform_walk_s, buses
            )
            self._screen = CatchmentFilter(
                catchment_builder.catchments(self._sites.stations), project.demand, without_bus_users=True
            )
        self._now_s, self._printed = ledger.now_s, ledger.printed or ledger
        self._notice_s, self._folders = project.operator.notice_min * 60, DeskFolders(Path(folder), ledger.lineage)
        rows = read_rows(project.demand.bookings) if project.demand.bookings else []
        self._cancelled_rows = {row.text("id") for row in rows if is_cancelled(row.text("status"))}
        self._unsaved: list[str] = []
        """The bookings taken or cancelled since the last save."""
        if now is not None:
            self.advance(now)
        self._warm_up()

    def _warm_up(self) -> None:
        """Load the compiled loops and index the footways now, so that the first caller does not wait for that."""
        stop_registry, timetable = self._state.stop_registry, self._state.ground.inputs.timetable
        if len(stop_registry.network.walkways.lon):
            _ = stop_registry.street_candidate_nodes, stop_registry.candidates
        for site in self._sites.stations:
            for train in [*timetable.served("from_station", site.name), *timetable.served("to_station", site.name)][
                -1:
            ]:
                self.ask(
                    lon=site.lon + 0.003,
                    lat=site.lat,
                    station=site.name,
                    direction=train.direction,
                    train=timetable.day.clock(train.time_s),
                )

    def advance(self, now: str) -> None:
        """Set the time, as `"12:05"` or `"2024-05-14 18:00"`. What lies before it stands, and it cannot go back."""
        self._now_s = parse_now_s(now, self._now_s, self._timetable.service, self._timetable.day)

    def ask(self, **booking: object) -> Answer:
        """Say whether a booking could be taken, and change nothing.

        Args:
            **booking: Its cells, by the bookings' columns: `train`, `lon` and `lat` or `address`, and others.

        Raises:
            InputError: If a name is not such a column, or the id is taken. Other faults are an answer with a `reason`.
        """
        return self._answer([booking], keep=False)[0]

    def book(self, **booking: object) -> Answer:
        """Do as `ask`, and if there is a ride, promise it. It needs no row in the bookings' file.

        Raises:
            ConflictError: If another desk or run has changed the folder that this one opened or saved to.
        """
        return self._answer([booking], keep=True)[0]

    def book_together(self, *bookings: Mapping[str, object]) -> list[Answer]:
        """Promise all of one person's trips, or none. Each is a mapping of what `book` takes."""
        return self._answer(list(bookings), keep=True)

    def cancel(self, booking: str) -> bool:
        """Free a booking's seats and detour, and say so. Return False if that is too late, or would break a promise.

        It stays cancelled in later replans, even while the bookings' file still has its row.

        Raises:
            InputError: If the plan has no booking with this id.
            ConflictError: As for `book`.
        """
        before = self._state.ledger
        parties = [entry.party for name, entry in before.entries.items() if booking in (name, entry.party.booking)]
        if not parties:
            raise InputError(f"booking: the plan has no '{booking}'.")
        self._folders.require_unchanged(self._unsaved)
        revision = self._revised(self._state, News(cancelled={party.id for party in parties}))
        if revision is None or any(party.id in revision.ledger.entries for party in parties):
            return False
        self._state = replace(self._state, ledger=self._overruling_rows(revision.ledger, [parties[0].booking]))
        self._unsaved.append(booking)
        return True

    def save(self, folder: str | Path) -> None:
        """Write `promises.json` into another folder, for `railfeeder replan --from` or a later desk to start from.

        Raises:
            InputError: If the folder is the output of a run or a replan.
            ConflictError: If it holds promises that this desk does not have, as when another desk has saved there.
        """
        ledger = replace(self._state.ledger, made_by="desk", requests="", printed=self._printed)
        self._folders.save(ledger, Path(folder), self._unsaved)
        self._unsaved.clear()

    def _revised(self, state: _State, news: News) -> Revision | None:
        """Return the plan with this news, unless anyone else would have to be told of it."""
        revision = revise(state.ground, state.ledger, news, self._now_s, INSERTION_ONLY)
        before, after = state.ledger.rides, revision.ledger.rides
        moved = any(name in before and run.vehicle != before[name][0].vehicle for name, (run, _) in after.items())
        return None if revision.broken or moved else revision

    def _overruling_rows(self, ledger: Ledger, bookings: Sequence[str]) -> Ledger:
        """Record that these bookings are as this desk has left them, and no longer as any row in the file says."""
        before, entries = self._state.ledger, dict(ledger.entries)
        overruled = [*ledger.cancelled_at_desk, *filter(before.parts, bookings)]
        for entry in (entry for name in bookings for entry in ledger.parts(name)):
            if asked := entry.party.asked:
                at_desk = asked.model_copy(update={"row": None, "at_desk": True})
                entries[entry.party.id] = replace(entry, party=entry.party.model_copy(update={"asked": at_desk}))
        return replace(ledger, entries=entries, cancelled_at_desk=list(dict.fromkeys(overruled)))

    def _answer(self, bookings: list[Mapping[str, object]], *, keep: bool) -> list[Answer]:
        state, stop_registry, rows = self._state, self._state.stop_registry.copy(), self._rows(bookings)
        if keep:
            self._folders.require_unchanged(self._unsaved)
        points = self._read(rows)
        points = self._screen.bookings(points) if self._screen else points
        points = assign_booking_stops(
            stop_registry, self._sites, points, StageDiagnostics(what=""), StageDiagnostics(what="")
        )
        matrices = self._legs.extend(state.ground.inputs.matrices, stop_registry.places)
        ground = state.ground.with_places(stop_registry.places, matrices)
        refused_before = {entry.party.id for name in rows for entry in state.ledger.parts(name)}
        news = News(added=points, cancelled=refused_before, notice_s=self._notice_s)
        if (revision := self._revised(_State(stop_registry, ground, state.ledger), news)) is None:
            return [
                Answer(name, accepted=False, reason="fleet", remedy="It would move others: replan.") for name in rows
            ]
        not_before_s = self._now_s + self._notice_s
        ledger = with_offers(ground, state.ledger, revision.ledger, revision.left_out, not_before_s)
        answers = [self._with_notice(answer_for(name, ledger, self._timetable.day)) for name in rows]
        if keep and all(answer.accepted for answer in answers):
            contacts = {name: read_contact(row) or ledger.contacts.get(name) for name, row in rows.items()}
            ledger = replace(ledger, contacts=ledger.contacts | {name: each for name, each in contacts.items() if each})
            self._state = _State(stop_registry, ground, self._overruling_rows(ledger, list(rows)))
            self._unsaved += rows
        return answers

    def _with_notice(self, answer: Answer) -> Answer:
        if answer.reason != "too_late" or not self._notice_s:
            return answer
        notice = f"A ride must be booked {counted(self._notice_s // 60, 'minute')} ahead."
        return replace(answer, remedy=f"{notice} {answer.remedy or ''}".strip())

    def _rows(self, bookings: list[Mapping[str, object]]) -> dict[str, Row]:
        """Return the callers' cells as rows, by id."""
        known, ledger, rows = (*COLUMNS.required, *COLUMNS.optional), self._state.ledger, dict[str, Row]()
        names = UniqueIds([*ledger.bookings, *ledger.entries, *ledger.cancelled_at_desk, *self._cancelled_rows])
        for number, booking in enumerate(bookings, 1):
            if unknown := sorted(set(booking) - set(known)):
                raise InputError(
                    f"booking: {quote_all(unknown)} is not a column of the bookings. Use {quote_all(known)}."
                )
            row = Row(Path("booking"), number, {key: str(value) for key, value in booking.items() if value is not None})
            name = row.text("id") or names.unique("desk")
            if name in rows or ledger.is_promised(name) or name in ledger.rides:
                raise InputError(f"booking: the id '{name}' has a ride already. Cancel that first, or give another id.")
            if name in self._cancelled_rows:
                raise InputError(f"booking: the bookings' file has a cancelled row with the id '{name}'. Give another.")
            if is_cancelled(row.text("status")):
                raise InputError(
                    f"booking: the status of '{name}' is {row.text('status')}. To cancel one, call cancel."
                )
            rows[name] = row
        return rows

    def _read(self, rows: Mapping[str, Row]) -> list[DemandPoint]:
        """Read one person's trips."""
        points = []
        for name, row in rows.items():
            point, fault = self._reader.point(row, name)
            if date := self._reader.other_day(row):
                remedy = f"It is for {date}, and this desk has the plan of {self._timetable.date}."
                point = point.left_out("no_such_train", remedy)
            elif fault:
                point = point.model_copy(update={"remedy": f"{fault.cause[0].upper()}{fault.cause[1:]}."})
            points.append(point)
        person = next((point.person for point in points if point.person), points[0].id if points else None)
        return [point.model_copy(update={"person": person}) for point in points]
