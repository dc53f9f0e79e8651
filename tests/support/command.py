"""Run the command as a user does."""

import re
import subprocess
import sys

from support.forked import run_forked

RAILFEEDER = (sys.executable, "-m", "railfeeder")


def railfeeder(*arguments, status=0, **options):
    """Run a command. With `options` for `subprocess.run` it starts a new interpreter, and otherwise it is forked."""
    arguments = list(map(str, arguments))
    if options or sys.platform != "linux":
        done = subprocess.run([*RAILFEEDER, *arguments], capture_output=True, text=True, check=False, **options)
    else:
        done = run_forked(arguments)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def pending(config, *arguments, **options):
    """Return the rules that a run would start."""
    done = railfeeder("run", config, *arguments, "--", "--dry-run", **options)
    return set(re.findall(r"^(?:local)?rule (\w+):", done.stdout + done.stderr, re.MULTILINE)) - {"all"}
