"""PyVRP on a published case, as a peer for `days.py`: print its cost for FILE SECONDS, in the published unit."""

import sys
from pathlib import Path

import pyvrp
from pyvrp.stop import MaxRuntime

path, seconds = sys.argv[1], float(sys.argv[2])
has_types = "HFVRP" in Path(path).read_text(encoding="utf-8")
# Cases with vehicle types are read in thousandths, and give their costs in hundredths.
result = pyvrp.solve(pyvrp.read(path, "exact" if has_types else "round"), MaxRuntime(seconds), seed=0, display=False)
print(result.cost() / (100_000 if has_types else 1))
