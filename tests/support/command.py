"""Run the command as a user does."""

import re
import subprocess
import sys
import time
from contextlib import suppress

import psutil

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


def kill_all(pid):
    """Kill a command and all the processes that it has started, as a power cut would, and wait until they are gone."""
    members, found = [], [psutil.Process(pid)]
    while found:  # Each is stopped before its children are listed, so that it cannot start another unseen.
        with suppress(psutil.NoSuchProcess):
            (member := found.pop()).suspend()
            members.append(member)
            found += member.children()
    for member in members:
        member.kill()
    for member in members:
        with suppress(psutil.NoSuchProcess):
            while member.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.005)


def pending(config, *arguments, **options):
    """Return the rules that a run would start."""
    done = railfeeder("run", config, *arguments, "--", "--dry-run", **options)
    return set(re.findall(r"^(?:local)?rule (\w+):", done.stdout + done.stderr, re.MULTILINE)) - {"all"}
