"""The paper's three experiments, for any instance. Each writes `<name>.csv` and `<name>.png`. See docs/paper.md."""

from pathlib import Path
from typing import Protocol

from railfeeder.paper.experiments.fleet_methods import fleet_methods
from railfeeder.paper.experiments.ga_scaling import ga_scaling
from railfeeder.paper.experiments.synchronisation import synchronisation
from railfeeder.problem.instance import Instance


class Experiment(Protocol):
    """Writes an experiment's table and chart into `folder`. `seconds` limits each solve, not the whole experiment."""

    def __call__(self, instance: Instance, folder: Path, *, seconds: float, seed: int, workers: int | None) -> None: ...


EXPERIMENTS: dict[str, Experiment] = {
    "synchronisation": synchronisation,
    "fleet-methods": fleet_methods,
    "ga-scaling": ga_scaling,
}
"""By the names that the config's `PaperStudy` allows."""
