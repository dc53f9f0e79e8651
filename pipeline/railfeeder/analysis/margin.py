"""Find the safety margin that keeps a wanted share of connections, and what it costs."""

from collections.abc import Callable
from dataclasses import replace

from railfeeder.analysis.blocks import build_blocks
from railfeeder.analysis.delays import replay_delays
from railfeeder.analysis.figures import Margin, MarginTrial
from railfeeder.common.errors import NoPlanError
from railfeeder.config.planning import Reliability
from railfeeder.problem.figures import RiderTime, rider_times
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs

STEP_S = 30
MOST_S = 3600


def find_margin(inputs: Inputs, settings: Reliability, seed: int, solve: Callable[[Instance], Plan]) -> Margin:
    """Each replay says how much earlier its plan would have to be, which gives the next margin to solve for."""
    assert settings.target is not None
    trials: dict[int, MarginTrial] = {}
    rows: dict[int, dict[str, RiderTime]] = {}
    margin_s = 0
    while margin_s not in trials:
        instance = InstanceBuilder(replace(inputs, margin_s=margin_s)).instance()
        plan = solve(instance)
        if not plan.found:
            raise NoPlanError(f"No valid plan with a margin of {margin_s} s ({plan.status}). {plan.why or ''}")
        replayed = replay_delays(instance, build_blocks(instance, plan, inputs.duties), settings, seed)
        times = rider_times(instance, plan)
        rows[margin_s] = {row.demand: row for row in times}
        riders, kept = sum(row.riders for row in times), replayed.kept()
        mean_min = sum(row.riders * (row.ride_s + row.wait_s) for row in times) / max(riders, 1) / 60
        trials[margin_s] = MarginTrial(
            margin_s=margin_s,
            connections_kept=1.0 if kept is None else kept,
            riders_served=riders,
            mean_total_min=round(mean_min, 2),
        )
        failed_s = [trial.margin_s for trial in trials.values() if trial.connections_kept < settings.target]
        options_s = range(max(failed_s, default=-STEP_S) + STEP_S, MOST_S + 1, STEP_S)
        enough_s = (
            own_s for own_s in options_s if kept is None or (replayed.kept(own_s - margin_s) or 0) >= settings.target
        )
        margin_s = next(enough_s, margin_s)
    good = [trial for trial in trials.values() if trial.connections_kept >= settings.target]
    if not good:
        raise NoPlanError(
            f"No margin up to {MOST_S // 60} min keeps {settings.target:.1%} of connections. Lower reliability.target."
        )
    chosen = min(good, key=lambda trial: trial.margin_s)
    pairs = [(row, rows[0][name]) for name, row in rows[chosen.margin_s].items() if name in rows[0]]
    extra_s = sum(row.riders * (row.ride_s + row.wait_s - was.ride_s - was.wait_s) for row, was in pairs)
    cost_min = round(extra_s / max(sum(row.riders for row, _ in pairs), 1) / 60, 2)
    return Margin(target=settings.target, chosen=chosen, without=trials[0], cost_min_per_rider=cost_min)
