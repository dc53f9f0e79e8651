"""Which folder each stage's files are in, for the config and each of its variants, and what each job is told."""

import json
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from railfeeder.config.load import Project
from railfeeder.config.model import Config
from railfeeder.workflow.fingerprints import code_hash, file_hash, paths_in, text_hash
from railfeeder.workflow.stages.settings import STAGES

Wildcards = Any


def uses(config: Config, stage: str) -> bool:
    return {
        "simulate": config.demand.simulate is not None,
        "records": bool(config.demand.simulate or config.demand.records),
        "trips": bool(config.demand.simulate or config.demand.records),
        "margin": config.reliability.target is not None,
    }.get(stage, True)


class Wiring:
    """A variant's files lie under its own prefix, the wildcard `at`, which is empty for the config itself.

    A variant has no files of its own for a stage that an earlier one runs with the same settings and inputs.
    """

    def __init__(self, project: Project) -> None:
        self.config = project.config
        self.sweep = {f"variants/fleet-{vehicles}x{seats}/": own for (vehicles, seats), own in project.sweep.items()}
        names = list(project.config.scenarios)
        self.scenarios = {
            f"variants/scenario-{names.index(name) + 1}-draw-{draw}/": (name, draw) for name, draw in project.scenarios
        }
        self.configs = {
            "": project.config,
            **self.sweep,
            **{at: project.scenarios[key] for at, key in self.scenarios.items()},
        }
        self._key = cache(self._identity)

    def _identity(self, at: str, stage: str) -> str:
        if not uses(self.configs[at], stage):
            return ""
        settings = STAGES[stage].settings.model_validate(self.configs[at]).model_dump_json()
        return text_hash(repr([settings, *(self._key(at, other) for other in STAGES[stage].upstream)]))

    def files(self, at: str, stage: str, pattern: str) -> list[str]:
        """Return a stage's files for a variant: none if it is not used, and one for each direction or shard."""
        config = self.configs[at]
        if not uses(config, stage):
            return []
        owner = next(other for other in self.configs if self._key(other, stage) == self._key(at, stage))
        directions = ("", "-evening") if config.service.changeover is not None else ("",)
        names = (pattern.format(both=both, shard=shard) for both in directions for shard in range(config.demand.shards))
        return [owner + name for name in dict.fromkeys(names)]

    def made_by(self, stage: str, *patterns: str) -> Callable[[Wildcards], list[str]]:
        """Return an input function. `{both}` and `{shard}` stand for all; `{evening}` is the job's own."""

        def inputs(wildcards: Wildcards) -> list[str]:
            own = (pattern.replace("{evening}", wildcards.get("evening", "")) for pattern in patterns)
            return [path for pattern in own for path in self.files(wildcards.get("at", ""), stage, pattern)]

        return inputs

    def order(self, stage: str, **extra: object) -> Callable[[Wildcards], str]:
        """Return a params function for all that a job depends on besides its inputs, so that a change reruns it."""

        def params(wildcards: Wildcards) -> str:
            config = self.configs[wildcards.get("at", "")]
            settings = STAGES[stage].settings.model_validate(config)
            own = {"simulated": config.demand.simulate is not None} if stage == "demand" else {}
            order = {
                "settings": settings.model_dump(mode="json"),
                "extra": {**dict(wildcards.items()), **own, **extra},
                "files": [file_hash(path) for path in paths_in(settings.model_dump())],
                "code": code_hash(stage),
            }
            return json.dumps(order)

        return params

    def input_hashes(self, folder: Path) -> dict[str, str]:
        """Name each input file as the config does, where it lies beside the config."""
        paths = paths_in(self.config.model_dump())
        return {
            str(path.relative_to(folder)) if path.is_relative_to(folder) else path.name: file_hash(path)
            for path in paths
        }

    def outcomes(self, variants: dict[str, Any]) -> list[str]:
        return [path for at in variants for path in self.files(at, "outcome", "work/outcome.json")]

    def instances(self, variants: dict[str, Any]) -> list[str]:
        return [path for at in variants for path in self.files(at, "instance", "instance{both}.json")]

    def fleets(self) -> list[dict[str, Any]]:
        """Say which files belong to each point of the sweep."""
        return [
            {**own.fleet.model_dump(), "outcome": self.outcomes({at: own})[0], "instances": self.instances({at: own})}
            for at, own in self.sweep.items()
        ]

    def draws(self) -> list[tuple[str, str]]:
        """Pair each scenario's name with the outcome of each of its draws."""
        return list(zip((name for name, _ in self.scenarios.values()), self.outcomes(self.scenarios), strict=True))
