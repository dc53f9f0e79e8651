"""Describe a plan's run as a `BusRun`, with its list of calls."""

from collections.abc import Iterator, Sequence

from railfeeder.analysis.outcome import BusRun, Call, CallKind, Connection
from railfeeder.problem.figures import Leg, at_station_s, run_legs
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Pickup, Run
from railfeeder.rail.timetable import Direction


def build_bus_run(instance: Instance, run: Run, *, name: str, vehicle_type: str, shift: int) -> BusRun:
    """Return the run with its two ends and a call for each party."""
    return BusRun(
        id=name,
        vehicle=run.vehicle,
        vehicle_type=vehicle_type,
        shift=shift,
        home=_connection(instance, run.home_slot, run.dropoffs),
        inbound=_connection(instance, run.slot, run.pickups),
        calls=list(_calls(instance, run)),
    )


def _connection(instance: Instance, slot_id: str | None, calls: Sequence[Pickup]) -> Connection | None:
    if slot_id is None:
        return None
    slot = instance.slot_by_id[slot_id]
    points = [instance.demand_by_id[call.demand] for call in calls]
    trains = [instance.train_by_id[point.train] for point in points]
    times_s = [time_s for train in trains for time_s in (train.departure_s, train.arrival_s) if time_s is not None]
    return Connection(
        station=instance.station_of(slot.station),
        slot=slot.id,
        train_s=max(times_s) if slot.home else min(times_s),
        riders=sum(point.riders for point in points),
        wheelchairs_s=at_station_s(instance, calls),
    )


def _calls(instance: Instance, run: Run) -> Iterator[Call]:
    legs = iter(run_legs(instance, run))
    on_board = sum(instance.demand_by_id[call.demand].riders for call in run.dropoffs)
    if run.dropoffs:
        yield Call(kind="station", direction="from_station", place=run.origin, time_s=run.depart_s, on_board=on_board)
    else:
        yield Call(kind="start", direction="to_station", place=run.origin, time_s=run.depart_s)
    for call in run.dropoffs:
        on_board -= instance.demand_by_id[call.demand].riders
        yield _call_after_leg(next(legs), "dropoff", "from_station", call.time_s, call.demand, on_board)
    for call in run.pickups:
        on_board += instance.demand_by_id[call.demand].riders
        yield _call_after_leg(next(legs), "pickup", "to_station", call.time_s, call.demand, on_board)
    if run.pickups:
        yield _call_after_leg(next(legs), "station", "to_station", run.arrive_s)
    else:
        yield _call_after_leg(next(legs), "end", "from_station", run.arrive_s)


def _call_after_leg(
    leg: Leg, kind: CallKind, direction: Direction, time_s: int, demand: str | None = None, on_board: int = 0
) -> Call:
    return Call(
        kind=kind,
        direction=direction,
        place=leg.destination,
        time_s=time_s,
        drive_s=leg.drive_s,
        drive_m=leg.drive_m,
        dwell_s=leg.standing_s,
        period=leg.period,
        demand=demand,
        on_board=on_board,
    )
