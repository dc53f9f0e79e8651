"""A summary's headline figures in plain words, for the terminal and the report."""

from railfeeder.analysis.figures import Margin, SolverReport
from railfeeder.export.summary import DaySummary

LEAST_GAP_SHOWN = 0.0001
"""A smaller gap would read as 0.00%, and so as a proof."""
_CUT_SHORT = {"time_limit": "The time limit", "interrupt": "An interruption"}


def headline(summary: DaySummary, margin: Margin | None = None) -> list[str]:
    """Return sentences on who is served, how good the plan is proven to be, and anything that needs a look."""
    riders = "simulated riders" if summary.simulated else "riders"
    if not summary.riders:
        return [f"There are no {riders} to serve, so the plan is empty.", *summary.warnings]
    lines = [
        f"Served {summary.riders_served:,} of {summary.riders:,} {riders} ({summary.share_served:.1%}) "
        f"with {_counted(summary.buses_used, 'bus', 'buses')} in {_counted(summary.runs, 'run', 'runs')}."
    ]
    if summary.riders_served:
        lines.append(f"Mean ride {summary.mean_ride_min:.1f} min, mean wait {summary.mean_wait_min:.1f} min.")
    if summary.unserved_by_reason:
        lines.append(f"Unserved: {', '.join(f'{count} ({why})' for why, count in summary.unserved_by_reason.items())}.")
    lines += [_proof(search, labelled=len(summary.searches) > 1) for search in summary.searches]
    if margin:
        lines.append(
            f"A margin of {margin.chosen.margin_s / 60:g} min keeps "
            f"{margin.chosen.connections_kept:.1%} of connections under the assumed delays, "
            f"and costs {margin.cost_min_per_rider:.1f} min a rider."
        )
        if (lost := margin.without.riders_served - margin.chosen.riders_served) > 0:
            lines.append(f"It also leaves out {lost} rider(s) who could be served with no margin.")
    return [*lines, *summary.warnings]


def _counted(count: int, one: str, many: str) -> str:
    return f"{count} {one if count == 1 else many}"


def _proof(search: SolverReport, *, labelled: bool) -> str:
    if search.status == "optimal":
        words = "No plan is better: this one is proven best."
    elif search.gap is None:
        words = f"The method '{search.method}' proves nothing about how much better a plan could be."
    else:
        words = f"No plan is better than this by more than {max(search.gap, LEAST_GAP_SHOWN):.2%}."
    if search.stopped_by in _CUT_SHORT:
        words += f" {_CUT_SHORT[search.stopped_by]} cut the search short, so another run may give another plan."
    if not labelled:
        return words
    return f"Runs to trains: {words}" if search.direction == "to_station" else f"Runs home: {words}"
