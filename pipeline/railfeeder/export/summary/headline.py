"""A summary's headline figures in plain words, for the terminal and the report."""

from typing import get_args

from railfeeder.analysis.changes import ChangeKind
from railfeeder.analysis.figures import Margin, SolverReport
from railfeeder.common.words import counted
from railfeeder.demand.account import NOT_DRAWN, ZoneBasis
from railfeeder.demand.points import REASONS
from railfeeder.export.studies.findings import money
from railfeeder.export.summary.model import DaySummary
from railfeeder.problem.plan import LEAST_GAP_SHOWN, WIDE_GAP

_CUT_SHORT = {"time_limit": "The time limit", "interrupt": "An interruption"}


def headline(summary: DaySummary, margin: Margin | None = None) -> list[str]:
    """Return sentences on who is served, at what cost, how good the plan is proven to be, and what needs a look."""
    return [*answer(summary), *details(summary, margin), *summary.warnings]


def answer(summary: DaySummary) -> list[str]:
    """Return what a board asks first: who is served, for how much, and what goes wrong."""
    account = summary.account
    lines = [*_replan(summary), *_demand(summary), _served(summary)]
    if account.left_out:
        causes = [(trips, words.lower()) for why, words in REASONS.items() if (trips := account.left_out.get(why))]
        lines.append(f"Left out: {_by_cause(causes)}.")
    if account.served:
        total, each = (money(amount, summary.currency) for amount in (summary.cost, summary.cost_per_rider))
        lines.append(f"It costs {total} for these hours, or {each} a trip.{_subsidy(summary)}")
    if summary.connections_kept is not None:
        lines.append(
            f"Under the assumed traffic delays, {round(summary.connections_kept, 3):.1%} of connections are kept: "
            f"{1 - round(summary.connections_kept, 3):.1%} of trips to trains miss theirs."
        )
    return lines


def verdict(summary: DaySummary) -> str:
    """Return the line of the answer that matters most: what a replan changed, or else how many are served."""
    return next(iter(_replan(summary)), _served(summary))


def _served(summary: DaySummary) -> str:
    account = summary.account
    if not account.to_serve:
        return f"There are no {_labelled(summary, 'trips')} to serve, so the plan is empty."
    wanted = counted(account.to_serve, _labelled(summary, "trip"))
    return (
        f"Served {account.served:,} of {f'the other {wanted}' if account.not_drawn else wanted} "
        f"({summary.share_served:.1%}) with {counted(summary.buses_used, 'bus', 'buses')} "
        f"in {counted(summary.runs, 'run')}."
    )


def _labelled(summary: DaySummary, noun: str) -> str:
    return f"{summary.rider_label} {noun}".lstrip()


def _by_cause(causes: list[tuple[int, str]]) -> str:
    return "; ".join(f"{trips:,} ({words})" for trips, words in sorted(causes, reverse=True))


def _demand(summary: DaySummary) -> list[str]:
    """Return the account's first half: from people to the trips that are to be served."""
    account = summary.account
    lines = [_zones(source.zones) for source in account.sources if source.zones]
    if not account.trips:
        return lines
    people = counted(account.people, _labelled(summary, "person"), _labelled(summary, "people"))
    verb = "booked" if [source.source for source in account.sources] == ["bookings"] else "would make"
    parts = ", ".join(f"{source.trips:,} from {source.source}" for source in account.sources)
    lines.append(
        f"{'Up to ' if account.people_at_most else ''}{people} {verb} {counted(account.trips, 'trip')} "
        f"to or from the trains of {account.start} to {account.end}{f': {parts}' if len(account.sources) > 1 else ''}."
    )
    if account.not_drawn:
        causes = [(trips, NOT_DRAWN[cause]) for cause, trips in account.not_drawn.items()]
        lines.append(f"No bus is planned for {account.trips - account.to_serve:,} of those trips: {_by_cause(causes)}.")
    return lines


def _zones(zones: ZoneBasis) -> str:
    what = "people" if zones.counted == "people" else f"in the column '{zones.counted}'"
    gap = f" They leave out {zones.share_not_covered:.0%} of the homes there." * (zones.share_not_covered >= 0.005)
    home = f" and {zones.share_home:.0%} of the trips home" * (zones.share_home >= 0.005)
    return (
        f"The zones count {zones.read:,} {what}, {zones.in_catchments:,} of them in the catchments.{gap} "
        f"At a trip rate of {zones.trip_rate:g}, that is "
        f"{counted(round(zones.in_catchments * zones.trip_rate), 'trip')} to a train in a whole day. "
        f"By {'an assumed' if zones.assumed_profile else 'the given'} daily profile, "
        f"{zones.share_out:.0%} of those{home} are in the service hours."
    )


def details(summary: DaySummary, margin: Margin | None) -> list[str]:
    """Return the figures behind that, and what is proven."""
    lines = []
    if summary.riders_served:
        lines += [
            f"Mean ride {summary.mean_ride_min:.1f} min, mean wait {summary.mean_wait_min:.1f} min.",
            _use(summary),
        ]
    if summary.riders:
        lines += [*(_fleet(summary) if summary.unserved_by_reason else ()), *map(_proof, summary.searches)]
    if margin and summary.riders:
        lines.append(
            f"A margin of {margin.chosen.margin_s / 60:g} min meets the target of {margin.target:.1%} of connections, "
            f"and costs {margin.cost_min_per_rider:.1f} min a trip."
        )
        if (lost := margin.without.riders_served - margin.chosen.riders_served) > 0:
            lines.append(f"It also leaves out {counted(lost, 'trip')} that could be served with no margin.")
    return [*lines, *_estimate(summary)]


def _replan(summary: DaySummary) -> list[str]:
    if (own := summary.replan) is None:
        return []
    when = f"Replanned at {own.now}" if own.now else "Replanned before the day"
    counts = [f"{count:,} {kind}" for kind in get_args(ChangeKind) if (count := getattr(own, kind))]
    out = f" Out of service: {', '.join(own.out_of_service)}." if own.out_of_service else ""
    if not (counts or own.shifts_changed):
        return [f"{when}: nothing changes.{out}"]
    broken = (
        f"{counted(own.promises_broken, 'promise is', 'promises are')} broken"
        if own.promises_broken
        else "No promise is broken"
    )
    return [
        f"{when}. Parties: {', '.join(counts) or 'none to tell'}. {broken}, "
        f"{counted(own.changed_bus, 'party changes', 'parties change') if own.changed_bus else 'nobody changes'} bus, "
        f"and {counted(own.shifts_changed, 'shift needs', 'shifts need')} a new sheet.{out}"
    ]


def _estimate(summary: DaySummary) -> list[str]:
    if (estimate := summary.demand_estimate) is None:
        return []
    records = "simulated records" if summary.simulated else "phone records"
    records += " and the station's counts" if summary.calibrated else ""
    found = f"The {records} put the trips to trains in the service hours at {estimate.riders:,}"
    return [
        f"{found}."
        if estimate.low == estimate.high
        else f"{found} (90% interval {estimate.low:,} to {estimate.high:,})."
    ]


def _use(summary: DaySummary) -> str:
    return (
        f"It takes {counted(summary.shifts, 'shift')}, {summary.duty_hours:,.1f} paid hours "
        f"({summary.bus_hours:,.1f} on the road) and {summary.bus_km:,.0f} km. "
        f"That is {summary.riders_per_duty_hour or 0:,.1f} trips a paid hour, "
        f"with {summary.share_empty_km or 0:.0%} of the kilometres empty."
    )


def _subsidy(summary: DaySummary) -> str:
    if (each := summary.subsidy_per_rider) is None:
        return ""
    kind = "subsidy" if each >= 0 else "surplus"
    fare, amount = (money(own, summary.currency) for own in (summary.fare, abs(each)))
    return f" At a fare of {fare}, the {kind} is {amount} a trip."


def _fleet(summary: DaySummary) -> list[str]:
    lines = []
    if summary.most_served == summary.riders_served:
        lines.append("No plan with this fleet and these rules serves more.")
    elif summary.most_served is not None:
        most = counted(summary.most_served, "trip")
        lines.append(f"With this fleet and these rules, a better plan could serve {most} at most.")
    if more := summary.more_buses:
        needed = more.words(typed=len(summary.vehicle_types) > 1)
        lines.append(f"Serving the {counted(more.riders, 'trip')} that did not fit takes {needed}.")
    return lines


def _proof(search: SolverReport) -> str:
    if search.status == "optimal":
        words = "No plan is better: this one is proven best."
    elif search.method == "replan":
        words = "A replan changes as little as it can, and proves nothing about how much better a plan could be."
    elif search.gap is None and search.method == "timetable":
        words = "Nothing is proven about how much better than this timetable a plan could be."
    elif search.gap is None and search.method in ("exact", "mip") and search.stopped_by == "time_limit":
        words = "Time ended before anything was proven about how much better a plan could be."
    elif search.gap is None and search.method in ("exact", "mip"):
        words = "Nothing is proven yet about how much better a plan could be."
    elif search.gap is None:
        words = f"The method '{search.method}' proves nothing about how much better a plan could be."
    elif search.gap > WIDE_GAP:
        words = f"This plan may be far from the best: one {search.gap:.0%} better is not ruled out."
    else:
        words = f"No plan is better than this by more than {max(search.gap, LEAST_GAP_SHOWN):.2%}."
    if search.stopped_by in _CUT_SHORT:
        words += f" {_CUT_SHORT[search.stopped_by]} cut the search short, so another run may give another plan."
    return words
