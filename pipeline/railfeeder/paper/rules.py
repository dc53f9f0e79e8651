"""The plain instance of the runs to trains, which the paper's rules, methods and studies take."""

import math
from functools import cached_property

from railfeeder.common.clock import format_clock
from railfeeder.demand.points import DemandPoint
from railfeeder.problem import instance as model
from railfeeder.problem.records import LARGEST
from railfeeder.rail.timetable import Direction, TimetableTrain
from railfeeder.service.fleet import alike_fleet
from railfeeder.service.inputs import Inputs
from railfeeder.service.layout import geography, run_limits, within_size_limits
from railfeeder.service.prices import FAR_WEIGHT
from railfeeder.service.windows import LEAST_WINDOW_S
from railfeeder.travel.matrices import UNREACHABLE


class OneWayPolicy:
    """Slots, windows and prices in the one-way model. `evening.py` overrides the clock for the runs home."""

    direction: Direction = "to_station"

    def __init__(self, inputs: Inputs) -> None:
        self.inputs, self._rides = inputs, inputs.rides
        self._rules, self._service = inputs.rules, inputs.rules.kind == "service"
        self._trains = sorted(inputs.timetable.served(self.direction), key=lambda train: self._clock_s(train.time_s))
        self._points = [p for p in inputs.parties.values() if p.direction == self.direction and not p.reason]

    def _clock_s(self, real_s: int) -> int:
        return real_s

    def _given_s(self, point: DemandPoint) -> tuple[int | None, int | None]:
        return point.earliest_s, point.latest_s

    def _slot(self, name: str, station: str, by_s: int, not_before_s: int | None = None) -> model.Slot:
        period = self._rides.period(by_s, home=False)
        return model.Slot(id=name, station=station, not_before_s=not_before_s, by_s=by_s, period=period)

    def _extra_slot_name(self, train: TimetableTrain) -> str:
        return f"{train_name(train)} -{self._rules.sparse_min:g}"

    @cached_property
    def slots(self) -> dict[str, list[model.Slot]]:
        """Each train's own slots, the latest last."""
        return {train.id: self._slots_of(train) for train in self._trains}

    def _slots_of(self, train: TimetableTrain) -> list[model.Slot]:
        spacing, name = self._rides.spacing(train), train_name(train)
        if not self._service:
            deadline_s = self._deadline_s(train)
            opens_s = None if spacing.gap_s is None else deadline_s - spacing.gap_s
            return [self._slot(name, train.station, deadline_s, opens_s)]
        own = self._slot(name, train.station, self._clock_s(self._rides.due_s(train)))
        if not spacing.sparse:
            return [own]
        earlier_s = own.by_s - round(self._rules.sparse_min * 60)
        return [self._slot(self._extra_slot_name(train), train.station, earlier_s), own]

    def _deadline_s(self, train: TimetableTrain) -> int:
        return self._clock_s(self._rides.deadline_s(train))

    def _drive_s(self, point: DemandPoint, origin: str, destination: str) -> int:
        return self._rides.leg(point, origin, destination, self.slots[point.train.id][-1].period)[0]

    def _direct_s(self, point: DemandPoint) -> int:
        return self._drive_s(point, point.stop or "", point.train.station)

    def _window_s(self, point: DemandPoint) -> tuple[int, int]:
        own, direct_s = self.slots[point.train.id][-1], self._direct_s(point) % UNREACHABLE
        last_s = self._deadline_s(point.train) - direct_s
        earliest_s, latest_s = self._given_s(point)
        if latest_s is None:
            latest_s = last_s if earliest_s is None or point.source != "booking" else max(last_s, earliest_s)
        # The cap and inferred times give way where they would leave no room for even a direct ride.
        standing_s = self._rides.dwell_s + self._rides.board_s(point) + self._rides.at_station_s(point)
        leave_by_s = min(latest_s, own.by_s - direct_s - standing_s)
        roomy_s = leave_by_s - LEAST_WINDOW_S
        capped_s = min(last_s - round(self._rules.ride_cap_min * 60), leave_by_s if point.latest_s is None else roomy_s)
        if earliest_s is None:
            return capped_s, latest_s
        if point.source != "booking":
            earliest_s = min(earliest_s, roomy_s)
        return max(earliest_s, capped_s) if self._service else earliest_s, latest_s

    def _first_call_s(self, point: DemandPoint) -> int:
        """Return the earliest call that a bus from any depot can make without meeting a closed road."""
        legend = self.inputs.matrices.metadata
        if (open_s := legend.open_until_s if point.home else legend.open_from_s) is None:
            return -LARGEST
        depots = [place.id for place in self.inputs.places if place.kind == "depot"]
        drives_s = (
            self._rides.leg(point, depot, point.stop or "", slot.period)[0]
            for depot in depots
            for slot in self.slots[point.train.id]
        )
        return self._clock_s(open_s) + max(drive_s % UNREACHABLE for drive_s in drives_s)

    @cached_property
    def rules(self) -> model.Rules:
        costs, service = self.inputs.costs, self._service
        return model.Rules(
            **run_limits(self._rules),
            dwell_s=self._rides.dwell_s,
            hold=service,
            reuse=service,
            use_all_vehicles=not service and bool(self._points),
            layover_s=round(self._rules.layover_min * 60) if service else 0,
            station_wheelchair_s=self._rides.station_wheelchair_s,
            driving_weight=round(costs.bus_hour / costs.rider_hour, 2) if service else 0,
            vehicle_s=round(costs.bus_day / costs.rider_hour * 3600) if service else 0,
        )

    @cached_property
    def _dearest_ride_s(self) -> float:
        """Price the dearest rider's own bus, so that leaving anyone behind costs more than sending an idle one."""
        depots = [place.id for place in self.inputs.places if place.kind == "depot"]
        dearest_s = 0.0
        for point in self._points:
            drive_s = min(self._drive_s(point, depot, point.stop or "") for depot in depots) + self._direct_s(point)
            span_s = self._deadline_s(point.train) - self._window_s(point)[0]
            dearest_s = max(dearest_s, self.rules.driving_weight * min(drive_s, self._rules.max_run_min * 60) + span_s)
        return self.rules.vehicle_s + math.ceil(dearest_s) + 1

    def demand(self, point: DemandPoint) -> model.Demand:
        own = self.slots[point.train.id]
        opens_s = own[-1].by_s - self._rules.share_min * 60
        close = (slots[-1] for slots in self.slots.values() if self._service and slots[-1].station == own[-1].station)
        slots = {slot.id: slot for slot in (*own, *(slot for slot in close if opens_s <= slot.by_s <= own[-1].by_s))}
        earliest_s, latest_s = self._window_s(point)
        earliest_s = max(earliest_s, min(self._first_call_s(point), latest_s))
        far_s = FAR_WEIGHT * min(self._direct_s(point), self.rules.max_run_s)
        return model.Demand(
            id=point.id,
            stop=point.stop or "",
            riders=point.riders,
            earliest_s=earliest_s,
            latest_s=latest_s,
            train=train_name(point.train),
            slots=sorted(slots, key=lambda name: slots[name].by_s),
            unserved_s=self._dearest_ride_s + far_s if self._service else None,
            wheelchairs=point.wheelchairs,
            board_s=self._rides.board_s(point),
        )

    def instance(self) -> model.Instance:
        slots = [slot for own in self.slots.values() for slot in own]
        with within_size_limits():
            return model.Instance(
                **geography(self.inputs, [place for place in self.inputs.places if not place.alternative], slots),
                trains=[
                    model.Train(id=train_name(train), station=train.station, departure_s=self._clock_s(train.time_s))
                    for train in self._trains
                ],
                slots=slots,
                demand=[self.demand(point) for point in self._points],
                fleet=alike_fleet(self.inputs.fleet),
                rules=self.rules,
            )


def train_name(train: TimetableTrain) -> str:
    """Name a train in an instance of one direction, where its station and time are enough."""
    return f"{train.station} {format_clock(train.time_s)}"
