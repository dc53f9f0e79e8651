"""What the fork server imports before it forks the first job: the libraries that several jobs of a plain run need."""

import gc
from importlib import import_module

from railfeeder.common.process import tune_process
from railfeeder.roads.osmnx_import import import_osmnx

tune_process()
for module in ("preflight", "stages.runner", "stages.roads", "stages.demand", "stages.solve"):
    import_module(f"railfeeder.workflow.{module}")
import_osmnx()
import_module("numba.core.registry").cpu_target.target_context.refresh()
gc.freeze()
