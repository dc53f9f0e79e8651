"""A summary's headline figures in plain words, for the terminal and the report."""

from typing import get_args

from railfeeder.analysis.changes import ChangeKind
from railfeeder.analysis.figures import Margin, SolverReport
from railfeeder.analysis.studies.words import money
from railfeeder.common.words import counted
from railfeeder.demand.points import REASONS
from railfeeder.export.summary import DaySummary
from railfeeder.problem.plan import LEAST_GAP_SHOWN

_CUT_SHORT = {"time_limit": "The time limit", "interrupt": "An interruption"}


def headline(summary: DaySummary, margin: Margin | None = None) -> list[str]:
    """Return sentences on who is served, at what cost, how good the plan is proven to be, and what needs a look."""
    return [*answer(summary), *details(summary, margin), *summary.warnings]


def answer(summary: DaySummary) -> list[str]:
    """Return what a board asks first: who is served, for how much, and what goes wrong."""
    riders = f"{summary.rider_label} riders".lstrip()
    if not summary.riders:
        return [f"There are no {riders} to serve, so the plan is empty.", *_replan(summary)]
    lines = [
        *_replan(summary),
        f"Served {summary.riders_served:,} of {summary.riders:,} {riders} ({summary.share_served:.1%}) "
        f"with {counted(summary.buses_used, 'bus', 'buses')} in {counted(summary.runs, 'run')}.",
    ]
    if summary.riders_served:
        total, each = (money(amount, summary.currency) for amount in (summary.cost, summary.cost_per_rider))
        lines.append(f"It costs {total} a day, or {each} a rider.{_subsidy(summary)}")
    if summary.connections_kept is not None:
        lines.append(
            f"Under the assumed traffic delays, {summary.connections_kept:.1%} of connections are kept: "
            f"{1 - summary.connections_kept:.1%} of riders to trains miss theirs."
        )
    if causes := [(count, REASONS[why]) for why, count in summary.unserved_by_reason.items() if count]:  # type: ignore[index]
        lines.append(f"Left out: {'; '.join(f'{count:,} ({why.lower()})' for count, why in sorted(causes)[::-1])}.")
    return lines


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
            f"and costs {margin.cost_min_per_rider:.1f} min a rider."
        )
        if (lost := margin.without.riders_served - margin.chosen.riders_served) > 0:
            lines.append(f"It also leaves out {lost} rider(s) who could be served with no margin.")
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
        f"{counted(own.changed_bus, 'party changes', 'parties change')} bus, "
        f"and {counted(own.shifts_changed, 'shift needs', 'shifts need')} a new sheet.{out}"
    ]


def _estimate(summary: DaySummary) -> list[str]:
    if (estimate := summary.demand_estimate) is None:
        return []
    records = "simulated records" if summary.simulated else "phone records"
    records += " and the station's counts" if summary.calibrated else ""
    found = f"By the {records}, {estimate.riders:,} people a day take a train in the service hours"
    return [
        f"{found}."
        if estimate.low == estimate.high
        else f"{found} (90% interval {estimate.low:,} to {estimate.high:,})."
    ]


def _use(summary: DaySummary) -> str:
    return (
        f"It takes {counted(summary.shifts, 'shift')}, {summary.duty_hours:,.1f} paid hours "
        f"({summary.bus_hours:,.1f} on the road) and {summary.bus_km:,.0f} km. "
        f"That is {summary.riders_per_duty_hour or 0:,.1f} riders a paid hour, "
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
        lines.append(f"With this fleet and these rules, a better plan could serve {summary.most_served:,} at most.")
    if more := summary.more_buses:
        needed = more.words(typed=len(summary.vehicle_types) > 1)
        lines.append(f"Serving the {counted(more.riders, 'rider', 'riders')} who did not fit takes {needed}.")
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
    else:
        words = f"No plan is better than this by more than {max(search.gap, LEAST_GAP_SHOWN):.2%}."
    if search.stopped_by in _CUT_SHORT:
        words += f" {_CUT_SHORT[search.stopped_by]} cut the search short, so another run may give another plan."
    return words
