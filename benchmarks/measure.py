"""What the pipeline's benchmarks share."""

import os
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
DATA = CHECKOUT.parent / "shared" / "data"
RELEASE_2 = "bead12c"
RAILFEEDER = (sys.executable, "-m", "railfeeder")
sys.path.append(str(CHECKOUT / "tests"))  # For the peers and the audit in `support`.
# A child's peak starts at its parent's size, so the parent must be small.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@cache
def release_2() -> dict[str, str]:
    """Return the variables with which Python imports release 2."""
    folder = CHECKOUT / "outputs" / f"release-{RELEASE_2}"
    if not folder.exists():
        folder.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", RELEASE_2, "pipeline"], cwd=CHECKOUT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return {"PYTHONPATH": str(folder / "pipeline")}


def versions() -> dict[str, dict[str, str]]:
    """Return the variables for each version to be measured. NOW_ONLY leaves release 2 out, which halves the time."""
    return {"now": {}} if os.environ.get("NOW_ONLY") else {"release 2": release_2(), "now": {}}


def measure(*command: object, environment: dict[str, str] | None = None) -> tuple[float, float]:
    """Run a command, and return its seconds and the peak megabytes of its largest process."""
    started = time.perf_counter()
    peak_kb = subprocess.check_output(
        [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)], env=os.environ | (environment or {})
    )
    return time.perf_counter() - started, int(peak_kb) / 1024


def run_parts(parts: dict) -> None:
    """Run the parts named on the command line, or all of them, each in a scratch folder."""
    for name in sys.argv[1:] or parts:
        print(f"\n## {name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(os.environ.get("KEEP") or scratch) / name
            folder.mkdir(parents=True, exist_ok=True)
            parts[name](folder)
