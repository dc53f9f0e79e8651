"""Find the safety margin that keeps a wanted share of connections, and what it costs."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from railfeeder.analysis.blocks import build_blocks
from railfeeder.analysis.delays import DelayReplay, replay_delays
from railfeeder.analysis.figures import Margin, MarginTrial
from railfeeder.common.errors import NoPlanError
from railfeeder.config.planning import Reliability
from railfeeder.problem.figures import RiderTime, rider_times
from railfeeder.problem.instance import Instance
from railfeeder.problem.plan import Plan
from railfeeder.service.builder import InstanceBuilder
from railfeeder.service.inputs import Inputs

STEP_S = 30
MAX_MARGIN_S = 3600


def find_margin(inputs: Inputs, settings: Reliability, seed: int, solve: Callable[[Instance], Plan]) -> Margin:
    """Return the smallest margin tried whose plan keeps `settings.target` of its connections.

    The first plan has no margin. Simulating a plan shows how much earlier it would have to run to meet the target,
    which gives the next margin to solve for. The search ends when that margin has already been tried.

    Raises:
        NoPlanError: If a margin has no valid plan, or no margin meets the target.
    """
    target = settings.target
    assert target is not None
    trials: dict[int, MarginTrial] = {}
    times_by_margin: dict[int, dict[str, RiderTime]] = {}
    margin_s = 0
    while margin_s not in trials:
        instance = InstanceBuilder(replace(inputs, margin_s=margin_s)).instance()
        plan = solve(instance)
        if not plan.found:
            raise NoPlanError(f"No valid plan with a margin of {margin_s} s ({plan.status}). {plan.why or ''}")
        replayed = replay_delays(instance, build_blocks(instance, plan, inputs.duties), settings, seed)
        times = rider_times(instance, plan)
        times_by_margin[margin_s] = {party.demand: party for party in times}
        riders = sum(party.riders for party in times)
        total_s = sum(party.riders * (party.ride_s + party.wait_s) for party in times)
        trials[margin_s] = MarginTrial(
            margin_s=margin_s,
            connections_kept=_share_kept(replayed),
            riders_served=riders,
            mean_total_min=round(total_s / max(riders, 1) / 60, 2),
        )
        failed_s = [trial.margin_s for trial in trials.values() if trial.connections_kept < target]
        for candidate_s in range(max(failed_s, default=-STEP_S) + STEP_S, MAX_MARGIN_S + 1, STEP_S):
            if _share_kept(replayed, earlier_s=candidate_s - margin_s) >= target:
                margin_s = candidate_s
                break
    good = [trial for trial in trials.values() if trial.connections_kept >= target]
    if not good:
        raise NoPlanError(
            f"No margin up to {MAX_MARGIN_S // 60} min keeps {target:.1%} of connections. Lower reliability.target."
        )
    chosen = min(good, key=lambda trial: trial.margin_s)
    extra_min = _mean_extra_min(times_by_margin[chosen.margin_s], times_by_margin[0])
    return Margin(target=target, chosen=chosen, without=trials[0], cost_min_per_rider=extra_min)


def _share_kept(replayed: DelayReplay, earlier_s: int = 0) -> float:
    """A plan with no rides to a train misses no connection."""
    share = replayed.share_kept(earlier_s)
    return 1.0 if share is None else share


def _mean_extra_min(with_margin: Mapping[str, RiderTime], without: Mapping[str, RiderTime]) -> float:
    """Return the mean ride and wait that a margin adds, over the riders that both plans serve."""
    pairs = [(after, without[party_id]) for party_id, after in with_margin.items() if party_id in without]
    extra_s = sum(
        after.riders * (after.ride_s + after.wait_s - before.ride_s - before.wait_s) for after, before in pairs
    )
    riders = sum(after.riders for after, _ in pairs)
    return round(extra_s / max(riders, 1) / 60, 2)
