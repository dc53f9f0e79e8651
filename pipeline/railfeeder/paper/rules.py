"""Build the paper's one-way instance: each bus makes one run to a train, and every rider must be served."""

from railfeeder.demand.points import DemandPoint
from railfeeder.problem import instance as problem
from railfeeder.problem.sparse import UNREACHABLE
from railfeeder.rail.timetable import TimetableTrain
from railfeeder.service.fleet import uniform_fleet
from railfeeder.service.inputs import Inputs
from railfeeder.service.layout import geography, run_limits, within_size_limits
from railfeeder.service.windows import LEAST_WINDOW_S


def paper_instance(inputs: Inputs) -> problem.Instance:
    """Return the instance of the runs to trains, with one slot for each departure."""
    trains = sorted(inputs.timetable.served("to_station"), key=lambda train: train.time_s)
    slot_of_train = {train.id: _slot(inputs, train) for train in trains}
    slots = list(slot_of_train.values())
    points = [point for point in inputs.parties.values() if not point.reason]
    with within_size_limits():
        return problem.Instance(
            **geography(inputs, inputs.places, slots),
            trains=[
                problem.InstanceTrain(id=train.id, station=train.station, departure_s=train.time_s) for train in trains
            ],
            slots=slots,
            demand=[_demand(inputs, point, slot_of_train[point.train.id]) for point in points],
            fleet=uniform_fleet(inputs.fleet),
            rules=problem.Rules(
                **run_limits(inputs.rules),
                dwell_s=0,
                hold=False,
                reuse=False,
                use_all_vehicles=bool(points),
                layover_s=0,
                station_wheelchair_s=0,
                driving_weight=0,
                vehicle_s=0,
            ),
        )


def _slot(inputs: Inputs, train: TimetableTrain) -> problem.Slot:
    """Return the time from the previous train's deadline to this train's, in which its buses must arrive."""
    deadline_s, headway_s = inputs.rides.deadline_s(train), inputs.rides.spacing(train).gap_s
    return problem.Slot(
        id=train.id,
        station=train.station,
        not_before_s=None if headway_s is None else deadline_s - headway_s,
        by_s=deadline_s,
        period=inputs.rides.period(deadline_s, home=False),
    )


def _demand(inputs: Inputs, point: DemandPoint, slot: problem.Slot) -> problem.Demand:
    earliest_s, latest_s = _pickup_window_s(inputs, point, slot)
    if (roads_open_s := inputs.matrices.metadata.open_from_s) is not None:
        # No bus may have to leave its depot before the roads open.
        depots = [place.id for place in inputs.places if place.kind == "depot"]
        approach_s = max(_drive_s(inputs, depot, point.stop or "", slot) for depot in depots)
        earliest_s = max(earliest_s, min(roads_open_s + approach_s, latest_s))
    return problem.Demand(
        id=point.id,
        stop=point.stop or "",
        riders=point.riders,
        earliest_s=earliest_s,
        latest_s=latest_s,
        train=point.train.id,
        slots=[slot.id],
        unserved_s=None,
        wheelchairs=point.wheelchairs,
        board_s=0,
    )


def _pickup_window_s(inputs: Inputs, point: DemandPoint, slot: problem.Slot) -> tuple[int, int]:
    """Return the party's window, filling an open end from the direct drive and `rules.ride_cap_min`.

    With a deadline of 07:30, a direct drive of 10 minutes and a cap of 30, an open window is 06:50 to 07:20.
    """
    direct_pickup_s = slot.by_s - _drive_s(inputs, point.stop or "", slot.station, slot)
    booked = point.source == "booking"
    latest_s = point.latest_s
    if latest_s is None:
        latest_s = (
            max(direct_pickup_s, point.earliest_s) if booked and point.earliest_s is not None else direct_pickup_s
        )
    # A start that the rider did not book gives way, so that the window has room for a direct ride.
    roomy_start_s = min(latest_s, direct_pickup_s) - LEAST_WINDOW_S
    if point.earliest_s is not None:
        return (point.earliest_s if booked else min(point.earliest_s, roomy_start_s)), latest_s
    capped_start_s = direct_pickup_s - round(inputs.rules.ride_cap_min * 60)
    return (capped_start_s if point.latest_s is None else min(capped_start_s, roomy_start_s)), latest_s


def _drive_s(inputs: Inputs, origin: str, destination: str, slot: problem.Slot) -> int:
    """Return the drive at the slot's speeds. With no route it is 0, and the solver reports the cause."""
    drive_s, _ = inputs.matrices.leg(origin, destination, slot.period)
    return drive_s if drive_s < UNREACHABLE else 0
