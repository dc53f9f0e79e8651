"""Run each job in a process of its own, forked from `multiprocessing`'s server where that is safe.

The server imports the libraries once, which would otherwise take a large part of a small run.
"""

import multiprocessing
import multiprocessing.forkserver
import os
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any

from railfeeder.common.errors import InputError, NoPlanError
from railfeeder.common.process import tune_process, wait_for_compiler

_start_method = "spawn"


class JobCrashError(RuntimeError):
    """A job's process failed for a cause that is not the user's, or was stopped."""


def start_fork_server() -> None:
    """Start the server, if it is not running. Without one, each process is a new interpreter."""
    global _start_method
    if sys.platform == "linux":
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # Threads that BLAS starts on import would be lost in a fork.
        multiprocessing.set_forkserver_preload(["railfeeder.workflow.preload"])
        with suppress(OSError):  # The temporary folder's path may be too long for a socket.
            multiprocessing.forkserver.ensure_running()
            _start_method = "forkserver"


def stop_fork_server() -> None:
    """End the server, which may still be importing. Waiting for it adds its jobs' CPU time to this process's."""
    import psutil

    for child in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):
            if "multiprocessing.forkserver" in " ".join(child.cmdline()):
                child.terminate()
                child.wait()


def call_in_new_process(module: str, function: str, *arguments: object) -> None:
    """Call a function, which is given by name so that this process need not import it.

    Raises:
        InputError: The function raised it. So too for `NoPlanError`.
        JobCrashError: The function raised anything else, or its process was killed.
    """
    context: Any = multiprocessing.get_context(_start_method)
    receiver, sender = context.Pipe(duplex=False)
    with receiver:
        with sender:
            process = context.Process(target=_call, args=(module, function, arguments, sender))
            process.start()
        try:
            error = receiver.recv()
        except EOFError:
            error = JobCrashError("The job's process was killed, perhaps for want of memory.")
    process.join()
    if error:
        raise error


def _call(module: str, function: str, arguments: tuple[object, ...], sender: Connection) -> None:
    tune_process()
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    error: Exception | None = None
    try:
        getattr(import_module(module), function)(*arguments)
    except (InputError, NoPlanError) as user_error:
        error = user_error
    except KeyboardInterrupt:
        error = JobCrashError("Interrupted.")
    except Exception:  # noqa: BLE001 - the parent raises it again
        error = JobCrashError(traceback.format_exc())
    sys.stdout.flush()
    wait_for_compiler()
    sender.send(error)
    os._exit(0)  # Python would wait for a search that its time limit abandoned.


def _exit_with_parent() -> None:
    """A job must not write on after a killed Snakemake has let go of the folder's lock."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
