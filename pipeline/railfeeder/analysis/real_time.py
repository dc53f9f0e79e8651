"""Turn a plan's runs into calls in real time. A run home is read backwards from its mirrored plan."""

from itertools import pairwise

from railfeeder.analysis.outcome import BusRun, Call
from railfeeder.problem.figures import run_places
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Run
from railfeeder.rail.timetable import Direction
from railfeeder.service.policy import on_clock


def real_run(instance: Instance, run: Run, direction: Direction) -> BusRun:
    slot, inbound = instance.slot_by_id[run.slot], direction == "to_station"
    travel, index = instance.travel(slot), instance.place_index
    points = [None, *(instance.demand_by_id[pickup.demand] for pickup in run.pickups), None]
    places = run_places(instance, run)
    times_s = [run.depart_s, *(pickup.time_s for pickup in run.pickups), run.arrive_s]
    legs = [
        {
            "drive_s": travel.time_s[index[here]][index[there]],
            "drive_m": travel.distance_m[index[here]][index[there]],
            "dwell_s": point.board_s + instance.rules.dwell_s * (here != there) if point else 0,
        }
        for point, (here, there) in zip(points, pairwise(places), strict=False)
    ]
    kinds = ["start" if inbound else "end", *["pickup" if inbound else "dropoff"] * len(run.pickups), "station"]
    step, riders = 1 if inbound else -1, sum(point.riders for point in points if point)
    on_board, calls = 0 if inbound else riders, []
    stops = list(zip(kinds, places, times_s, points, strict=True))[::step]
    for (kind, place, time_s, point), leg in zip(stops, [{}, *legs[::step]], strict=True):
        on_board = 0 if kind == "station" and inbound else on_board + step * (point.riders if point else 0)
        fields = {"kind": kind, "place": place, "demand": point and point.id, "on_board": on_board, **leg}
        calls.append(Call.model_validate({"time_s": on_clock(direction, time_s), **fields}))
    departures_s = [instance.train_by_id[point.train].departure_s for point in points if point]
    return BusRun(
        vehicle=run.vehicle,
        direction=direction,
        slot=slot.id,
        period=slot.period,
        station=slot.station,
        train_s=on_clock(direction, min(departures_s, default=slot.by_s)),
        riders=riders,
        calls=calls,
    )
