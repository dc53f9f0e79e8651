"""A summary's headline figures in plain words, for the terminal and the report."""

from collections.abc import Mapping
from typing import Any

_CUT_SHORT = {"time_limit": "The time limit", "interrupt": "An interruption"}


def headline(summary: Mapping[str, Any]) -> list[str]:
    riders = "simulated riders" if summary["simulated"] else "riders"
    if not summary["riders"]:
        return [f"There are no {riders} to serve, so the plan is empty.", *summary["warnings"]]
    buses, runs = summary["buses_used"], summary["runs"]
    lines = [
        f"Served {summary['riders_served']:,} of {summary['riders']:,} {riders} ({summary['share_served']:.1%}) "
        f"with {buses} bus{'es' * (buses != 1)} in {runs} run{'s' * (runs != 1)}."
    ]
    if summary["riders_served"]:
        lines.append(f"Mean ride {summary['mean_ride_min']:.1f} min, mean wait {summary['mean_wait_min']:.1f} min.")
    if summary["unserved_by_reason"]:
        lines.append(
            f"Unserved: {', '.join(f'{count} ({why})' for why, count in summary['unserved_by_reason'].items())}."
        )
    lines += [_proof(search, labelled=len(summary["searches"]) > 1) for search in summary["searches"]]
    if margin := summary.get("margin"):
        lines.append(
            f"A margin of {margin['chosen']['margin_s'] / 60:g} min keeps "
            f"{margin['chosen']['connections_kept']:.1%} of connections under the assumed delays, "
            f"and costs {margin['cost_min_per_rider']:.1f} min a rider."
        )
        if (lost := margin["without"]["riders_served"] - margin["chosen"]["riders_served"]) > 0:
            lines.append(f"It also leaves out {lost} rider(s) who could be served with no margin.")
    return [*lines, *summary["warnings"]]


def _proof(search: Mapping[str, Any], *, labelled: bool) -> str:
    if search["status"] == "optimal":
        words = "No plan is better: this one is proven best."
    elif search["gap"] is None:
        words = f"The method '{search['method']}' proves nothing about how much better a plan could be."
    else:
        words = f"No plan is better than this by more than {max(search['gap'], 0.0001):.2%}."
    if search["stopped_by"] in _CUT_SHORT:
        words += f" {_CUT_SHORT[search['stopped_by']]} cut the search short, so another run may give another plan."
    label = "Runs to trains: " if search["direction"] == "to_station" else "Runs home: "
    return label * labelled + words
