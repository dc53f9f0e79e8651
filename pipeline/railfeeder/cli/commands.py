"""What each subcommand does. Each imports what it needs when it runs, so that the others start quickly."""

import json
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.common.words import counted

if TYPE_CHECKING:
    from railfeeder.io.tables import TableSource


def _warn(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def _warn_of_migrations(config: Path) -> None:
    """Say at once how an earlier release's config was read, since the run may be long or may fail."""
    from railfeeder.config.load import load_project

    for note in load_project(config).migration_notes:
        _warn(note)


def _require_writable(output: Path, *inputs: Path) -> None:
    """Refuse an output that is a folder, or that is one of the inputs."""
    if output.is_dir():
        raise InputError(f"{output}: is a folder. Give the name of the file to write.")
    if any(output.resolve() == path.resolve() for path in inputs):
        raise InputError(f"{output}: is also an input, and would be lost. Give another name.")


def _table_source(path: Path, options: Namespace) -> "TableSource":
    """Return the path, with the options that say how to read its table."""
    from pydantic import ValidationError

    from railfeeder.config.base import Table

    if not (options.sheet or options.encoding or options.column):
        return path
    columns = dict(pair.partition("=")[::2] for pair in options.column)
    try:
        return Table(path=path, sheet=options.sheet, encoding=options.encoding, columns=columns)
    except ValidationError as error:
        detail = error.errors()[0]
        key, cause = detail["loc"][0], detail["msg"].removeprefix("Value error, ")
        raise InputError("--column: write it as NAME=HEADER." if key == "columns" else f"{key}: {cause}.") from None


def init(options: Namespace) -> None:
    """Write a config for a new city, and say what in it is a guess."""
    from railfeeder.cli.city.init import InitRequest, init_city

    names = ("roads", "gtfs", "station", "towards", "date", "headway", "timezone", "census", "count", "buses", "hours")
    print(*init_city(options.dir, InitRequest(*(getattr(options, name) for name in names))), sep="\n")


def stations(options: Namespace) -> None:
    """List the names that `init --station` would take."""
    from railfeeder.cli.city.stations import station_table

    print(*station_table(options.file, options.roads), sep="\n")


def run(options: Namespace) -> None:
    """Run the workflow, and print its headline figures."""
    from railfeeder.workflow.launch import closing_lines, run_workflow, slurm_options

    _warn_of_migrations(options.config)
    extra = [*(slurm_options() if options.slurm else ()), *options.snakemake]
    folder = run_workflow(options.config, options.output, options.cores, extra, plan=options.plan)
    if not options.snakemake:  # With the user's options, Snakemake may have made only some files, or none.
        print(*closing_lines(folder), sep="\n")


def replan(options: Namespace) -> None:
    """Run the workflow from an earlier plan, and print what changed."""
    from railfeeder.workflow.launch import closing_lines, replan_workflow

    _warn_of_migrations(options.config)
    folder = replan_workflow(
        options.config, options.earlier, options.output, options.now, options.cores, options.snakemake
    )
    if not options.snakemake:
        print(*closing_lines(folder), sep="\n")


def _database(options: Namespace, config: Path) -> Path:
    from railfeeder.record.database import DATABASE_FILE

    return Path(options.database or config.parent / DATABASE_FILE)


def serve(options: Namespace) -> None:
    """Run the service until it is interrupted."""
    from railfeeder.server import launch

    _warn_of_migrations(options.config)
    database = _database(options, options.config)
    launch.serve(options.config, database, options.host, options.port, options.clock, options.earlier, _warn)


def token(options: Namespace) -> None:
    """Print a new token, or end a person's tokens. A server that is running knows at once."""
    import time

    from railfeeder.common.clock import DAY_S
    from railfeeder.config.load import load_project
    from railfeeder.record import credentials
    from railfeeder.record.database import Record, RecordError

    load_project(options.config)
    caller = credentials.Caller(options.role, options.name.strip())
    if not caller.name or not caller.name.isprintable():
        raise InputError("NAME: give a name in printable letters.")
    try:
        with Record(_database(options, options.config)).writing() as database:
            if not options.revoke:
                result = credentials.issue(database, "token", caller, time.time() + options.days * DAY_S)
            elif ended := credentials.withdraw_all(database, caller):
                result = f"Ended {counted(ended, 'token or session', 'tokens and sessions')} of {caller}."
            else:
                raise InputError(f"{caller} has no token. Check the name and the role.")
    except RecordError as error:
        raise InputError(str(error)) from error
    print(result)


def solve(options: Namespace) -> None:
    """Write the plan whatever its status, and fail if it is not a valid one."""
    from railfeeder import solvers
    from railfeeder.common.meter import Meter
    from railfeeder.problem.instance import read_instance
    from railfeeder.problem.plan import write_plan
    from railfeeder.solvers.progress import describe_result, progress_reporter

    _require_writable(options.output, options.instance)
    choices = {name: getattr(options, name) for name in ("method", "seconds", "gap", "seed", "workers")}
    instance = read_instance(options.instance)
    meter = Meter(sys.stderr)
    with meter.showing():
        progress = progress_reporter(meter, meter.say, options.seconds, options.method)
        plan = solvers.solve(instance, progress=progress, **choices)
    write_plan(plan, options.output)
    if not plan.found:
        raise NoPlanError(f"No valid plan ({plan.status}). {plan.why or ''}".strip())
    buses = len({run.vehicle for run in plan.runs})
    print(
        f"{plan.status}: {describe_result(plan)}, of value {plan.objective_s:,.0f} s; "
        f"{counted(buses, 'bus', 'buses')}, {counted(len(plan.runs), 'run')}, "
        f"{counted(len(plan.unserved), 'party', 'parties')} unserved."
    )


def check(options: Namespace) -> int:
    """Print each rule that a plan breaks, and fail if there is one."""
    from railfeeder.problem.check import check_plan
    from railfeeder.problem.instance import read_instance
    from railfeeder.problem.plan import read_plan

    instance, plan = read_instance(options.instance), read_plan(options.plan)
    broken = check_plan(instance, plan)
    if broken:
        print(*broken, f"{counted(len(broken), 'broken rule')}.", sep="\n")
        return NoPlanError.exit_status
    print(f"The plan is valid; its value is {plan.objective_s:,.1f} s.")
    return 0


def evaluate(options: Namespace) -> int:
    """Print an edited timetable's figures, and fail if it breaks a rule."""
    from railfeeder.export.summary.headline import headline
    from railfeeder.workflow.scoring import score_timetable

    score = score_timetable(options.config, _table_source(options.timetable, options), options.output)
    broken = score.broken_rules
    if options.json:
        print(json.dumps(score.model_dump(mode="json"), indent=1, ensure_ascii=False))
    else:
        print(*headline(score), *broken, f"{counted(len(broken), 'broken rule')}.", sep="\n")
    return NoPlanError.exit_status if broken else 0


def study(options: Namespace) -> None:
    """Run a study on an instance directly, or on a config as a target of the workflow, and print its table."""
    if options.name == "actuals":
        from railfeeder.config.load import load_project
        from railfeeder.studies.actuals.report import write_actuals
        from railfeeder.workflow.launch import output_folder

        config, folder = load_project(options.source).config, output_folder(options.source, options.output)
        print(*write_actuals(config, _database(options, options.source), folder / "studies"), sep="\n")
        return
    if options.source.suffix == ".json":
        from railfeeder.paper.experiments.catalogue import EXPERIMENTS
        from railfeeder.paper.experiments.instances import runs_to_trains
        from railfeeder.problem.instance import read_instance

        if options.name not in EXPERIMENTS:
            raise InputError(f"{options.source}: the study '{options.name}' needs a config, not an instance.")
        folder = options.output or Path("studies")
        instance = read_instance(options.source)
        if instance.rules.day:
            _warn(f"{options.source}: is a whole day, so the study takes only its runs to trains, on buses all alike.")
        EXPERIMENTS[options.name](
            runs_to_trains(instance), folder, seconds=options.seconds, seed=options.seed, workers=options.cores
        )
    else:
        from railfeeder.export.summary.model import read_summary
        from railfeeder.workflow.launch import study_workflow

        _warn_of_migrations(options.source)
        folder = study_workflow(options.source, options.name, options.output, options.cores, options.snakemake)
        if options.name == "live" and not options.snakemake:
            print(*read_summary(folder.parent / "summary.json").warnings, sep="\n")
    table = folder / f"{options.name}.csv"
    if table.exists():
        from railfeeder.export.studies.findings import read_findings

        picture = "map" if options.name == "stations" else "chart"
        where = f"The table and its {picture} are {table} and {table.with_suffix('.png')}."
        if options.name == "case":
            where += f" The page for a board is {folder.parent / 'public' / 'case.html'}."
        print(table.read_text(encoding="utf-8"), *read_findings(table), where, sep="\n")


def compare(options: Namespace) -> None:
    """Write and print what differs between two runs."""
    from railfeeder.studies.compare import compare_runs

    print(*compare_runs(options.first, options.second, options.output), sep="\n")


def matrix(options: Namespace) -> None:
    """Write the bus's time and distance between every two points."""
    from railfeeder.travel.points import points_matrix

    _require_writable(options.output, options.roads, options.points)
    points_matrix(
        options.roads,
        _table_source(options.points, options),
        options.output,
        options.driving_side,
        options.snap_m,
        options.workers,
        _warn,
    )


def stays(options: Namespace) -> None:
    """Write the stays and trips of each device."""
    from railfeeder.demand.phones.diary import diary_settings, write_diary

    settings = diary_settings(options.records, options.towers, options.timezone, options.set)
    print(*write_diary(settings, options.output), sep="\n")


def schema(_: Namespace) -> None:
    """Print the JSON schema, which editors use to check a config."""
    from railfeeder.config.reference import schema_text

    print(schema_text(), end="")
