"""Import the stages' libraries once, while Snakemake starts, and fork a process for each job.

Imports would otherwise take half of a small run. Each job still has a process of its own, with its client's files,
folder and environment. The server ends when told to, or when its standard input closes.
"""

import marshal
import os
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from railfeeder.common.process import await_compiler, start
from railfeeder.workflow.client import SERVER

_STAGES = "railfeeder.workflow.stages"
# In the order of need. A job that comes early imports the rest for itself.
_PRELOADED = (
    f"{_STAGES}.__main__",
    "railfeeder.workflow.preflight",
    *(f"{_STAGES}.{name}" for name in ("sites", "trains", "instance", "solve")),
    "railfeeder.solvers.methods",
    *(f"{_STAGES}.{name}" for name in ("roads", "catchments", "demand", "matrices")),
    *(f"{_STAGES}.{name}" for name in ("outcome", "lines", "export", "gis", "gtfs", "flex", "report", "sheets")),
)


@contextmanager
def stage_server() -> Iterator[dict[str, str]]:
    """Run a server, and yield the variables that lead jobs to it. There are none where forking is not safe."""
    with ExitStack() as stack:
        listener = stack.enter_context(socket.socket(socket.AF_UNIX))
        address = str(Path(stack.enter_context(tempfile.TemporaryDirectory())) / "stages")
        with suppress(OSError):  # The path may be too long for a socket.
            listener.bind(address)
        if sys.platform != "linux" or not listener.getsockname():
            yield {}
            return
        listener.listen()
        command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
        # Threads that BLAS starts on import would be lost in a fork.
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        server = stack.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()], env=environment)
        )
        stack.callback(server.terminate)  # It would otherwise finish an import first.
        listener.close()
        yield {SERVER: address}


def _warm_up() -> Iterator[None]:
    for module in _PRELOADED:
        with suppress(Exception):  # The job that needs it will say what is wrong.
            import_module(module)
        yield
    from numba.core.registry import cpu_target

    cpu_target.target_context.refresh()  # type: ignore[attr-defined,unused-ignore]


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, _end)
    warming = _warm_up()
    wait_s: float | None = 0
    while 0 not in (ready := select.select([0, listener.fileno()], [], [], wait_s)[0]):
        if ready:
            with listener.accept()[0] as client:
                if os.fork() == 0:
                    listener.close()
                    _carry_out(client)
        elif next(warming, "done"):
            wait_s = None
    _end()


def _end(*_: object) -> NoReturn:
    with suppress(ChildProcessError):
        while True:
            os.wait()
    os._exit(0)


def _carry_out(client: socket.socket) -> NoReturn:
    status = 1
    try:
        for own, given in enumerate(socket.recv_fds(client, 1, 3)[1]):
            os.dup2(given, own)
            os.close(given)
        arguments, folder, environment = marshal.load(client.makefile("rb"))
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        tempfile.tempdir = None
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        threading.Thread(target=_end_with, args=(client,), daemon=True).start()
        status = import_module(f"{_STAGES}.__main__").main(arguments)
    except BaseException:  # noqa: BLE001 - this process must not return to the server's loop
        traceback.print_exc()
    finally:
        with suppress(BaseException):
            sys.stdout.flush()
            sys.stderr.flush()
            await_compiler()
            client.send(bytes([status]))
        os._exit(status)


def _end_with(client: socket.socket) -> None:
    """Snakemake stops a job by killing its client."""
    with suppress(OSError):
        client.recv(1)
    os._exit(1)


if __name__ == "__main__":
    start()
    _serve(socket.socket(fileno=int(sys.argv[1])))
