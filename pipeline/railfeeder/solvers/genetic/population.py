"""One group's population: evolve it until it stops improving, and collect the routes that it held."""

import numpy as np

from railfeeder.solvers.arrays import NONE, Array
from railfeeder.solvers.context import SolveContext
from railfeeder.solvers.genetic.chromosomes import ROUTE, Chromosomes, FitnessPrices, ScratchArrays
from railfeeder.solvers.genetic.groups import Group
from railfeeder.solvers.genetic.operators import Breeding, breed
from railfeeder.solvers.genetic.variants import distinct_rows, one_way_runs
from railfeeder.solvers.kernel.halves import HALF
from railfeeder.solvers.partitioning.columns import Columns
from railfeeder.solvers.partitioning.flow import BusFlow
from railfeeder.solvers.settings import GaSettings

_GENERATIONS_BETWEEN_SAMPLES = 10
_REBUILT_SHARE = 0.3


class Population:
    """The chromosomes of one group. Its random draws depend only on the seed and its `number`."""

    def __init__(self, context: SolveContext, flow: BusFlow, settings: GaSettings, group: Group, number: int) -> None:
        self._context, self._flow, self._group = context, flow, group
        self._random = np.random.default_rng(context.random_seed(2, number))
        # A niche needs an elite and a child.
        niches = group.route_limits[-(settings.population // 2) :]
        route_limits = np.resize(np.array(niches, np.int64), settings.population)
        self._breeding = Breeding(
            group.points, route_limits, float(settings.crossover_rate), float(settings.mutation_rate)
        )
        self._width = min(context.model.max_route_visits, len(group.points))
        self._chromosomes = self._empty_generation()
        # A group of a few points has few chromosomes to try, and a city has hundreds of such groups.
        self._stall_generations = min(settings.stall_generations, 2 + len(group.points) ** 2 // 4)

    def evolve(self, prices: FitnessPrices, most_generations: int) -> tuple[Columns, int]:
        """Breed at these prices. Return the runs that were met, and the last generation that improved."""
        context, model = self._context, self._context.model
        slots_s = np.full_like(prices.slots_s, np.inf)
        slots_s[:, self._group.slots] = prices.slots_s[:, self._group.slots]
        prices = prices._replace(slots_s=slots_s)
        children = self._empty_generation()
        work = ScratchArrays(
            status=np.zeros(len(model.points), np.int8),
            visits=np.zeros(self._width, np.int32),
            insertion=np.zeros(1, ROUTE),
            schedule=np.zeros(1, ROUTE),
            half=np.zeros(1, HALF),
        )
        self._prepare_for_new_prices()
        samples = []
        generation = last_improved = count = 0  # The first call breeds nothing, so the first generation is sampled too.
        while True:
            seed = int(self._random.integers(2**32))
            improved = breed(
                model.arrays, prices, self._breeding, self._chromosomes, children, work, count, seed, context.halt
            )
            context.raise_if_stopped()
            samples.append(self._routes(np.arange(len(children.routes))))
            if improved:
                last_improved = generation + improved
            generation += count
            last_generation = min(most_generations, last_improved + self._stall_generations)
            if generation >= last_generation:
                return self._as_columns(np.concatenate(samples)), last_improved
            count = min(_GENERATIONS_BETWEEN_SAMPLES, last_generation - generation)

    def elite_runs(self) -> Columns:
        """Return the runs of the fittest chromosome in each niche."""
        ranked = np.argsort(self._chromosomes.fitness_s, kind="stable")
        first_of_each_niche = np.unique(self._breeding.route_limits[ranked], return_index=True)[1]
        return self._as_columns(self._routes(ranked[first_of_each_niche]))

    def _prepare_for_new_prices(self) -> None:
        """Have `breed` evaluate every chromosome again, and build some afresh, as a converged population adapts slowly.

        Each niche's first chromosome is its elite, and comes early in the arrays, so the last ones are replaced.
        """
        size = len(self._chromosomes.routes)
        self._chromosomes.routes["length"][size - int(_REBUILT_SHARE * size) :] = 0
        self._chromosomes.fitness_s[:] = np.inf

    def _empty_generation(self) -> Chromosomes:
        shape = (len(self._breeding.route_limits), max(self._group.route_limits))
        return Chromosomes(np.zeros(shape, ROUTE), np.zeros((*shape, self._width), np.int32), np.zeros(shape[0]))

    def _routes(self, chosen: Array) -> Array:
        """Return a row for each route of these chromosomes: vehicle type, slot, end, and visits padded with NONE."""
        routes, visits = self._chromosomes.routes[chosen], self._chromosomes.visits[chosen]
        used = routes["length"] > 0
        routes, visits = routes[used], visits[used]
        visits[np.arange(self._width) >= routes["length"][:, None]] = NONE
        return np.column_stack([routes["vehicle_type"], routes["slot"], routes["end"], visits]).astype(np.int32)

    def _as_columns(self, rows: Array) -> Columns:
        rows = distinct_rows(rows)
        vehicle_types, slots, ends = rows[:, :3].T
        return one_way_runs(self._flow, vehicle_types, slots, rows[:, 3:], ends)
