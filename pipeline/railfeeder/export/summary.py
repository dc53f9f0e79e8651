"""`summary.json`: the figures, the account of every stage, and what it takes to run again."""

import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from railfeeder.analysis.outcome import Outcome
from railfeeder.io.stored import Tally

_PACKAGES = (
    "railfeeder",
    "snakemake",
    "numpy",
    "scipy",
    "numba",
    "highspy",
    "osmium",
    "osmnx",
    "scikit-learn",
    "duckdb",
)
_FLOW = ("trains", "roads", "demand", "matrices")
SHOWN_FLAGS = 3


def figures_of(outcome: Outcome) -> dict[str, Any]:
    flags = outcome.flags
    if len(flags) > SHOWN_FLAGS:
        flags = [f"{len(flags)} flags on duties and bays are in the report and in summary.json."]
    warnings = [warning for tally in outcome.tallies["demand"] for warning in tally.warnings]
    unread = sum(party.reason == "bad_row" for party in outcome.parties)
    return {
        "date": outcome.date.isoformat(),
        "timezone": outcome.timezone,
        "simulated": outcome.simulated,
        **outcome.figures,
        "searches": [search._asdict() for search in outcome.searches],
        "flags": outcome.flags,
        "warnings": [
            *warnings,
            *[f"{unread} booking(s) could not be read: riders.csv names the rows."] * bool(unread),
            *flags,
        ],
    }


def build_summary(
    outcome: Outcome,
    name: str,
    seed: int,
    hashes: Mapping[str, str],
    roads: list[Tally],
    margin: Mapping[str, Any] | None,
) -> dict[str, Any]:
    tallies = outcome.tallies | {"roads": roads}
    return {
        "name": name,
        **figures_of(outcome),
        "margin": margin,
        "stages": {stage: [_tidy(tally.model_dump()) for tally in tallies[stage]] for stage in _FLOW},
        "seed": seed,
        "inputs": dict(hashes),
        "versions": {"python": platform.python_version(), **{package: version(package) for package in _PACKAGES}},
    }


def _tidy(value: Any) -> Any:
    """Write whole counts as whole numbers. Trips shared between trains are fractions."""
    if isinstance(value, dict):
        return {key: _tidy(item) for key, item in value.items()}
    if isinstance(value, float):
        return int(round(value, 2)) if round(value, 2).is_integer() else round(value, 2)
    return value
