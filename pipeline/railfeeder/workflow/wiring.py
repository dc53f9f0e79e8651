"""What the rules are written with: `made_by` for an input, and `settings`, `code` and `files_by_name` for params.

The rules are the only account of the graph of stages. It is read back from them to tell which variants share a stage.
"""

import json
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from railfeeder.config.kept_defaults import apply_kept_defaults
from railfeeder.config.load import Project
from railfeeder.config.model import BoardStudy, Config
from railfeeder.operations.promise_file.reading import PROMISES_FILE, read_promises
from railfeeder.workflow.fingerprints import code_hash, first_hash, paths_in, text_hash
from railfeeder.workflow.receipts import edition

Wildcards = Mapping[str, str]
Part = type[BaseModel] | Callable[[Config], object]
"""A model of some of a section's keys, or a function that works a value out from the config. A path in it is hashed."""

SPARE_RUNTIME_MIN = 120
"""For all that a job does besides searching. The Slurm profile gives the same to a job with no search."""
SEARCH_OVERRUN = 1.25
"""A search looks at the clock only between its steps."""

OPTIONAL_STAGES: dict[str, Callable[[Config], bool]] = {
    "homes": lambda config: bool(config.demand.simulate or config.demand.records or config.demand.zones),
    "simulate": lambda config: config.demand.simulate is not None,
    "records": lambda config: bool(config.demand.simulate or config.demand.records),
    "trips": lambda config: bool(config.demand.simulate or config.demand.records),
    "margin": lambda config: config.reliability.target is not None,
}
"""Whether a config uses the stage. Where it does not, the stage's files are left out of other rules' inputs."""


@dataclass(frozen=True)
class Earlier:
    """The output folder that a replan starts from, and the time of day."""

    folder: Path
    now_s: int | None

    @property
    def promises(self) -> Path:
        return self.folder / PROMISES_FILE


class Wiring:
    """A variant's files lie under its own prefix, the wildcard `at`, which is empty for the config itself.

    A variant has no files of its own for a stage that an earlier one runs with the same settings and inputs.
    """

    def __init__(self, project: Project, get_rule: Callable[[str], Any], earlier: Earlier | None = None) -> None:
        """A replan is of the config itself, so with `earlier` there are no variants and no studies."""
        self.earlier = earlier
        self.migration_notes = project.migration_notes
        if earlier:
            project.config.require_whole_day("A replan")
            reliability = project.config.reliability.model_copy(update={"target": None})
            plain: dict[str, Any] = {"reliability": reliability, "live": None, "studies": []}
            as_promised = apply_kept_defaults(project.config, read_promises(earlier.promises).content.defaults)
            project = Project(as_promised.model_copy(update=plain), {}, {})
        self.config = project.config
        self.sweep = {f"variants/fleet-{vehicles}x{seats}/": own for (vehicles, seats), own in project.sweep.items()}
        names = list(dict.fromkeys(name for name, _ in project.scenarios))
        self.scenarios = {
            f"variants/scenario-{names.index(name) + 1}-draw-{draw}/": (name, draw) for name, draw in project.scenarios
        }
        self.configs = {
            "": project.config,
            **self.sweep,
            **{at: project.scenarios[key] for at, key in self.scenarios.items()},
        }
        self._get_rule = get_rule
        self._identity = cache(self._find_identity)

    def made_by(self, output: Any, *, variants: Iterable[str] | None = None) -> "MadeBy":
        """Take another rule's output, such as `rules.roads.output.network`, for the job's own variant or for these."""
        return MadeBy(self, output.rule.name, str(output), None if variants is None else tuple(variants))

    def settings(self, *keys: str, **parts: Part) -> "SettingsParam":
        """Name all that a stage may know of the config: whole top-level keys, and parts by name.

        A setting that is not named can neither steer the stage nor make it run again.
        """
        return SettingsParam(self, keys, parts)

    def runtime(self, searches: int) -> Callable[[Wildcards], str]:
        """Return a cluster's time limit for a job that may search this many times for `solver.seconds`."""

        def limit(wildcards: Wildcards) -> str:
            search_s = searches * self.configs[wildcards.get("at", "")].solver.seconds
            return f"{SPARE_RUNTIME_MIN + math.ceil(search_s * SEARCH_OVERRUN / 60)}m"

        return limit

    def user_files(self) -> list[Path]:
        """Return every file that any job may read."""
        own = [path for config in self.configs.values() for path in paths_in(config.model_dump())]
        return list(dict.fromkeys([*own, *([self.earlier.promises] if self.earlier else [])]))

    def studies(self) -> list[str]:
        """Return the studies that the config asks for, in the report's order."""
        comparisons = [name for name, variants in (("sweep", self.sweep), ("scenarios", self.scenarios)) if variants]
        listed = list(dict.fromkeys(self.config.studies))
        first = [name for name in get_args(BoardStudy) if name in listed]
        later = [name for name in listed if name not in first]
        return [*first, *comparisons, *(["live"] if self.config.live else []), *later]

    def live_days(self) -> list[str]:
        """Name the days of the live study: that known ahead, that by `booked_at`, and then one for each notice."""
        notices = sorted(set(self.config.live.notice_min), reverse=True) if self.config.live else []
        return ["known", "booked", *map(_plain, notices)]

    def factors(self) -> list[str]:
        """Name the multiples of the demand that the fixed route is tried at."""
        return list(dict.fromkeys(map(_plain, self.config.fixed_route.all_factors)))

    def files(self, at: str, stage: str, pattern: str, wildcards: Wildcards) -> list[str]:
        """Return a stage's files for a variant, with one for each shard that `wildcards` leaves open."""
        config = self.configs[at]
        if not _uses(config, stage):
            return []
        owner = next(other for other in self.configs if self._identity(other, stage) == self._identity(at, stage))
        names = (
            pattern.format_map({"shard": shard, **dict(wildcards.items()), "at": owner})
            for shard in range(config.demand.shards)
        )
        return list(dict.fromkeys(names))

    def _find_identity(self, at: str, stage: str) -> str:
        """Hash a stage's settings and those of every stage before it."""
        if not _uses(self.configs[at], stage):
            return ""
        rule = self._get_rule(stage)
        # Snakemake wraps an input function that carries flags.
        inputs = [getattr(item, "callable", None) or item for item in rule.input]
        if any(isinstance(item, str) and "{at" in item for item in inputs):
            raise ValueError(f"Rule {stage} must take a variant's files through made_by, or it cannot be shared.")
        upstream = [self._identity(at, item.stage) for item in inputs if isinstance(item, MadeBy)]
        return text_hash(json.dumps([rule.params.settings.values(self.configs[at]), *upstream], default=str))


def _plain(number: float) -> str:
    return f"{number:f}".rstrip("0").rstrip(".")


def _uses(config: Config, stage: str) -> bool:
    return stage not in OPTIONAL_STAGES or OPTIONAL_STAGES[stage](config)


@dataclass(frozen=True, eq=False)
class MadeBy:
    """An input function that is also an edge of the graph."""

    wiring: Wiring
    stage: str
    pattern: str
    variants: tuple[str, ...] | None

    def __call__(self, wildcards: Wildcards) -> list[str]:
        variants = (wildcards.get("at", ""),) if self.variants is None else self.variants
        return [path for at in variants for path in self.wiring.files(at, self.stage, self.pattern, wildcards)]


@dataclass(frozen=True, eq=False)
class SettingsParam:
    """A params function that gives JSON of a stage's settings, and of the hash of each file that they name."""

    wiring: Wiring
    keys: tuple[str, ...]
    parts: Mapping[str, Part]

    def __call__(self, wildcards: Wildcards) -> str:
        config = self.wiring.configs[wildcards.get("at", "")]
        values = self.values(config)
        paths = list(paths_in([config.model_dump(include=self._included(config)), values]))
        return json.dumps(
            {"values": values, "file_hashes": {str(path): first_hash(path) for path in paths}}, default=str
        )

    def values(self, config: Config) -> dict[str, object]:
        """Return what the stage's `Settings` are made from."""
        worked_out = {name: part(config) for name, part in self.parts.items() if not isinstance(part, type)}
        return config.model_dump(mode="json", include=self._included(config)) | worked_out

    def _included(self, config: Config) -> dict[str, Any]:
        included: dict[str, Any] = dict.fromkeys(self.keys, True)
        for key, part in self.parts.items():
            if isinstance(part, type) and issubclass(part, BaseModel):
                fields = set(part.model_fields)
                included[key] = {"__all__": fields} if isinstance(getattr(config, key), list) else fields
        return included


def code(stage: str) -> Callable[[Wildcards], str]:
    """Return a params function for the hash of a stage's code, and for the edition of the job's files."""
    return lambda wildcards: f"{code_hash(stage)} {edition(stage, dict(wildcards.items()))}"


def files_by_name(wildcards: Wildcards, input: Any, output: Any) -> str:  # noqa: A002 (Snakemake passes it by name)
    """Give a job its files as JSON, since a shell command's `{input}` loses their names."""
    inputs = {name: [files] if isinstance(files, str) else list(files) for name, files in input.items()}
    return json.dumps({"inputs": inputs, "outputs": dict(output.items()), "wildcards": dict(wildcards.items())})


def input_hashes(config: Config, folder: Path) -> dict[str, str]:
    """Hash the user's files, each named as the config names it if it lies in the config's `folder`."""
    return {
        str(path.relative_to(folder)) if path.is_relative_to(folder) else path.name: first_hash(path)
        for path in paths_in(config.model_dump())
    }
