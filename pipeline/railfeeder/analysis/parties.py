"""Account for every rider: where and when each party rides, or why it does not."""

from collections.abc import Mapping, Sequence

from railfeeder.analysis.outcome import Block, Party
from railfeeder.common.geo import distance_m
from railfeeder.demand.points import DemandPoint
from railfeeder.problem.figures import rider_times
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.service.inputs import Inputs
from railfeeder.service.promises import promise_s


def account_for_parties(
    inputs: Inputs, instance: Instance, plan: Plan, blocks: Sequence[Block], remedies: Mapping[str, str]
) -> list[Party]:
    """Return every party that was read, whether or not it reached the instance."""
    parties = inputs.parties
    facts: dict[str, dict[str, object]] = {name: {"options": []} for name in parties}
    for party in parties.values():
        if party.stop in inputs.matrices.index:
            facts[party.id]["direct_s"] = inputs.rides.direct_s(party)
    for point in instance.demand:
        facts[point.id] |= {"earliest_s": point.earliest_s, "latest_s": point.latest_s}
    for left in plan.unserved:
        facts[left.demand] |= {"reason": left.reason, "remedy": remedies.get(left.demand)}
    for row in rider_times(instance, plan):
        facts[row.demand] |= {"ride_s": row.ride_s, "wait_s": row.wait_s}
    for run in (run for block in blocks for run in block.runs):
        for call in run.calls:
            if not call.demand:
                continue
            party = parties[call.demand]
            facts[party.id] |= {"vehicle": run.vehicle, "run": run.id, "time_s": call.time_s}
            facts[party.id]["promised_s"] = promise_s(party, call.time_s, inputs.rules)
            if call.place != party.stop:
                facts[party.id] |= {"direct_s": inputs.rides.direct_s(party, call.place), **_walk_to(party, call.place)}
    place = {each.id: each for each in inputs.demand.places}
    for name, party in parties.items():
        if party.station in place and party.lon is not None and party.lat is not None:
            station = place[party.station]
            facts[name]["station_m"] = round(float(distance_m(party.lon, party.lat, station.lon, station.lat)))
    return [Party.model_validate(party.model_dump() | facts[name]) for name, party in parties.items()]


def _walk_to(party: DemandPoint, stop: str) -> dict[str, object]:
    """Move a party to another of its stops. For one gathered from several homes, only the mean walk there is known."""
    walk_m = next(option.walk_m for option in party.stops if option.stop == stop)
    return {"stop": stop, "walk_m": walk_m, "walks_m": []}
