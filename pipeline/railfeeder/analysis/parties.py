"""Account for every rider: where and when each party rides, or why it does not."""

from collections.abc import Mapping, Sequence

from railfeeder.analysis.outcome import BusBlock, Party
from railfeeder.common.geo import distance_m
from railfeeder.demand.points import DemandPoint
from railfeeder.problem.figures import rider_times
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.service.inputs import Inputs
from railfeeder.service.promises import promise_s


def describe_parties(
    inputs: Inputs, instance: Instance, plan: Plan, blocks: Sequence[BusBlock], remedies: Mapping[str, str]
) -> list[Party]:
    """Return every party that was read, whether or not it is in the instance, with its ride or its remedy."""
    parties = inputs.parties
    updates: dict[str, dict[str, object]] = {party_id: {"options": []} for party_id in parties}
    for party in parties.values():
        if party.stop in inputs.matrices.index:
            updates[party.id]["direct_s"] = inputs.rides.direct_s(party)
    for point in instance.demand:
        updates[point.id] |= {"earliest_s": point.earliest_s, "latest_s": point.latest_s}
    for unserved in plan.unserved:
        updates[unserved.demand] |= {"reason": unserved.reason, "remedy": remedies.get(unserved.demand)}
    for times in rider_times(instance, plan):
        updates[times.demand] |= {"ride_s": times.ride_s, "wait_s": times.wait_s}
    for run in (run for block in blocks for run in block.runs):
        for call in run.calls:
            if not call.demand:
                continue
            party = parties[call.demand]
            updates[party.id] |= {"vehicle": run.vehicle, "run": run.id, "time_s": call.time_s}
            updates[party.id]["promised_s"] = promise_s(party, call.time_s, inputs.rules)
            if call.place != party.stop:
                updates[party.id] |= {
                    "direct_s": inputs.rides.direct_s(party, call.place),
                    **_moved_to_stop(party, call.place),
                }
    places = {place.id: place for place in inputs.demand.places}
    for party_id, party in parties.items():
        if party.station in places and party.lon is not None and party.lat is not None:
            station = places[party.station]
            updates[party_id]["station_m"] = round(float(distance_m(party.lon, party.lat, station.lon, station.lat)))
    return [Party.model_validate(party.model_dump() | updates[party_id]) for party_id, party in parties.items()]


def _moved_to_stop(party: DemandPoint, stop: str) -> dict[str, object]:
    """Return the fields of a party at another of its stops, where only its riders' mean walk is known."""
    walk_m = next(option.walk_m for option in party.stops if option.stop == stop)
    return {"stop": stop, "walk_m": walk_m, "walks_m": []}
