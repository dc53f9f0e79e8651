"""The choices a caller makes. Importing this loads no solver."""

from dataclasses import dataclass

from railfeeder.common.errors import InputError

METHODS = ("exact", "ga", "standard-ga", "mip")


@dataclass(frozen=True)
class GaSettings:
    """The genetic algorithm's parameters. The first four defaults are the paper's.

    A population stops after `stall_generations` with no better chromosome. `local_search` is our addition: it anneals
    the finished plan.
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
