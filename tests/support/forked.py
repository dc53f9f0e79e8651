"""Run the command in processes that are forked from one with every library loaded, which saves seconds a run.

The command, Snakemake and the jobs are all the real ones. Only the way that their processes start differs.
"""

import multiprocessing
import multiprocessing.forkserver
import os
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from types import SimpleNamespace
from unittest import mock


@cache
def _fork_server():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["support.warmed", __name__])
    # Before Python 3.12.8 the server ignores this process's path, and it passes over a module that it cannot find.
    with mock.patch.dict(os.environ, PYTHONPATH=os.pathsep.join(sys.path), OPENBLAS_NUM_THREADS="1"):
        multiprocessing.forkserver.ensure_running()
    return context


@contextmanager
def start_forked(arguments):
    """Yield the running command as a `Process`, with the paths of its `stdout` and `stderr`. Then wait for it."""
    with tempfile.TemporaryDirectory() as scratch:
        stdout, stderr = Path(scratch, "stdout"), Path(scratch, "stderr")
        process = _fork_server().Process(
            target=_command, args=([*map(str, arguments)], dict(os.environ), stdout, stderr)
        )
        process.start()
        try:
            yield SimpleNamespace(process=process, stdout=stdout, stderr=stderr)
        finally:
            process.join()


def run_forked(arguments):
    """Return the finished command, as `subprocess.run` does."""
    with start_forked(arguments) as command:
        command.process.join()
        texts = [stream.read_text(encoding="utf-8") for stream in (command.stdout, command.stderr)]
    return subprocess.CompletedProcess(arguments, command.process.exitcode, *texts)


@contextmanager
def forking_snakemake(context=None):
    """Have `railfeeder.run`, `replan` and `main`, when they are called in this process, fork their Snakemake."""
    from railfeeder.workflow import launch

    def popen(command, **options):
        return _ForkedSnakemake(context or _fork_server(), command, **options)

    with mock.patch.object(
        launch, "subprocess", SimpleNamespace(Popen=popen) if sys.platform == "linux" else subprocess
    ):
        yield


def _command(arguments, environment, stdout, stderr):
    from railfeeder.cli import main

    for descriptor, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_CREAT | os.O_WRONLY | os.O_APPEND), descriptor)
    os.environ.clear()
    os.environ.update(environment)
    with forking_snakemake(multiprocessing.get_context("fork")):
        sys.exit(main(arguments))


class _ForkedSnakemake:
    """Stands in for the `Popen` with which the command starts Snakemake."""

    def __init__(self, context, command, cwd, env, stderr):
        arguments = command[command.index("railfeeder.workflow") + 1 :]
        # A `Connection` carries a file descriptor to the fork server's child.
        self.streams = [Connection(os.dup(descriptor)) for descriptor in (1, stderr.fileno() if stderr else 2)]
        self.process = context.Process(target=_snakemake, args=(arguments, cwd, env, self.streams))

    def __enter__(self):
        self.process.start()
        return self

    def __exit__(self, *_):
        for stream in self.streams:
            stream.close()

    def wait(self):
        self.process.join()
        return self.process.exitcode


def _snakemake(arguments, cwd, environment, streams):
    from snakemake.cli import main

    from railfeeder.workflow import hooks, processes

    hooks.start_fork_server = lambda: None
    processes._start_method = "fork"
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, stream in enumerate(streams, 1):
        os.dup2(stream.fileno(), descriptor)
    try:
        main(arguments)
    except SystemExit as system_exit:
        sys.stdout.flush()
        os._exit(system_exit.code or 0)  # Python would wait a second for a timer of the scheduler.
