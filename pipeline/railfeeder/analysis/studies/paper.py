"""The paper's three experiments, for any instance. Each writes `<name>.csv` and `<name>.png`. See docs/paper.md."""

from pathlib import Path
from typing import Protocol

from railfeeder.analysis.studies.fleet_methods import fleet_methods
from railfeeder.analysis.studies.ga_scaling import ga_scaling
from railfeeder.analysis.studies.synchronisation import synchronisation
from railfeeder.problem.instance import Instance


class Study(Protocol):
    """`seconds` limits each of a study's solves, not the whole."""

    def __call__(self, instance: Instance, folder: Path, *, seconds: float, seed: int, workers: int | None) -> None: ...


STUDIES: dict[str, Study] = {
    "synchronisation": synchronisation,
    "fleet-methods": fleet_methods,
    "ga-scaling": ga_scaling,
}
