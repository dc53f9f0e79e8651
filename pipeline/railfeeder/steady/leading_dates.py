"""Plan the few dates that settle every standing booking's usual ride. The others can then be planned side by side."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Sequence

from railfeeder.io.stored import Stored
from railfeeder.problem.figures import stop_of
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs
from railfeeder.service.standing import StopPosition, same_stop, train_key, trip_key
from railfeeder.steady.usual_rides import (
    SteadyLimits,
    UsualRides,
    calls_of,
    standing_parties,
    steady_window_s,
    stop_positions,
)


class LeadingDates(Stored):
    """The usual rides, and the plans of the dates that they come from."""

    rides: UsualRides
    plans: dict[dt.date, Plan]


def plan_leading_dates(dates: Sequence[Inputs], plan_date: Callable[[Instance, SteadyLimits], Plan]) -> LeadingDates:
    """Plan one date after another, for as long as two dates that are left share a ride that is not settled.

    The date that settles the most goes first, and then the busiest, since a quieter date can usually keep its times.
    With commuters from Monday to Friday, one date is enough.
    """
    rides = UsualRides(stops=_stops_offered_throughout(dates))
    inputs_by_date = {inputs.timetable.date: inputs for inputs in dates}
    unsettled = {date: _ride_keys(inputs) for date, inputs in inputs_by_date.items()}
    plans: dict[dt.date, Plan] = {}
    while date := _next_date(unsettled, inputs_by_date):
        inputs = inputs_by_date[date]
        instance = InstanceBuilder(inputs).instance()
        plans[date] = plan_date(instance, rides.limits_on(inputs))
        served = _rides_of(inputs, instance, plans[date])
        keys = unsettled.pop(date) & {*served.stops, *served.windows_s}
        rides = UsualRides(
            stops=rides.stops | {key: stops for key, stops in served.stops.items() if key in keys},
            windows_s=served.windows_s | rides.windows_s,
        )
        unsettled = {other: other_keys - keys for other, other_keys in unsettled.items()}
    return LeadingDates(rides=rides, plans=plans)


def _ride_keys(inputs: Inputs) -> set[str]:
    day = inputs.timetable.day
    return {key for party in standing_parties(inputs) for key in (trip_key(party), train_key(party, day))}


def _next_date(unsettled: dict[dt.date, set[str]], inputs_by_date: dict[dt.date, Inputs]) -> dt.date | None:
    dates_with_key = Counter(key for keys in unsettled.values() for key in keys)
    shared = {date: sum(dates_with_key[key] > 1 for key in keys) for date, keys in unsettled.items()}
    candidates = (date for date, count in shared.items() if count)
    return max(candidates, key=lambda date: (shared[date], len(inputs_by_date[date].parties)), default=None)


def _stops_offered_throughout(dates: Sequence[Inputs]) -> dict[str, list[StopPosition]]:
    """Return the stops that each trip is offered on all its dates. The corners on offer depend on who else rides."""
    common: dict[str, list[StopPosition]] = {}
    for inputs in dates:
        positions = stop_positions(inputs)
        for party in standing_parties(inputs):
            offered = [positions[option.stop] for option in party.stops]
            so_far = common.get(trip_key(party), offered)
            # A date that has none of the stops, as when the street is closed, does not unsettle the others.
            common[trip_key(party)] = [
                stop for stop in so_far if any(same_stop(stop, other) for other in offered)
            ] or so_far
    return common


def _rides_of(inputs: Inputs, instance: Instance, plan: Plan) -> UsualRides:
    """Return the stops and windows round one plan's calls for standing bookings."""
    parties = {party.id: party for party in standing_parties(inputs)}
    positions, stops, windows_s = stop_positions(inputs), {}, {}
    for call in calls_of(plan):
        if party := parties.get(call.demand):
            stops[trip_key(party)] = [positions[stop_of(instance, call)]]
            window_s = steady_window_s(party, instance.demand_by_id[party.id], call.time_s, inputs)
            windows_s[train_key(party, inputs.timetable.day)] = window_s
    return UsualRides(stops=stops, windows_s=windows_s)
