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
from railfeeder.common.process import collect_garbage_rarely, prepare_exit
from railfeeder.paper.experiments.catalogue import EXPERIMENTS
from railfeeder.solvers.settings import METHODS


def _number(kind: Callable[[str], float], least: float, most: float = math.inf) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not least <= kind(text) < most:
            below = f" and below {most:g}" if most < math.inf else ""
            raise argparse.ArgumentTypeError(f"{text} is out of range: give at least {least:g}{below}")
        return kind(text)

    return number


def _table_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--sheet", help="the table's sheet, in a workbook")
    command.add_argument("--encoding", help="such as windows-1250 (default: guessed)")
    command.add_argument(
        "--column", action="append", default=[], metavar="NAME=HEADER", help="your header for a column"
    )


def parser() -> argparse.ArgumentParser:
    """Return the parser. Each subcommand runs the function of its name in `commands`."""
    top = argparse.ArgumentParser(
        prog="railfeeder",
        description="Plan feeder buses that bring riders to the train they chose.",
        epilog="Exit status: 0 for a result, 1 for no valid plan, 2 for bad input.",
    )
    top.add_argument("--version", action="version", version=f"railfeeder {version('railfeeder')}")
    subcommands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    count, seed = _number(int, 1, 4096), _number(int, 0, 2**31)

    def add(name: str, words: str, **paths: str) -> argparse.ArgumentParser:
        command = subcommands.add_parser(name, help=words, description=f"{words[0].upper()}{words[1:]}.")
        for path, meaning in paths.items():
            command.add_argument(path, type=Path, metavar=path.upper(), help=meaning)
        return command

    init = add("init", "write a config for a new city", dir="the folder to write config.yaml in")
    init.add_argument("--roads", type=Path, required=True, help="an OSM extract")
    init.add_argument("--gtfs", type=Path, help="a GTFS feed")
    init.add_argument("--station", required=True, help="the station's name in the feed or the extract")
    init.add_argument("--towards", metavar="STOP", help="a later stop of the trains (default: the busier direction)")
    init.add_argument("--date", type=dt.date.fromisoformat, help="like 2017-09-13 (default: a weekday with service)")
    init.add_argument("--headway", type=_number(float, 1, 241), metavar="MINUTES", help="between trains, with no feed")
    init.add_argument("--timezone", help="with no feed (default: that of the nearest listed city)")

    stations = add("stations", "list the stations in a feed or an extract", file="a GTFS feed or an OSM extract")
    stations.add_argument("--roads", type=Path, help="list only the feed's stations that this extract covers")

    run = add("run", "run every stage that is out of date; options after -- go to Snakemake", config="a config file")
    run.add_argument("--output", type=Path, metavar="DIR", help="default: outputs/NAME beside the config")
    run.add_argument("--cores", type=count, metavar="N", help="default: all")

    run.add_argument("--slurm", action="store_true", help="submit each job to Slurm; --cores then caps a job's threads")

    replan = add(
        "replan",
        "change a plan that riders have been told, and keep its promises",
        config="a config file, with its files as they are now",
    )
    replan.add_argument(
        "--from", dest="earlier", type=Path, required=True, metavar="DIR", help="the earlier output folder"
    )
    replan.add_argument("--output", type=Path, required=True, metavar="DIR", help="another folder")
    replan.add_argument("--now", metavar="TIME", help="like 12:00; all before it stands (default: the earlier plan's)")
    replan.add_argument("--cores", type=count, metavar="N", help="default: all")

    solve = add("solve", "find a plan for an instance", instance="an instance.json")
    solve.add_argument("-o", "--output", type=Path, required=True, metavar="PLAN", help="written whatever the status")
    solve.add_argument("--method", choices=METHODS, default=METHODS[0], help="default: %(default)s")
    solve.add_argument("--seconds", type=_number(float, 0.001), default=60.0, metavar="S", help="default: %(default)g")
    solve.add_argument(
        "--gap", type=_number(float, 0, 1), default=0.0, help="stop when proven within this share, such as 0.01"
    )
    solve.add_argument("--seed", type=seed, default=0, metavar="N")
    solve.add_argument("--workers", type=count, metavar="N", help="default: all cores")

    add("check", "name every rule that a plan breaks", instance="an instance.json", plan="a plan.json")

    evaluate = add(
        "evaluate", "score an edited timetable", config="the config that was run", timetable="a copy of timetable.csv"
    )
    evaluate.add_argument("--output", type=Path, metavar="DIR", help="the run's output folder, if it was given one")
    _table_options(evaluate)
    evaluate.add_argument("--json", action="store_true", help="print all figures and broken rules as JSON")

    study = add("study", "run a comparison, giving a table and a chart")
    study.add_argument("name", choices=(*EXPERIMENTS, "sweep", "scenarios", "live", "stations", "fixed-route"))
    study.add_argument("source", type=Path, metavar="SOURCE", help="a config, or for the first three, an instance.json")
    study.add_argument(
        "-o", "--output", type=Path, metavar="DIR", help="default: the config's output folder, or ./studies"
    )
    study.add_argument(
        "--seconds", type=_number(float, 0.001), default=20.0, metavar="S", help="for each solve of an instance"
    )
    study.add_argument("--seed", type=seed, default=0, metavar="N", help="for an instance")
    study.add_argument("--cores", type=count, metavar="N", help="default: all")

    matrix = add(
        "matrix",
        "compute bus times and distances between points",
        roads="an OSM extract",
        points="a table of id,lon,lat",
    )
    matrix.add_argument("-o", "--output", type=Path, required=True, metavar="OUT.csv")
    matrix.add_argument("--driving-side", choices=("left", "right"), default="right", help="default: %(default)s")
    matrix.add_argument(
        "--snap-m", type=_number(float, 1), default=500.0, help="the farthest from a street (default: %(default)g)"
    )
    _table_options(matrix)
    matrix.add_argument("--workers", type=count, metavar="N", help="default: all cores")

    stays = add("stays", "find stays and trips in phone records, with no roads or trains")
    stays.add_argument("records", type=Path, nargs="+", metavar="RECORDS")
    stays.add_argument("-o", "--output", type=Path, required=True, metavar="DIR", help="for stays.csv and trips.csv")
    stays.add_argument("--towers", type=Path)
    stays.add_argument("--timezone", required=True, help="such as Asia/Shanghai")
    stays.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a key under demand.format or demand.detection, such as columns.cell=3 or stay_m=500",
    )

    add("schema", "print the config's JSON schema")
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. A user's error is printed with no traceback."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    split = words.index("--") if "--" in words and words[0] in ("run", "replan", "study") else len(words)
    options = parser().parse_args(words[:split])
    options.snakemake = words[split + 1 :]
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
    collect_garbage_rarely()
    return prepare_exit(main())
