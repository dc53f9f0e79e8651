"""The `railfeeder` command's arguments. What each subcommand does is in `commands`."""

import argparse
import datetime as dt
import math
import signal
import sys
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path

from railfeeder.cli import commands
from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.common.process import prepare_exit, tune_process
from railfeeder.paper.experiments.catalogue import EXPERIMENTS
from railfeeder.solvers.settings import METHODS


def _number(parse: Callable[[str], float], least: float, below: float = math.inf) -> Callable[[str], float]:
    """Return an argument type for a number of at least `least`, and under `below`."""

    def number(text: str) -> float:
        value = parse(text)
        if not least <= value < below:
            limit = f" and below {below:g}" if below < math.inf else ""
            raise argparse.ArgumentTypeError(f"{text} is out of range: give at least {least:g}{limit}")
        return value

    return number


_CORES = _number(int, 1, 4096)
_SEED = _number(int, 0, 2**31)
_SECONDS = _number(float, 0.001)
_SNAKEMAKE_OPTIONS = "Options after -- go to Snakemake, such as: -- --dry-run"
_STUDIES = {
    "stations": "rank the stations of the line",
    "fixed-route": "compare the plan with an ordinary bus route",
    "case": "a year's trips, cost and subsidy, for a board",
    "sweep": "compare the fleets under the config's `sweep`",
    "scenarios": "compare the config's `scenarios`",
    "live": "replay the day as its bookings come in",
    "actuals": "set what the service's record says happened against what was promised",
}
AddCommand = Callable[..., argparse.ArgumentParser]


def build_parser() -> argparse.ArgumentParser:
    """Return the parser. Each subcommand runs the function of its name in `commands`."""
    parser = argparse.ArgumentParser(
        prog="railfeeder",
        description="Plan feeder buses that bring riders to the train they chose. Start with init, and then run.",
        epilog="Exit status: 0 for a result, 1 for no valid plan, 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"railfeeder {version('railfeeder')}")
    subcommands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add_command(name: str, summary: str, **path_arguments: str) -> argparse.ArgumentParser:
        command = subcommands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        for argument, meaning in path_arguments.items():
            command.add_argument(argument, type=Path, metavar=argument.upper(), help=meaning)
        return command

    _add_new_city_commands(add_command)
    _add_workflow_commands(add_command)
    _add_service_commands(add_command)
    _add_plan_commands(add_command)
    _add_tool_commands(add_command)
    return parser


def _add_new_city_commands(add_command: AddCommand) -> None:
    init = add_command("init", "write a config for a new city", dir="the folder to write config.yaml in")
    option = init.add_argument
    option("--roads", type=Path, required=True, metavar="FILE", help="an OpenStreetMap extract, such as city.osm.pbf")
    option("--gtfs", type=Path, metavar="FILE", help="a GTFS feed with the trains; without one, give --headway")
    option("--station", required=True, metavar="NAME", help="the station, as `railfeeder stations` lists it")
    option("--towards", metavar="STOP", help="a later stop of the trains to feed (default: the busier direction)")
    option("--date", type=dt.date.fromisoformat, help="the day to plan, like 2017-09-13 (default: a usual weekday)")
    option("--headway", type=_number(float, 1, 241), metavar="MINUTES", help="with no feed, the time between trains")
    option("--timezone", help="such as Europe/London (default: the feed's, or else a guess from the position)")
    option(
        "--census", type=Path, metavar="FILE", help="people by zone: a table, layer or raster (default: OSM's homes)"
    )
    option("--count", metavar="COLUMN", help="the census's column of people (default: population)")
    option("--buses", type=Path, metavar="FILE", help="a GTFS feed of the buses that run already")
    option("--hours", metavar="FROM-UNTIL", help="the times of the first and last trains served (default: 06:00-21:00)")

    stations = add_command(
        "stations", "list the stations in a feed or an extract", file="a GTFS feed or an OpenStreetMap extract"
    )
    stations.add_argument("--roads", type=Path, metavar="FILE", help="list only the stations that this extract covers")


def _add_workflow_commands(add_command: AddCommand) -> None:
    run = add_command("run", "plan the day, doing only the stages that are out of date", config="a config file")
    run.epilog = _SNAKEMAKE_OPTIONS
    option = run.add_argument
    option("--output", type=Path, metavar="DIR", help="the output folder (default: outputs/NAME beside the config)")
    _add_cores_option(run, "--cores")
    option("--plan", type=Path, metavar="PLAN", help="check and export another solver's plan, in place of a search")
    option("--slurm", action="store_true", help="submit each job to Slurm; --cores then caps a job's threads")

    replan = add_command(
        "replan",
        "change a plan that riders have been told, and keep its promises",
        config="a config file, with its bookings and trains as they are now",
    )
    replan.epilog = _SNAKEMAKE_OPTIONS
    option = replan.add_argument
    option("--from", dest="earlier", type=Path, required=True, metavar="DIR", help="the earlier plan's output folder")
    option("--output", type=Path, required=True, metavar="DIR", help="a new folder, for the changed plan")
    option("--now", metavar="TIME", help="like 12:00; nothing before it changes (default: the earlier plan's time)")
    _add_cores_option(replan, "--cores")

    study = add_command("study", "run a study, which gives a table and a chart")
    study.epilog = _SNAKEMAKE_OPTIONS
    option = study.add_argument
    listing = "; ".join(f"{name}: {summary}" for name, summary in _STUDIES.items())
    names = (*_STUDIES, *EXPERIMENTS)
    option("name", choices=names, metavar="NAME", help=f"{listing}; {', '.join(EXPERIMENTS)}: the paper's experiments")
    option("source", type=Path, metavar="SOURCE", help="a config file; the paper's experiments also take an instance")
    option("-o", "--output", type=Path, metavar="DIR", help="default: as for run, or ./studies for an instance")
    option("--seconds", type=_SECONDS, default=20.0, help="for an instance, each solve's limit (default: %(default)g)")
    option("--seed", type=_SEED, default=0, metavar="N", help="for an instance, the random seed (default: %(default)s)")
    _add_cores_option(study, "--cores")
    _add_database_option(study)


def _add_service_commands(add_command: AddCommand) -> None:
    serve = add_command("serve", "run the service, with pages for riders, the desk and drivers", config="a config file")
    option = serve.add_argument
    option("--host", default="127.0.0.1", help="the address to listen on (default: %(default)s, this machine only)")
    option("--port", type=_number(int, 0, 65_536), default=8000, help="0 takes any that is free (default: %(default)s)")
    _add_database_option(serve)
    option(
        "--clock", type=dt.datetime.fromisoformat, metavar="TIME", help="for a trial, start at 2025-10-15T06:00, say"
    )
    option("--from", dest="earlier", type=Path, metavar="DIR", help="take in the promises of a run, replan or desk")

    token = add_command("token", "print a token with which one of the staff signs in", config="a config file")
    option = token.add_argument
    option("name", metavar="NAME", help="who it is for; for a driver, their id in the plan, such as D1")
    option("--role", choices=("desk", "dispatcher", "driver"), required=True)
    option("--days", type=_number(float, 0.001, 3651), default=90, help="how long it lasts (default: %(default)g)")
    option("--revoke", action="store_true", help="instead, end all of this person's tokens and sessions in that role")
    _add_database_option(token)


def _add_database_option(command: argparse.ArgumentParser) -> None:
    help_text = "the service's record (default: service.db beside the config)"
    command.add_argument("--database", type=Path, metavar="FILE", help=help_text)


def _add_plan_commands(add_command: AddCommand) -> None:
    evaluate = add_command(
        "evaluate",
        "score a timetable that you edited, and name the rules that it breaks",
        config="the config that was run",
        timetable="an edited copy of timetable.csv",
    )
    option = evaluate.add_argument
    option("--output", type=Path, metavar="DIR", help="the run's output folder, if run was given --output")
    _add_table_options(evaluate)
    option("--json", action="store_true", help="print all figures and broken rules as JSON")

    solve = add_command("solve", "find a plan for an instance", instance="an instance.json, such as run writes")
    option = solve.add_argument
    option("-o", "--output", type=Path, required=True, metavar="PLAN", help="the JSON file to write, even with no plan")
    option("--method", choices=METHODS, default=METHODS[0], help="the search method (default: %(default)s)")
    option("--seconds", type=_SECONDS, default=60.0, help="the time limit (default: %(default)g)")
    option("--gap", type=_number(float, 0, 1), default=0.0, help="stop once proven this near the best: 0.01 is 1%%")
    option("--seed", type=_SEED, default=0, metavar="N", help="the random seed (default: %(default)s)")
    _add_cores_option(solve, "--workers")

    add_command("check", "name every rule that a plan breaks", instance="an instance.json", plan="its plan.json")

    compare = add_command(
        "compare", "say what differs between two runs", first="a run's output folder", second="another's"
    )
    compare.add_argument(
        "-o", "--output", type=Path, default=Path(), metavar="DIR", help="the folder for compare.csv (default: here)"
    )


def _add_tool_commands(add_command: AddCommand) -> None:
    matrix = add_command(
        "matrix",
        "compute a bus's drive times and distances between points",
        roads="an OpenStreetMap extract",
        points="a table with the columns id, lon and lat",
    )
    option = matrix.add_argument
    option("-o", "--output", type=Path, required=True, metavar="OUT.csv", help="the table to write, a row a pair")
    option("--driving-side", choices=("left", "right"), default="right", help="of the road (default: %(default)s)")
    option(
        "--snap-m",
        type=_number(float, 1),
        default=500.0,
        metavar="METRES",
        help="how far a point may be from a street (default: %(default)g)",
    )
    _add_table_options(matrix)
    _add_cores_option(matrix, "--workers")

    stays = add_command("stays", "find where phones stay, and their trips, with no roads or trains")
    option = stays.add_argument
    option("records", type=Path, nargs="+", metavar="RECORDS", help="one or more tables of phone records")
    option("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder for stays.csv and trips.csv")
    option("--towers", type=Path, metavar="FILE", help="a table of the towers' positions, if the records have none")
    option("--timezone", required=True, help="where the phones are, such as Asia/Shanghai")
    option(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a config key under demand.format or demand.detection, such as columns.cell=3 or stay_m=500",
    )

    add_command("schema", "print the config's JSON schema, for an editor")


def _add_cores_option(command: argparse.ArgumentParser, flag: str) -> None:
    command.add_argument(flag, type=_CORES, metavar="N", help="the most cores to use (default: all)")


def _add_table_options(command: argparse.ArgumentParser) -> None:
    option = command.add_argument
    option("--sheet", help="the sheet to read, if the table is in a workbook")
    option("--encoding", help="the table's text encoding, such as windows-1250 (default: detected)")
    option(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADER",
        help="read the column NAME from the one headed HEADER; may be repeated",
    )


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. A user's error is printed with no traceback."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    snakemake_options: list[str] = []
    if "--" in arguments and arguments[0] in ("run", "replan", "study"):
        separator = arguments.index("--")
        arguments, snakemake_options = arguments[:separator], arguments[separator + 1 :]
    options = build_parser().parse_args(arguments)
    options.snakemake = snakemake_options
    try:
        return int(getattr(commands, options.command)(options) or 0)
    except (InputError, NoPlanError) as error:
        print(error, file=sys.stderr)
        return error.exit_status
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        return 0


def entry() -> int:
    """Run as a program, where a request to terminate is taken as Ctrl-C."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    tune_process()
    return prepare_exit(main())
