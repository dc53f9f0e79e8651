"""`run` and `replan`, as a program or a notebook calls them."""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from railfeeder.common.errors import InputError
from railfeeder.workflow.launch import replan_workflow, run_workflow
from railfeeder.workflow.result import Result

ConfigSource = str | Path | Mapping[str, Any]


def run(
    config: ConfigSource,
    *,
    output: str | Path | None = None,
    cores: int | None = None,
    plan: str | Path | None = None,
) -> Result:
    """Run every stage that is out of date, as `railfeeder run` does.

    Each stage prints a line when it ends. The results are files in the output folder.

    Args:
        config: The config file, whose paths are relative to its folder; or a mapping with the same keys, whose paths
            are relative to the current folder.
        output: The folder to write to, by default `outputs/<name>` beside the config. What is up to date there is kept.
        cores: The most cores to use, by default all. The plan is the same on any number, unless time runs out.
        plan: Another solver's plan of the config's instance, to check and export in place of a search.

    Returns:
        A dict of the output folder's `summary.json`, which also gives the tables, the layers and a map. With `dates`,
        it has the totals of them all.

    Raises:
        InputError: The config or a file that it names is at fault. The message says where, and what to change.
        NoPlanError: There is no valid plan, or the workflow stopped early.

    Example:
        >>> result = railfeeder.run("city/config.yaml", output="monday")
        >>> print(result["riders_served"], result.tables["riders"].ride_min.max())
    """
    with _as_file(config) as path:
        return Result(run_workflow(path, Path(output) if output else None, cores, plan=Path(plan) if plan else None))


def replan(
    config: ConfigSource, earlier: str | Path, *, output: str | Path, now: str | None = None, cores: int | None = None
) -> Result:
    """Change a plan and keep its promises, as `railfeeder replan` does.

    Args:
        config: The config, as for `run`, with its bookings and trains as they are now.
        earlier: The output folder of a run or a replan, or one that `Desk.save` wrote. Its plan is not changed.
        output: The folder to write to, which must not hold another plan.
        now: The time, such as `"12:00"` or `"2024-05-14 18:00"`. Nothing before it is changed. By default, the time
            of the earlier plan.
        cores: The most cores to use, by default all. The plan is the same on any number.

    Returns:
        The result, as for `run`. Its key `replan` counts what changed.

    Raises:
        InputError: The config, a file that it names, or the earlier folder is at fault.
        NoPlanError: What has happened breaks the config's rules, or the workflow stopped early.

    Example:
        >>> result = railfeeder.replan("city/config.yaml", "monday", output="monday-noon", now="12:00")
    """
    with _as_file(config) as path:
        return Result(replan_workflow(path, Path(earlier), Path(output), now, cores))


@contextmanager
def _as_file(config: ConfigSource) -> Iterator[Path]:
    """Yield the config's path. A mapping gets a file in the current folder, for as long as the workflow needs it."""
    if not isinstance(config, Mapping):
        yield Path(config)
        return
    # JSON is YAML. On one line, an error about it needs no line number.
    text = json.dumps(config, ensure_ascii=False, default=_plain)
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=Path.cwd(), prefix=".config-", suffix=".yaml") as file:
        file.write(text)
        file.flush()
        try:
            yield Path(file.name)
        except InputError as error:
            raise InputError(
                str(error).replace(f"{file.name}, line 1", "config").replace(file.name, "config")
            ) from None


def _plain(value: Any) -> Any:
    """Return what JSON can hold for a mapping of any class, a NumPy value, a range, a path, a date or a time."""
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
