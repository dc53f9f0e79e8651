"""Run the command as a user does."""

import re
import subprocess
import sys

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
