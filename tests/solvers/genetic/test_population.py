import math

import numpy as np

from railfeeder.solvers import GaSettings
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.genetic.groups import Group
from railfeeder.solvers.genetic.population import Population
from railfeeder.solvers.genetic.run_pool import RunPool
from railfeeder.solvers.model import Model
from railfeeder.solvers.partitioning.flow import BusFlow
from support.small_cases import town


def elite_after(generations, **rates):
    """Evolve one niche of 24 points, and return its best chromosome's points and cost."""
    model = Model(town(0, 24, 8, trains=1))
    context, flow = SolveContext(model, deadline=math.inf, gap=0, seed=0, workers=1), BusFlow(model)
    group = Group(np.arange(len(model.slots)), np.arange(24), (8,))
    population = Population(context, flow, GaSettings(**rates), group, 0)
    population.evolve(RunPool(context, flow, np.zeros(24, np.bool_)).prices(), generations)
    runs = population.elite_runs()
    return sorted(runs.points[runs.points >= 0].tolist()), runs.cost_s.sum()


def test_crossover_and_mutation_each_improve_on_the_first_generation_and_serve_every_point_once():
    _, first_s = elite_after(0)
    assert elite_after(60, crossover_rate=0, mutation_rate=0)[1] == first_s
    for rates in ({"mutation_rate": 0}, {"crossover_rate": 0}):
        points, cost_s = elite_after(60, **rates)
        assert points == list(range(24))
        assert cost_s < 0.98 * first_s
