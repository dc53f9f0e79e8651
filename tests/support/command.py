"""Run the command as a user does."""

import io
import re
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout

from railfeeder.cli import main

RAILFEEDER = (sys.executable, "-m", "railfeeder")


def railfeeder(*words, status=0, **options):
    done = subprocess.run([*RAILFEEDER, *map(str, words)], capture_output=True, text=True, check=False, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def pending(config, **options):
    """Return the rules that a run would start."""
    done = railfeeder("run", config, "--", "--dry-run", **options)
    return set(re.findall(r"^(?:local)?rule (\w+):", done.stdout + done.stderr, re.MULTILINE)) - {"all"}


def in_process(*words, status=0):
    """Run a command that does not reach Snakemake, without the cost of a new interpreter."""
    with redirect_stdout(io.StringIO()) as stdout, redirect_stderr(io.StringIO()) as stderr:
        returned = main(list(map(str, words)))
    assert returned == status, stdout.getvalue() + stderr.getvalue()
    return subprocess.CompletedProcess(words, returned, stdout.getvalue(), stderr.getvalue())
