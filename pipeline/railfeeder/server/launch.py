"""Start the service from a config: plan or take up each date, and then listen."""

import datetime as dt
import fcntl
import gc
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from railfeeder.common.errors import InputError
from railfeeder.config.load import load_project
from railfeeder.config.model import Config
from railfeeder.operations.day_loader import DayLoader
from railfeeder.operations.ledger import Ledger
from railfeeder.operations.promise_file.store import read_ledger
from railfeeder.record.database import Record
from railfeeder.record.plans import recorded_dates
from railfeeder.server.app import build_app
from railfeeder.server.clock import Clock
from railfeeder.server.day_writer import DayWriter
from railfeeder.server.gateway import NOTIFY_VARIABLE, require_known_gateway
from railfeeder.server.opening import DateOpener
from railfeeder.server.service import Service
from railfeeder.workflow.launch import run_workflow

Say = Callable[[str], None]


def open_service(
    config_path: Path, record: Record, start: dt.datetime | None = None, earlier: Path | None = None, say: Say = print
) -> Service:
    """Open each of the config's dates that is not over. `earlier` has promises that riders have been told."""
    config = load_project(config_path).config
    _require_servable(config)
    loader = DayLoader(config)
    clock = Clock(loader.sites.timezone, start)
    dates = [date for date in config.all_dates if not clock.is_past(date, config.service)]
    if not dates:
        raise InputError(
            f"{config_path}: its last date, {config.all_dates[-1]}, is over. Give the config a later date, "
            f"or for a demonstration add --clock {config.all_dates[0]}T06:00."
        )
    known = recorded_dates(record.reader)
    told = _told_ledgers(earlier, config, known, say) if earlier else {}
    first = dict(told)
    if to_plan := [date for date in dates if date not in known and date not in told]:
        say("Planning the config's bookings.")
        folder = run_workflow(config_path, None, None)
        first |= {date: read_ledger(folder / date.isoformat() if config.dates else folder) for date in to_plan}

    opener = DateOpener(config, loader, record, clock)
    writers: list[DayWriter] = []
    is_simulated = bool(config.demand.simulate or config.demand.mark_simulated)
    for date in dates:
        say(f"Opening {date}{', as the record has it' if date in known else ''}.")
        if date in known:
            writers += filter(None, [opener.take_up(date)])
        else:
            writers.append(opener.take_in(first[date], is_told=date in told, is_simulated=is_simulated))
    loader.gazetteer.load()
    service = Service(config, record, clock, writers)
    for writer in writers:
        service.book_standing(writer)
    return service


def serve(
    config_path: Path, database: Path, host: str, port: int, start: dt.datetime | None, earlier: Path | None, say: Say
) -> None:
    """Serve until the process is interrupted."""
    import uvicorn

    gateway_url = os.environ.get(NOTIFY_VARIABLE)
    if gateway_url:
        require_known_gateway(gateway_url)
    load_project(config_path)  # So that a fault in it leaves no new database behind.
    with _only_server_of(database), _bound(host, port) as listener:
        service = open_service(config_path, Record(database), start, earlier, say)
        if not gateway_url:
            say(f"{NOTIFY_VARIABLE} is not set, so texts wait on the desk's page.")
        if service.is_simulated:
            say("The config's riders are simulated.")
        say(f"Serving on http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}. Ctrl+C stops it.")
        gc.freeze()  # Or each full collection would keep callers waiting while it goes through the roads.
        # The access log would keep invitations, and the names that the desk searches for.
        settings = uvicorn.Config(build_app(service, gateway_url), log_level="warning", access_log=False)
        uvicorn.Server(settings).run([listener])


def _require_servable(config: Config) -> None:
    config.require_whole_day("The server")
    demand = config.demand
    if demand.zones or demand.choice or (demand.has_records and not demand.simulate):
        raise InputError(
            "demand: has estimated riders, who would take real riders' seats. Give only `bookings`, "
            "which may be a file with no rows."
        )


def _told_ledgers(folder: Path, config: Config, known: dict[dt.date, bool], say: Say) -> dict[dt.date, Ledger]:
    folders = sorted(path.parent for path in folder.glob("????-??-??/promises.json")) or [folder]
    ledgers = {}
    for ledger in map(read_ledger, folders):
        config.for_plan_of(ledger.date)
        if ledger.date in known:
            say(f"The record has {ledger.date} already, so its promises in {folder} are not read.")
        else:
            ledgers[ledger.date] = ledger
    return ledgers


@contextmanager
def _only_server_of(database: Path) -> Iterator[None]:
    try:
        lock = database.with_name(f"{database.name}.lock").open("w")
    except OSError as error:
        raise InputError(f"{database}: cannot be written ({error.strerror}). Choose another place.") from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{database}: another server is using it. Stop that one first.") from None
        yield


@contextmanager
def _bound(host: str, port: int) -> Iterator[socket.socket]:
    """Take the port before the long work, so that a fault shows at once. Nothing listens on it yet."""
    with socket.socket(
        socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP
    ) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((host, port))
        except OSError as error:
            raise InputError(f"--host, --port: cannot listen on {host}:{port} ({error.strerror}).") from error
        yield listener
