"""Raise the bound and improve the plan side by side, in rounds of like work, until they meet."""

import logging
from functools import partial
from itertools import count

import numpy as np

from railfeeder.solvers.anneal import HOT, WARM, Annealer
from railfeeder.solvers.columns import Columns, Network
from railfeeder.solvers.exact.dive import dive
from railfeeder.solvers.exact.generation import Generation
from railfeeder.solvers.exact.master import Master
from railfeeder.solvers.exact.pricing import slot_pricers
from railfeeder.solvers.exact.tree import Tree
from railfeeder.solvers.model import Route, Solution
from railfeeder.solvers.search import Outcome, Search

_log = logging.getLogger(__name__)
_WORK_A_STEP = 1_200
_MOST_STEPS = 300_000


def solve_exact(search: Search, start: Solution | None) -> Outcome:
    model = search.model
    points = len(model.points)
    annealer, network = Annealer(search), Network(model)
    seen: set[Route] = set()
    best = annealer.improve(start, steps=min(40 * points, 30_000), heat=HOT, seed=search.random_seed(0), seen=seen)
    columns = Columns.join([network.columns_of(best), network.columns(sorted(seen))]).distinct()
    prices_s = model.points["price_s"]
    penalty_s = 2 * max(columns.cost_s.max(initial=1_000), prices_s[np.isfinite(prices_s)].max(initial=0))
    generation = Generation(
        search, Master(search, network, penalty_s), slot_pricers(network, search.halt), parallel=True
    )
    generation.master.add(columns)
    tree = Tree(search, generation, best)
    proving, dives = tree.steps(), 0
    for round_ in count(1):
        steps = min(_MOST_STEPS, 10_000 + 50 * points * min(round_, 8))
        seed = search.random_seed(round_)
        if tree.priced and (dives < 2 or round_ % 3):
            side = Generation(search, generation.master.copy(), generation.pricers, parallel=False)
            task = partial(_dive_and_polish, annealer, side, steps, seed, noise=0.3 * (dives > 0))
            dives += 1
        else:
            task = partial(annealer.improve, tree.best, steps=steps, heat=HOT if round_ % 2 else WARM, seed=seed)
        found = search.start(task)
        end, was_priced = generation.work + _WORK_A_STEP * steps * (1 + tree.priced), tree.priced
        while generation.work < end and tree.bound_s < tree.target_s and tree.priced == was_priced:
            next(proving)
        if tree.bound_s < tree.target_s:
            _log.debug("round %d: waiting", round_)
            solution = found()
            _log.debug(
                "round %d: plan %.1f by %s, bound %.1f", round_, solution.value_s, task.func.__name__, tree.bound_s
            )
            tree.offer(solution)
            generation.master.add(network.columns_of(solution))
        if tree.bound_s >= tree.target_s:
            break
    return Outcome(tree.best if model.is_valid(tree.best) else None, tree.bound_s, "gap")


def _dive_and_polish(annealer: Annealer, generation: Generation, steps: int, seed: int, *, noise: float) -> Solution:
    rounded = dive(generation, np.random.default_rng(seed), noise)
    _log.debug("dive %.1f", rounded.value_s)
    return annealer.improve(rounded, steps=steps, heat=WARM, seed=seed)
