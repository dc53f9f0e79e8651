"""Build the summary of an outcome, or of a whole run of the workflow."""

import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import get_args

from railfeeder.analysis.changes import ChangeKind, ReplanChanges, ReplanFigures
from railfeeder.analysis.figures import Margin
from railfeeder.analysis.outcome import Outcome
from railfeeder.common.service_day import ServiceDay
from railfeeder.demand.phones.figures import COUNTS_USED
from railfeeder.export.duties import driverless_hours
from railfeeder.export.report.sheet_changes import sheet_changes
from railfeeder.export.summary.model import Count, DaySummary, PaidHours, RoundedDiagnostics, Summary
from railfeeder.export.summary.warnings import STAGES, collect_warnings
from railfeeder.io.stored import StageDiagnostics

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


def summarise_day(outcome: Outcome) -> DaySummary:
    """Return the outcome's figures, with the warnings that a planner should see beside them."""
    return DaySummary(
        date=outcome.date,
        timezone=outcome.timezone,
        simulated=outcome.simulated,
        modelled=outcome.simulation_flags["modelled"],
        rider_label=outcome.rider_label,
        demand_estimate=outcome.demand_estimate,
        calibrated=any(COUNTS_USED in diagnostics.facts for diagnostics in outcome.all_diagnostics["demand"]),
        **dict(outcome.figures),
        duty_hour_parts=_paid_hours(outcome),
        account=outcome.account,
        other_ways=outcome.other_ways,
        choice=outcome.choice,
        searches=[outcome.search],
        replan=_replan_figures(outcome.replan, outcome.day, len(sheet_changes(outcome))) if outcome.replan else None,
        flags=outcome.flags,
        warnings=collect_warnings(outcome),
    )


def _paid_hours(outcome: Outcome) -> PaidHours | None:
    if outcome.figures.drivers is None:
        return None
    return PaidHours(
        work=round(sum(duty.work_s for duty in outcome.duties) / 3600, 2),
        top_up=round(sum(duty.top_up_s for duty in outcome.duties) / 3600, 2),
        hired=round(driverless_hours(outcome), 2),
    )


def _replan_figures(replan: ReplanChanges, day: ServiceDay, sheets_changed: int) -> ReplanFigures:
    changes = replan.parties
    return ReplanFigures(
        now=None if replan.now_s is None else day.clock(replan.now_s),
        **{kind: sum(change.kind == kind for change in changes) for kind in get_args(ChangeKind)},
        promises_broken=sum(change.broken for change in changes),
        changed_bus=sum(change.changes_bus for change in changes),
        shifts_changed=len(replan.shifts),
        sheets_changed=sheets_changed,
        out_of_service=replan.out_of_service,
        drivers_off={
            name: None if from_s is None else day.clock(from_s) for name, from_s in replan.drivers_off.items()
        },
    )


def summarise_run(
    outcome: Outcome,
    name: str,
    seed: int,
    input_hashes: Mapping[str, str],
    roads: list[StageDiagnostics],
    margin: Margin | None,
    placeholder_rates: list[str],
    warnings: list[str],
) -> Summary:
    """Return the day's summary, with each stage's diagnostics and the seed, inputs and versions that made the plan."""
    all_diagnostics = outcome.all_diagnostics | {"roads": roads}
    day = summarise_day(outcome).model_copy(update={"warnings": warnings})
    return Summary(
        name=name,
        **dict(day),
        placeholder_rates=placeholder_rates,
        margin=margin,
        records=outcome.records,
        stages={
            stage: [_rounded_diagnostics(diagnostics) for diagnostics in all_diagnostics[stage]] for stage in STAGES
        },
        seed=seed,
        inputs=dict(input_hashes),
        versions={"python": platform.python_version(), **{package: version(package) for package in _PACKAGES}},
    )


def _rounded_diagnostics(diagnostics: StageDiagnostics) -> RoundedDiagnostics:
    return RoundedDiagnostics(
        what=diagnostics.what,
        read=_rounded(diagnostics.read),
        kept=_rounded(diagnostics.kept),
        dropped={reason: _rounded(count) for reason, count in diagnostics.dropped.items()},
        facts={fact: _rounded(count) for fact, count in diagnostics.facts.items()},
        notes=diagnostics.notes,
        warnings=diagnostics.warnings,
    )


def _rounded(count: float) -> Count:
    """Round to two decimals, and return a whole number as an int, so that JSON shows 12 and not 12.0."""
    rounded = round(float(count), 2)
    return int(rounded) if rounded.is_integer() else rounded
