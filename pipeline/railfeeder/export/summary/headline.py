"""A summary's headline figures in plain words, for the terminal and the report."""

from typing import get_args

from railfeeder.analysis.changes import ChangeKind
from railfeeder.analysis.figures import Margin, SolverReport
from railfeeder.common.words import counted
from railfeeder.demand.account import NOT_DRAWN, ZoneBasis
from railfeeder.demand.choice.figures import SETTLED_SHARE
from railfeeder.demand.points import REASONS
from railfeeder.export.numbers import money
from railfeeder.export.observed import against_observed
from railfeeder.export.summary.model import DaySummary
from railfeeder.problem.plan import LEAST_GAP_SHOWN, WIDE_GAP

_STOP_CAUSES = {"time_limit": "The time limit", "interrupt": "An interruption"}
_MIN_SHARE_MENTIONED = 0.005
"""A smaller share would be printed as 0%."""


def headline(summary: DaySummary, margin: Margin | None = None) -> list[str]:
    """Return sentences on who is served, at what cost, how good the plan is proven to be, and what needs a look."""
    return [*answer(summary), *details(summary, margin), *summary.warnings]


def answer(summary: DaySummary) -> list[str]:
    """Return the sentences that a board reads first: who is served, at what cost, and what goes wrong."""
    account = summary.account
    lines = [*_replan_lines(summary), *_demand_lines(summary), *_choice_lines(summary), _served_line(summary)]
    if account.left_out:
        causes = [(account.left_out.get(reason, 0), words.lower()) for reason, words in REASONS.items()]
        lines.append(f"Left out: {_list_causes([(trips, words) for trips, words in causes if trips])}.")
    if account.served:
        lines += _driver_lines(summary)
        total = money(summary.cost, summary.currency)
        per_trip = money(summary.cost_per_rider, summary.currency)
        lines.append(f"It costs {total} for these hours, or {per_trip} a trip.{_subsidy_sentence(summary)}")
        if not summary.all_riders_are_real and (remark := against_observed(summary.riders_per_duty_hour)):
            lines.append(remark)
    if summary.connections_kept is not None:
        kept = round(summary.connections_kept, 3)  # Rounded once, so that the two shares add up to 100%.
        lines.append(
            f"Under the assumed traffic delays, {kept:.1%} of connections are kept: "
            f"{1 - kept:.1%} of trips to trains miss theirs."
        )
    return lines


def verdict(summary: DaySummary) -> str:
    """Return the most important line of `answer`: what a replan changed, or else how many trips are served."""
    return next(iter(_replan_lines(summary)), _served_line(summary))


def details(summary: DaySummary, margin: Margin | None) -> list[str]:
    """Return the sentences that follow `answer`: ride times, use of the buses, and what the solver proved."""
    lines = []
    if summary.riders_served:
        lines.append(f"Mean ride {summary.mean_ride_min:.1f} min, mean wait {summary.mean_wait_min:.1f} min.")
        lines.append(_bus_use_line(summary))
    if summary.riders:
        if summary.unserved_by_reason:
            lines += _fleet_limit_lines(summary)
        lines += map(_proof_line, summary.searches)
        if margin:
            lines += _margin_lines(margin)
    return [*lines, *_estimate_lines(summary)]


def _with_rider_label(summary: DaySummary, noun: str) -> str:
    """Turn "trip" into "simulated trip" or "modelled trip", unless the riders are real."""
    return f"{summary.rider_label} {noun}".lstrip()


def _list_causes(causes: list[tuple[int, str]]) -> str:
    """List pairs of a count of trips and a cause, the largest first."""
    return "; ".join(f"{trips:,} ({words})" for trips, words in sorted(causes, reverse=True))


def _served_line(summary: DaySummary) -> str:
    account = summary.account
    if not account.to_serve:
        return f"There are no {_with_rider_label(summary, 'trips')} to serve, so the plan is empty."
    wanted = counted(account.to_serve, _with_rider_label(summary, "trip"))
    if account.not_drawn:
        wanted = f"the other {wanted}"
    return (
        f"Served {account.served:,} of {wanted} ({summary.share_served:.1%}) "
        f"with {counted(summary.buses_used, 'bus', 'buses')} in {counted(summary.runs, 'run')}."
    )


def _driver_lines(summary: DaySummary) -> list[str]:
    """Say how many drivers the day takes, and what their paid hours are made of."""
    hours = summary.duty_hour_parts
    if hours is None:
        return []
    if not summary.drivers:
        return [f"Every bus is hired with its driver, for {hours.hired:,.1f} paid hours in all."]
    shares = [(hours.top_up, "to top up short duties"), (hours.hired, "for hired buses")]
    parts = " and ".join(f"{share:,.1f} {words}" for share, words in shares if round(share, 1))
    including = f", including {parts}" if parts else ""
    return [f"It takes {counted(summary.drivers, 'driver')} and {summary.duty_hours:,.1f} paid hours{including}."]


def _demand_lines(summary: DaySummary) -> list[str]:
    """Describe the first half of the trip account: from people to the trips that are to be served."""
    account = summary.account
    lines = [_zones_line(source.zones) for source in account.sources if source.zones]
    if not account.trips:
        return lines
    people = counted(account.people, _with_rider_label(summary, "person"), _with_rider_label(summary, "people"))
    if account.people_at_most:
        people = f"Up to {people}"
    verb = "booked" if [source.source for source in account.sources] == ["bookings"] else "would make"
    by_source = ""
    if len(account.sources) > 1:
        by_source = ": " + ", ".join(f"{source.trips:,} from {source.source}" for source in account.sources)
    lines.append(
        f"{people} {verb} {counted(account.trips, 'trip')} "
        f"to or from the trains of {account.start} to {account.end}{by_source}."
    )
    if account.not_drawn:
        causes = _list_causes([(trips, NOT_DRAWN[cause]) for cause, trips in account.not_drawn.items()])
        lines.append(f"No bus is planned for {account.trips - account.to_serve:,} of those trips: {causes}.")
    return lines


def _zones_line(zones: ZoneBasis) -> str:
    unit = "people" if zones.counted == "people" else f"in the column '{zones.counted}'"
    not_covered = trips_home = ""
    if zones.share_not_covered >= _MIN_SHARE_MENTIONED:
        not_covered = f" They leave out {zones.share_not_covered:.0%} of the homes there."
    if zones.share_home >= _MIN_SHARE_MENTIONED:
        trips_home = f" and {zones.share_home:.0%} of the trips home"
    people = f"The zones count {zones.read:,} {unit}, {zones.in_catchments:,} of them in the catchments.{not_covered}"
    if zones.from_map:
        people = f"OSM's homes suggest {zones.in_catchments:,} people in the catchments."
    if zones.trip_rate is None:
        trips = f"They would make {counted(zones.trips_a_day or 0, 'trip')}"
    else:
        at_rate = counted(round(zones.in_catchments * zones.trip_rate), "trip")
        trips = f"At a trip rate of {zones.trip_rate:g}, that is {at_rate}"
    return (
        f"{people} {trips} to a train in a whole day. "
        f"By {'an assumed' if zones.assumed_profile else 'the given'} daily profile, "
        f"{zones.share_out:.0%} of those{trips_home} are in the service hours."
    )


def _choice_lines(summary: DaySummary) -> list[str]:
    choice = summary.choice
    if choice is None:
        return []
    fare = f"{'an assumed' if choice.fare_assumed else 'a'} fare of {money(choice.fare, summary.currency)}"
    basis = (
        "calibrated to your count" if choice.calibrated_to else "with coefficients from elsewhere and no local count"
    )
    lines = [
        f"At {fare}, the feeder wins {choice.feeder_trips / (choice.rail_trips or 1):.0%} of the trips by train, "
        f"and {choice.new_rail_trips / (choice.feeder_trips or 1):.0%} of its trips are new to the railway. "
        f"That is by a choice model, {basis}."
    ]
    if choice.last_change > SETTLED_SHARE:
        lines.append(
            f"Demand and plan did not agree in {counted(choice.rounds, 'round')}: "
            f"the last changed the trips by {choice.last_change:.0%}."
        )
    return lines


def _replan_lines(summary: DaySummary) -> list[str]:
    replan = summary.replan
    if replan is None:
        return []
    when = f"Replanned at {replan.now}" if replan.now else "Replanned before the day"
    counts = [f"{getattr(replan, kind):,} {kind}" for kind in get_args(ChangeKind) if getattr(replan, kind)]
    absent = f" Out of service: {', '.join(replan.out_of_service)}." if replan.out_of_service else ""
    if off := [f"{name} from {start}" if start else name for name, start in replan.drivers_off.items()]:
        absent += f" Off: {', '.join(off)}."
    if not (counts or replan.shifts_changed):
        return [f"{when}: nothing changes.{absent}"]
    promises = (
        counted(replan.promises_broken, "promise is", "promises are") if replan.promises_broken else "No promise is"
    )
    sheets = replan.shifts_changed if replan.sheets_changed is None else replan.sheets_changed
    movers = counted(replan.changed_bus, "party changes", "parties change") if replan.changed_bus else "nobody changes"
    return [
        f"{when}. Parties: {', '.join(counts) or 'none to tell'}. {promises} broken, {movers} bus, "
        f"and {counted(sheets, 'sheet needs', 'sheets need')} reprinting.{absent}"
    ]


def _margin_lines(margin: Margin) -> list[str]:
    lines = [
        f"A margin of {margin.chosen.margin_s / 60:g} min meets the target of {margin.target:.1%} of connections, "
        f"and costs {margin.cost_min_per_rider:.1f} min a trip."
    ]
    trips_lost = margin.without.riders_served - margin.chosen.riders_served
    if trips_lost > 0:
        lines.append(f"It also leaves out {counted(trips_lost, 'trip')} that could be served with no margin.")
    return lines


def _estimate_lines(summary: DaySummary) -> list[str]:
    estimate = summary.demand_estimate
    if estimate is None:
        return []
    evidence = "simulated records" if summary.simulated else "phone records"
    if summary.calibrated:
        evidence += " and the station's counts"
    interval = "" if estimate.low == estimate.high else f" (90% interval {estimate.low:,} to {estimate.high:,})"
    return [f"The {evidence} put the trips to trains in the service hours at {estimate.riders:,}{interval}."]


def _bus_use_line(summary: DaySummary) -> str:
    shifts = counted(summary.shifts, "shift")
    if summary.drivers is None:
        work = f"It takes {shifts}, {summary.duty_hours:,.1f} paid hours ({summary.bus_hours:,.1f} on the road)"
    else:
        work = f"The buses work {shifts}, with {summary.bus_hours:,.1f} hours on the road"
    return (
        f"{work} and {summary.bus_km:,.0f} km. "
        f"That is {summary.riders_per_duty_hour or 0:,.1f} trips a paid hour, "
        f"with {summary.share_empty_km or 0:.0%} of the kilometres empty."
    )


def _subsidy_sentence(summary: DaySummary) -> str:
    per_trip = summary.subsidy_per_rider
    if per_trip is None:
        return ""
    balance = "subsidy" if per_trip >= 0 else "surplus"
    fare = money(summary.fare, summary.currency)
    return f" At a fare of {fare}, the {balance} is {money(abs(per_trip), summary.currency)} a trip."


def _fleet_limit_lines(summary: DaySummary) -> list[str]:
    """Say how many trips this fleet could serve at most, and how many more buses would serve the others."""
    lines = []
    if summary.most_served == summary.riders_served:
        lines.append("No plan with this fleet and these rules serves more.")
    elif summary.most_served is not None:
        most = counted(summary.most_served, "trip")
        lines.append(f"With this fleet and these rules, a better plan could serve {most} at most.")
    if more := summary.more_drivers:
        lines.append(f"Serving the {counted(more.riders, 'trip')} with no driver takes {more.describe()}.")
    if more_buses := summary.more_buses:
        needed = more_buses.describe(name_types=len(summary.vehicle_types) > 1)
        lines.append(f"Serving the {counted(more_buses.riders, 'trip')} that did not fit takes {needed}.")
    return lines


def _proof_line(search: SolverReport) -> str:
    proves_bounds = search.method in ("exact", "mip")
    if search.status == "optimal":
        words = "No plan is better: this one is proven best."
    elif search.method == "replan":
        words = "A replan changes as little as it can, and proves nothing about how much better a plan could be."
    elif search.gap is None and search.method == "timetable":
        words = "Nothing is proven about how much better than this timetable a plan could be."
    elif search.method == "given":
        words = "This plan is another solver's. It keeps every rule, and nothing is proven about how good it is."
    elif search.gap is None and proves_bounds and search.stopped_by == "time_limit":
        words = "Time ended before anything was proven about how much better a plan could be."
    elif search.gap is None and proves_bounds:
        words = "Nothing is proven yet about how much better a plan could be."
    elif search.gap is None:
        words = f"The method '{search.method}' proves nothing about how much better a plan could be."
    elif search.gap > WIDE_GAP:
        words = f"This plan may be far from the best: one {search.gap:.0%} better is not ruled out."
    else:
        words = f"No plan is better than this by more than {max(search.gap, LEAST_GAP_SHOWN):.2%}."
    if search.stopped_by in _STOP_CAUSES:
        words += f" {_STOP_CAUSES[search.stopped_by]} cut the search short, so another run may give another plan."
    return words
