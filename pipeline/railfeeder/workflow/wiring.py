"""The input and params functions that the rules are written with.

A *variant* is a config that the workflow plans: the user's, or one that a date, a sweep or a scenario derives from it.
Its files start with its prefix, the wildcard `{variant}`, which is empty for the user's config. Variants share a job
where its settings and all those before it are equal, which is worked out from the rules themselves.
"""

import json
import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from railfeeder.config.kept_defaults import apply_kept_defaults
from railfeeder.config.load import Project
from railfeeder.config.model import BoardStudy, Config
from railfeeder.operations.promise_file.reading import PROMISES_FILE, read_promises
from railfeeder.workflow.checksums import initial_state, member_files, paths_in, text_checksum

Wildcards = Mapping[str, str]
SettingsPart = type[BaseModel] | tuple[type[BaseModel], ...] | Callable[[Config], object]
"""Either models whose fields select keys of a config section, or a function that derives a value from the config."""

SPARE_RUNTIME_MIN = 120
"""For all that a job does besides searching. The Slurm profile gives the same to a job with no search."""
SEARCH_OVERRUN = 1.25
"""A search looks at the clock only between its steps."""
MOST_SOLVER_THREADS = 8

OPTIONAL_RULES: dict[str, Callable[[Config], bool]] = {
    "simulate": lambda config: config.demand.simulate is not None,
    "records": lambda config: config.demand.has_records,
    "trips": lambda config: config.demand.has_records,
    "choose": lambda config: config.demand.chooses,
    "margin": lambda config: config.reliability.target is not None,
    "solve_part": lambda config: config.solver.parts > 1,
}
"""Whether a config uses the rule. If it does not, `made_by` gives no files for that rule."""


@dataclass(frozen=True)
class EarlierPlan:
    """The output folder that a replan starts from, and the time of day."""

    folder: Path
    now_s: int | None

    @property
    def promises(self) -> Path:
        return self.folder / PROMISES_FILE


class Wiring:
    """Connects the rules to a project's variants.

    Attributes:
        config: The user's config.
        configs: Every variant, by its prefix.
        dates: With `dates`, the config of each, by prefix. The user's config is then not planned itself.
        sweep: The sweep's variants, by prefix.
        scenarios: The name and draw of each scenario's variant, by prefix.
        earlier: The plan that a replan starts from. A replan has no other variants, and no studies.
        given_plan: Another solver's plan, which takes the place of the config's own search.
    """

    def __init__(
        self,
        project: Project,
        get_rule: Callable[[str], Any],
        earlier: EarlierPlan | None = None,
        given_plan: Path | None = None,
    ) -> None:
        self.earlier = earlier
        self.given_plan = given_plan
        self.migration_notes = project.migration_notes
        if earlier:
            project = Project(_replan_config(project.config, earlier), {}, {})
        self.config = project.config
        self.dates = {f"{date}/": self.config.on(date) for date in self.config.all_dates if not self.config.date}
        self.sweep = {
            f"variants/fleet-{vehicles}x{seats}/": config for (vehicles, seats), config in project.sweep.items()
        }
        names = list(dict.fromkeys(name for name, _ in project.scenarios))
        self.scenarios = {
            f"variants/scenario-{names.index(name) + 1}-draw-{draw}/": (name, draw) for name, draw in project.scenarios
        }
        scenario_configs = {prefix: project.scenarios[key] for prefix, key in self.scenarios.items()}
        self.configs = {"": project.config, **self.dates, **self.sweep, **scenario_configs}
        self._get_rule = get_rule
        self._job_key = cache(self._compute_job_key)

    def config_for(self, wildcards: Wildcards) -> Config:
        return self.configs[wildcards.get("variant", "")]

    def offered_fleet(self, config: Config) -> dict[str, Any]:
        """Return the fleet by which riders choose. A sweep compares fleets on one demand, so its variants share one."""
        is_swept = any(config is variant for variant in self.sweep.values())
        return (self.config if is_swept else config).fleet.model_dump(mode="json")

    def user_files(self, *keys: str) -> Callable[[Wildcards], list[str]]:
        """Return an input function for the files that these config keys name, such as `demand.bookings`."""

        def files(wildcards: Wildcards) -> list[str]:
            config = self.config_for(wildcards).model_dump()
            return declarable_files(paths_in([_value_at(config, key) for key in keys]))

        return files

    def made_by(self, output: Any, *, variants: Iterable[str] | None = None) -> "RuleOutput":
        """Return an input function for another rule's output, for the job's variant or else for all of `variants`."""
        return RuleOutput(self, output.rule.name, str(output), None if variants is None else tuple(variants))

    def settings(self, *keys: str, **parts: SettingsPart) -> "SettingsParam":
        """Return a params function for all that a stage may know of the config: whole top-level keys, and parts.

        A setting that is not named can neither steer the stage nor make it run again.
        """
        return SettingsParam(self, keys, parts)

    def solver_threads(self, wildcards: Wildcards) -> int:
        """Give one thread to each variant of a study, so that they solve side by side."""
        prefix = wildcards["variant"]
        return 1 if prefix in self.sweep or prefix in self.scenarios else MOST_SOLVER_THREADS

    def runtime(self, searches: int) -> Callable[[Wildcards], str]:
        """Return a function for a cluster's time limit, for a job that may search this often for `solver.seconds`."""

        def limit(wildcards: Wildcards) -> str:
            search_s = searches * self.config_for(wildcards).solver.seconds
            return f"{SPARE_RUNTIME_MIN + math.ceil(search_s * SEARCH_OVERRUN / 60)}m"

        return limit

    def all_user_files(self) -> list[Path]:
        """Return every path that any variant names."""
        paths = [path for config in self.configs.values() for path in paths_in(config.model_dump())]
        if self.earlier:
            paths.append(self.earlier.promises)
        if self.given_plan:
            paths.append(self.given_plan)
        return list(dict.fromkeys(paths))

    def studies(self) -> list[str]:
        """Return the studies that the config asks for, in the report's order."""
        for_board = [name for name in get_args(BoardStudy) if name in self.config.studies]
        by_key = {"sweep": self.sweep, "scenarios": self.scenarios, "live": self.config.live}
        return list(dict.fromkeys([*for_board, *(name for name in by_key if by_key[name]), *self.config.studies]))

    def live_days(self) -> list[str]:
        """Name the days of the live study: the day known ahead, the day by `booked_at`, and one for each notice."""
        notices_min = sorted(set(self.config.live.notice_min), reverse=True) if self.config.live else []
        return ["known", "booked", *map(_number_in_name, notices_min)]

    def demand_factors(self) -> list[str]:
        """Name the multiples of the demand that the fixed route is tried at."""
        return list(dict.fromkeys(map(_number_in_name, self.config.fixed_route.all_factors)))

    def case_factors(self) -> list[str]:
        """Name the multiples of each kind of day's demand that the case plans. The lowest is for dear fares."""
        case = self.config.case
        return list(dict.fromkeys(map(_number_in_name, sorted([case.low / 2, case.low, 1, case.high]))))

    def output_files(self, prefix: str, rule: str, pattern: str, wildcards: Wildcards) -> list[str]:
        """Return a rule's output from the first variant that has the same job: a file for each shard or part."""
        config = self.configs[prefix]
        if not _uses_rule(config, rule):
            return []
        key = self._job_key(prefix, rule)
        owner = next(other for other in self.configs if self._job_key(other, rule) == key)
        values = {**dict(wildcards.items()), "variant": owner}
        pieces = product(range(config.demand.shards), range(1, config.solver.parts + 1))
        names = (pattern.format_map({"shard": shard, "part": part, **values}) for shard, part in pieces)
        return list(dict.fromkeys(names))

    def _compute_job_key(self, prefix: str, rule_name: str) -> str:
        """Hash a variant's settings for a rule and for every rule before it."""
        config = self.configs[prefix]
        if not _uses_rule(config, rule_name):
            return ""
        rule = self._get_rule(rule_name)
        # Snakemake wraps an input function that carries flags.
        inputs = [getattr(entry, "callable", None) or entry for entry in rule.input]
        if any(isinstance(entry, str) and "{variant" in entry for entry in inputs):
            raise ValueError(f"Rule {rule_name} must take a variant's files through made_by, or it cannot be shared.")
        upstream = [self._job_key(prefix, entry.rule_name) for entry in inputs if isinstance(entry, RuleOutput)]
        return text_checksum(json.dumps([rule.params.settings.values(config), *upstream], default=str))


@dataclass(frozen=True, eq=False)
class RuleOutput:
    """An input function that also says which rule makes the input."""

    wiring: Wiring
    rule_name: str
    pattern: str
    variants: tuple[str, ...] | None

    def __call__(self, wildcards: Wildcards) -> list[str]:
        prefixes = (wildcards.get("variant", ""),) if self.variants is None else self.variants
        return [
            path
            for prefix in prefixes
            for path in self.wiring.output_files(prefix, self.rule_name, self.pattern, wildcards)
        ]


@dataclass(frozen=True, eq=False)
class SettingsParam:
    """A params function that gives a stage's settings, with the checksum of each file that they name."""

    wiring: Wiring
    keys: tuple[str, ...]
    parts: Mapping[str, SettingsPart]

    def __call__(self, wildcards: Wildcards) -> dict[str, Any]:
        config = self.wiring.config_for(wildcards)
        values = self.values(config)
        paths = paths_in([config.model_dump(include=self._selection(config)), values])
        checksums = {str(path): initial_state(path).checksum for path in paths}
        return {"values": json.loads(json.dumps(values, default=str)), "checksums": checksums}

    def values(self, config: Config) -> dict[str, object]:
        """Return what the stage's `Settings` are made from."""
        derived = {name: part(config) for name, part in self.parts.items() if not isinstance(part, type | tuple)}
        return config.model_dump(mode="json", include=self._selection(config)) | derived

    def _selection(self, config: Config) -> dict[str, Any]:
        """Return the chosen keys, in the form of pydantic's `include`."""
        selection: dict[str, Any] = dict.fromkeys(self.keys, True)
        for key, part in self.parts.items():
            if isinstance(part, type | tuple):
                models: tuple[Any, ...] = part if isinstance(part, tuple) else (part,)
                fields = {name for model in models for name in model.model_fields}
                selection[key] = {"__all__": fields} if isinstance(getattr(config, key), list) else fields
        return selection


def declarable_files(paths: Iterable[Path]) -> list[str]:
    """List the files behind these paths, less the two kinds that Snakemake cannot take as inputs.

    It reads `{name}` in a path as a wildcard, with no escape. It also fails a job whose input is dated in the future,
    as a feed unzipped from another time zone may be. The checksums in the `settings` param still cover such files.
    """
    files = dict.fromkeys(file for path in paths for file in member_files(path))
    return [str(file) for file in files if "{" not in str(file) and not _is_future_dated(file)]


@cache
def _is_future_dated(file: Path) -> bool:
    return file.stat().st_mtime > time.time()


def input_hashes(config: Config, folder: Path) -> dict[str, str]:
    """Hash the user's files for the summary. A file in the config's `folder` is named by its path from there."""
    return {
        str(path.relative_to(folder)) if path.is_relative_to(folder) else path.name: initial_state(path).checksum
        for path in paths_in(config.model_dump())
    }


def _replan_config(config: Config, earlier: EarlierPlan) -> Config:
    """Give a config the date and the defaults that the earlier plan was made with, and take away its studies."""
    config.require_whole_day("A replan")
    promises = read_promises(earlier.promises).content
    config = config.for_plan_of(promises.date)
    reliability = config.reliability.model_copy(update={"target": None})  # The earlier plan's margin stays.
    as_promised = apply_kept_defaults(config, promises.defaults)
    return as_promised.model_copy(update={"reliability": reliability, "live": None, "studies": []})


def _value_at(content: Any, dotted_key: str) -> object:
    for key in dotted_key.split("."):
        content = content and content[key]
    return content


def _number_in_name(number: float) -> str:
    return f"{number:f}".rstrip("0").rstrip(".")


def _uses_rule(config: Config, rule: str) -> bool:
    return rule not in OPTIONAL_RULES or OPTIONAL_RULES[rule](config)
