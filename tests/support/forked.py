"""Run the command in processes that are forked from one with every library loaded, which saves seconds a run.

The command, Snakemake and the jobs are all the real ones. Only the way that their processes start differs.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

PRELOADED = (
    *("railfeeder.workflow.preload", "railfeeder.workflow.stages.export", "railfeeder.workflow.hooks"),
    *("railfeeder.cli", "railfeeder.solvers.methods", "snakemake.cli", "matplotlib.figure", __name__),
)


def run_forked(arguments):
    """Return the finished command, as `subprocess.run` does."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(list(PRELOADED))
    with tempfile.TemporaryDirectory() as scratch:
        streams = Path(scratch, "stdout"), Path(scratch, "stderr")
        process = context.Process(target=_command, args=(arguments, dict(os.environ), *streams))
        process.start()
        process.join()
        texts = [stream.read_text(encoding="utf-8") for stream in streams]
    return subprocess.CompletedProcess(arguments, process.exitcode, *texts)


def _command(arguments, environment, stdout, stderr):
    from railfeeder.cli import main
    from railfeeder.workflow import hooks, launch, processes

    for descriptor, path in ((1, stdout), (2, stderr)):
        os.dup2(os.open(path, os.O_CREAT | os.O_WRONLY | os.O_APPEND), descriptor)
    os.environ.clear()
    os.environ.update(environment)
    launch.subprocess = SimpleNamespace(Popen=_ForkedSnakemake)
    hooks.start_fork_server = lambda: None
    processes._start_method = "fork"
    sys.exit(main(arguments))


class _ForkedSnakemake:
    """Stands in for the `Popen` with which the command starts Snakemake."""

    def __init__(self, command, **options):
        arguments = command[command.index("railfeeder.workflow") + 1 :]
        self.process = multiprocessing.get_context("fork").Process(target=_snakemake, args=(arguments,), kwargs=options)

    def __enter__(self):
        self.process.start()
        return self

    def __exit__(self, *_):
        pass

    def wait(self):
        self.process.join()
        return self.process.exitcode


def _snakemake(arguments, cwd, env, stderr):
    from snakemake.cli import main

    os.chdir(cwd)
    os.environ.update(env)
    if stderr:
        os.dup2(stderr.fileno(), 2)
    try:
        main(arguments)
    except SystemExit as system_exit:
        sys.stdout.flush()
        os._exit(system_exit.code or 0)  # Python would wait a second for a timer of the scheduler.
