"""From demand and the planner's rules to an instance. All policy is here, so that solvers see only the model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from pydantic import ValidationError

from railfeeder.common.clock import DAY_S
from railfeeder.common.errors import InputError
from railfeeder.config.places import StationWalk
from railfeeder.config.planning import Costs, Fleet, Rules
from railfeeder.demand.points import DemandPoint, DemandSet, Names
from railfeeder.problem import instance as model
from railfeeder.rail.timetable import Direction, Timetable, Train
from railfeeder.travel.matrices import UNREACHABLE, Matrices

MIRROR_S = 2 * DAY_S
"""Runs home are planned on a clock that counts back from this time."""
MID_RUN_S = 600
"""A run drives at the speeds that hold this long before it reaches, or after it leaves, the station."""
LEAST_WINDOW_S = 600
"""Neither the cap on ride time nor an inferred time of leaving narrows a window below this."""


def on_clock(direction: Direction, time_s: int) -> int:
    """Convert between real time and an instance's clock, either way."""
    return time_s if direction == "to_station" else MIRROR_S - time_s


@dataclass(frozen=True)
class Inputs:
    """What the earlier stages found, and the settings that first matter here."""

    timetable: Timetable
    demand: DemandSet
    matrices: Matrices
    stations: list[StationWalk]
    fleet: Fleet
    rules: Rules
    costs: Costs
    margin_s: int | None = None
    """Replaces the rules' margins on runs to trains."""

    @cached_property
    def parties(self) -> dict[str, DemandPoint]:
        """Every demand point by id, with any that no bus could hold split up."""
        names = Names(point.id for point in self.demand.points)
        parties = {}
        for point in self.demand.points:
            shares = [] if point.reason else list(_split(point, self.fleet))
            if len(shares) <= 1:
                parties[point.id] = point
                continue
            for number, (riders, wheelchairs) in enumerate(shares, 1):
                name = names.unique(f"{point.id}#{number}")
                parties[name] = point.model_copy(update={"id": name, "riders": riders, "wheelchairs": wheelchairs})
        return parties


def _split(point: DemandPoint, fleet: Fleet) -> Iterator[tuple[int, int]]:
    walking, wheelchairs = point.riders - point.wheelchairs, point.wheelchairs
    while walking or wheelchairs:
        chairs = min(wheelchairs, fleet.wheelchair_spaces or wheelchairs, fleet.seats)
        seated = min(walking, fleet.seats - chairs)
        yield chairs + seated, chairs
        walking, wheelchairs = walking - seated, wheelchairs - chairs


class Policy:
    """The instance of one direction. Its times are on that direction's clock."""

    def __init__(self, inputs: Inputs, direction: Direction) -> None:
        self.inputs, self.direction = inputs, direction
        self._rules, self._service = inputs.rules, inputs.rules.kind == "service"
        self._walk_s = {station.name: station.walk_s for station in inputs.stations}
        self.trains = sorted(inputs.timetable.served(direction), key=lambda train: on_clock(direction, train.time_s))
        self._free_s = self._buses_free_s()
        self._slots = {train.id: self._slots_of(train) for train in self.trains}
        self._dwell_s = self._rules.dwell_s * self._service
        self._driving_weight = round(inputs.costs.bus_hour / inputs.costs.rider_hour, 2) if self._service else 0
        self._vehicle_s = round(inputs.costs.bus_day / inputs.costs.rider_hour * 3600) * self._service

    def _deadline_s(self, station: str, real_s: int) -> int:
        return on_clock(self.direction, real_s) - self._walk_s[station]

    def _buses_free_s(self) -> dict[str, int]:
        """Return when any bus can be at each station after the last run to a train: no run home leaves sooner."""
        if self.direction == "to_station":
            return {}
        morning, matrices = Policy(self.inputs, "to_station"), self.inputs.matrices
        slots = [own[-1] for own in morning._slots.values()]
        drive_s, index = matrices.time_s.max(axis=0), matrices.index
        layovers_s = 2 * round(self._rules.layover_min * 60)
        return {
            station: max(slot.by_s + int(drive_s[index[slot.station], index[station]]) for slot in slots) + layovers_s
            for station in (self._walk_s if slots else ())
        }

    def _slot(self, name: str, station: str, by_s: int, not_before_s: int | None = None) -> model.Slot:
        if station in self._free_s:
            by_s = min(by_s, on_clock(self.direction, self._free_s[station]))
        period = self.inputs.matrices.period_at(on_clock(self.direction, by_s - MID_RUN_S))
        not_before_s = None if not_before_s is None or not_before_s > by_s else not_before_s
        return model.Slot(id=name, station=station, not_before_s=not_before_s, by_s=by_s, period=period)

    def _slots_of(self, train: Train) -> list[model.Slot]:
        """Return a train's own slots, the latest last."""
        rules, deadline_s = self._rules, self._deadline_s(train.station, train.time_s)
        neighbours_s = self.inputs.timetable.neighbours_s(train)[:: 1 if self.direction == "to_station" else -1]
        before_s, after_s = (None if time_s is None else abs(time_s - train.time_s) for time_s in neighbours_s)
        if not self._service:
            return [
                self._slot(train.id, train.station, deadline_s, None if before_s is None else deadline_s - before_s)
            ]
        sparse_s = round(rules.sparse_min * 60)
        margin_min = rules.sparse_margin_min if (after_s or math.inf) > sparse_s else rules.margin_min
        margin_s = self.inputs.margin_s if self.direction == "to_station" else None
        own = self._slot(
            train.id, train.station, deadline_s - (round(margin_min * 60) if margin_s is None else margin_s)
        )
        if (before_s or after_s or math.inf) <= sparse_s:
            return [own]
        sign = "-" if self.direction == "to_station" else "+"
        return [self._slot(f"{train.id} {sign}{rules.sparse_min:g}", train.station, own.by_s - sparse_s), own]

    def _drive_s(self, origin: str, destination: str, period: str | None) -> int:
        ends = (origin, destination) if self.direction == "to_station" else (destination, origin)
        return self.inputs.matrices.leg(*ends, period)[0]

    def direct_s(self, point: DemandPoint) -> int:
        """Return the drive between a point's stop and its station."""
        return self._drive_s(point.stop or "", point.train.station, self._slots[point.train.id][-1].period)

    def window_s(self, point: DemandPoint) -> tuple[int, int]:
        own = self._slots[point.train.id][-1]
        direct_s = self.direct_s(point) % UNREACHABLE
        last_s = self._deadline_s(own.station, point.train.time_s) - direct_s
        given = [
            None if time_s is None else on_clock(self.direction, time_s)
            for time_s in (point.earliest_s, point.latest_s)
        ]
        earliest_s, latest_s = given if self.direction == "to_station" else given[::-1]
        if latest_s is None:
            latest_s = last_s if earliest_s is None or point.source != "booking" else max(last_s, earliest_s)
        # The cap and inferred times give way where they would leave no room for even a direct ride.
        roomy_s = min(latest_s, own.by_s - direct_s - self._dwell_s - self._board_s(point)) - LEAST_WINDOW_S
        capped_s = min(
            last_s - round(self._rules.ride_cap_min * 60), roomy_s + LEAST_WINDOW_S * (point.latest_s is None)
        )
        if earliest_s is None:
            return capped_s, latest_s
        if point.source != "booking":
            earliest_s = min(earliest_s, roomy_s)
        return max(earliest_s, capped_s) if self._service else earliest_s, latest_s

    def _board_s(self, point: DemandPoint) -> int:
        if not self._service:
            return 0
        return (
            point.wheelchairs * self._rules.wheelchair_s
            if point.dwell_s is None
            else max(point.dwell_s - self._dwell_s, 0)
        )

    @cached_property
    def _points(self) -> list[DemandPoint]:
        return [
            point for point in self.inputs.parties.values() if point.direction == self.direction and not point.reason
        ]

    @cached_property
    def _dearest_ride_s(self) -> int:
        """Price the dearest rider's own bus, so that leaving anyone behind costs more than sending an idle one."""
        depots = [place.id for place in self.inputs.demand.places if place.kind == "depot"]
        dearest_s = 0.0
        for point in self._points:
            own = self._slots[point.train.id][-1]
            drive_s = min(self._drive_s(depot, point.stop or "", own.period) for depot in depots) + self.direct_s(point)
            span_s = self._deadline_s(own.station, point.train.time_s) - self.window_s(point)[0]
            dearest_s = max(dearest_s, self._driving_weight * min(drive_s, self._rules.max_run_min * 60) + span_s)
        return self._vehicle_s + math.ceil(dearest_s) + 1

    def demand(self, point: DemandPoint) -> model.Demand:
        own = self._slots[point.train.id]
        opens_s = own[-1].by_s - self._rules.share_min * 60
        close = (slots[-1] for slots in self._slots.values() if self._service and slots[-1].station == own[-1].station)
        slots = {slot.id: slot for slot in (*own, *(slot for slot in close if opens_s <= slot.by_s <= own[-1].by_s))}
        earliest_s, latest_s = self.window_s(point)
        far_s = 2 * min(self.direct_s(point), round(self._rules.max_run_min * 60))
        return model.Demand(
            id=point.id,
            stop=point.stop or "",
            riders=point.riders,
            earliest_s=earliest_s,
            latest_s=latest_s,
            train=point.train.id,
            slots=sorted(slots, key=lambda name: slots[name].by_s),
            unserved_s=self._dearest_ride_s + far_s if self._service else None,
            wheelchairs=point.wheelchairs,
            board_s=self._board_s(point),
        )

    def _period(self, layer: int) -> dict[str, list[list[int]]]:
        arrays = {"time_s": self.inputs.matrices.time_s[layer], "distance_m": self.inputs.matrices.distance_m[layer]}
        return {name: (array if self.direction == "to_station" else array.T).tolist() for name, array in arrays.items()}

    def instance(self) -> model.Instance:
        try:
            return self._instance()
        except ValidationError as error:  # Only the size limits can fail here.
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise InputError(
                f"demand: is too large to plan ({cause}). Shorten the service hours, or gather bookings."
            ) from None

    def _instance(self) -> model.Instance:
        inputs, rules = self.inputs, self._rules
        slots = [slot for own in self._slots.values() for slot in own]
        periods = sorted({slot.period for slot in slots if slot.period})
        usual = self._period(0)
        return model.Instance(
            date=inputs.timetable.date.isoformat(),
            timezone=inputs.timetable.timezone,
            places=[
                model.Place(
                    **place.model_dump(exclude={"position"}),
                    walk_s=self._walk_s[place.id] if place.kind == "station" else None,
                )
                for place in inputs.demand.places
            ],
            time_s=usual["time_s"],
            distance_m=usual["distance_m"],
            periods={name: model.Period(**self._period(inputs.matrices.layer(name))) for name in periods},
            trains=[
                model.Train(id=train.id, station=train.station, departure_s=on_clock(self.direction, train.time_s))
                for train in self.trains
            ],
            slots=slots,
            demand=[self.demand(point) for point in self._points],
            fleet=model.Fleet(**inputs.fleet.model_dump()),
            rules=model.Rules(
                min_run_m=round(rules.min_run_km * 1000),
                max_run_m=round(rules.max_run_km * 1000),
                max_run_s=round(rules.max_run_min * 60),
                dwell_s=self._dwell_s,
                hold=self._service,
                reuse=self._service,
                use_all_vehicles=not self._service and bool(self._points),
                layover_s=round(rules.layover_min * 60) * self._service,
                driving_weight=self._driving_weight,
                vehicle_s=self._vehicle_s,
            ),
        )
