"""The paper's three experiments, for any instance. Each writes `<name>.csv` and `<name>.png`. See docs/paper.md."""

from pathlib import Path
from typing import NamedTuple, Protocol

from railfeeder.analysis.studies.fleet_methods import fleet_methods
from railfeeder.analysis.studies.ga_scaling import ga_scaling
from railfeeder.analysis.studies.synchronisation import synchronisation
from railfeeder.problem.instance import Instance


class Experiment(Protocol):
    """`seconds` limits each of a study's solves, not the whole."""

    def __call__(self, instance: Instance, folder: Path, *, seconds: float, seed: int, workers: int | None) -> None: ...


class Study(NamedTuple):
    """An experiment, and its heading in the report."""

    title: str
    run: Experiment


STUDIES: dict[str, Study] = {
    "synchronisation": Study("Meeting the trains, against not doing so", synchronisation),
    "fleet-methods": Study("Fleet sizes and methods", fleet_methods),
    "ga-scaling": Study("The distributed GA against the standard one", ga_scaling),
}
"""By the names that the config's `PaperStudy` allows."""
