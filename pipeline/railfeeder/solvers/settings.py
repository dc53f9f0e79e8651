"""The methods' names and the genetic algorithm's settings. Importing this module loads no solver."""

from dataclasses import dataclass

from railfeeder.common.errors import InputError

METHODS = ("exact", "ga", "standard-ga", "mip")


@dataclass(frozen=True)
class GaSettings:
    """The genetic algorithm's parameters. The first four defaults are the paper's.

    Attributes:
        generations: The most generations before a population's runs are first fitted to the fleet.
        population: The number of chromosomes for each train.
        crossover_rate: The chance that a child has two parents.
        mutation_rate: The chance that a child mutates.
        stall_generations: A population stops after this many generations with no better chromosome, or after fewer if
            its train has under about 25 parties.
        local_search: Whether to anneal the finished plan, which the paper does not do.

    Raises:
        InputError: If a value is out of range.

    Example:
        `solve(instance, method="ga", ga=GaSettings(population=80, local_search=False))`
    """

    generations: int = 500
    population: int = 40
    crossover_rate: float = 0.7
    mutation_rate: float = 0.1
    stall_generations: int = 150
    local_search: bool = True

    def __post_init__(self) -> None:
        for name, least, most in (
            ("generations", 1, 1_000_000),
            ("population", 2, 10_000),
            ("crossover_rate", 0, 1),
            ("mutation_rate", 0, 1),
            ("stall_generations", 1, 1_000_000),
        ):
            if not least <= getattr(self, name) <= most:
                raise InputError(f"{name}: {getattr(self, name)} is out of range. Give a value from {least} to {most}.")
