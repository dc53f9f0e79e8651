"""The work between requests, each job in a thread of its own, so that one that hangs delays nothing else."""

import logging
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.record.database import RecordError

_log = logging.getLogger(__name__)


class JobError(RuntimeError):
    """A job has failed for a cause outside the program. The message is for the dispatcher."""


class Job(NamedTuple):
    """Something to do again and again, with a pause between."""

    work: Callable[[], None]
    pause_s: float


@contextmanager
def running(jobs: Mapping[str, Job], alerts: dict[str, str]) -> Iterator[None]:
    """Run the jobs until the block ends. While a job fails, `alerts` says why under its name."""
    stop = threading.Event()

    def repeat(name: str, job: Job) -> None:
        while not stop.is_set():
            try:
                job.work()
                alerts.pop(name, None)
            except (JobError, InputError, NoPlanError, RecordError) as error:
                alerts[name] = str(error)
            except Exception:  # noqa: BLE001 - one fault must not end the job for the rest of the day.
                if name not in alerts:
                    _log.exception("%s failed.", name)
                alerts[name] = "It has failed, and is being tried again. The server's log has the cause."
            stop.wait(job.pause_s)

    threads = [threading.Thread(target=repeat, args=item, name=item[0], daemon=True) for item in jobs.items()]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join(timeout=2)
