"""Solve for a benchmark, with whichever release is on the path. Each solve has a process, forked after a warm-up."""

import json
import os
import resource
import sys
import time
from pathlib import Path

from railfeeder.problem.instance import read_instance
from railfeeder.solvers import solve

warm_up, jobs = json.load(sys.stdin)
solve(read_instance(Path(warm_up)), workers=1)
for path, gap, seconds, seed in jobs:
    if os.fork() == 0:
        instance, started = read_instance(Path(path)), time.perf_counter()
        values = []  # Each plan that the search held: when, and its value.

        def note(value_s, _bound_s, values=values, started=started):
            values.append((time.perf_counter() - started, value_s))

        plan = solve(instance, gap=gap, seconds=seconds, seed=seed, workers=2, progress=note)
        result = {"value_s": plan.objective_s, "gap": plan.gap, "stopped_by": plan.stopped_by}
        result |= {"buses": len({run.vehicle for run in plan.runs}), "left_out": len(plan.unserved), "values": values}
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(json.dumps(result | {"seconds": time.perf_counter() - started, "peak_mb": peak_mb}), flush=True)
        os._exit(0)
    if os.wait()[1]:
        sys.exit(f"{path} failed.")
