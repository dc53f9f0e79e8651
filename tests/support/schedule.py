"""The brute force's own scheduler: the best times for a given slot and order of pickups."""

from collections.abc import Sequence
from itertools import pairwise

from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Pickup, Run


def latest_run(instance: Instance, slot_id: str, demand_ids: Sequence[str], *, origin: str, vehicle: str) -> Run | None:
    """Return the run with every pickup as late as it can be, or None if no times suit the windows and the slot.

    Late is best, because slack is then spent at home and not on the platform. Seats and the limits on a run's length
    are left to the checker.
    """
    slot, rules, index = instance.slot_by_id[slot_id], instance.rules, instance.place_index
    time_s = instance.travel(slot).time_s
    points = [instance.demand_by_id[name] for name in demand_ids]
    places = [*(index[point.stop] for point in points), index[slot.station]]
    legs_s = [
        time_s[here][there] + point.board_s + rules.dwell_s * (here != there)
        for point, (here, there) in zip(points, pairwise(places), strict=True)
    ]
    alighting_s = rules.station_wheelchair_s * sum(point.wheelchairs for point in points)
    times_s = [slot.by_s - alighting_s]
    for point, leg_s in zip(reversed(points), reversed(legs_s), strict=True):
        times_s.insert(0, min(point.latest_s, times_s[0] - leg_s))
    for leg, leg_s in enumerate(legs_s):
        if not rules.hold or leg == len(points) - 1:
            times_s[leg + 1] = times_s[leg] + leg_s
    if slot.not_before_s is not None and times_s[-1] + alighting_s < slot.not_before_s:
        if not rules.hold:
            return None
        times_s[-1] = slot.not_before_s - alighting_s
    if any(at_s < point.earliest_s for point, at_s in zip(points, times_s, strict=False)):
        return None
    return Run(
        vehicle=vehicle,
        origin=origin,
        depart_s=times_s[0] - time_s[index[origin]][places[0]],
        slot=slot_id,
        pickups=[Pickup(demand=point.id, time_s=at_s) for point, at_s in zip(points, times_s, strict=False)],
        arrive_s=times_s[-1],
    )
