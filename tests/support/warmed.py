"""What the tests' fork server loads, so that no run or job that is forked from it has to."""

import datetime as dt
import gc
import sys
from importlib import import_module
from pathlib import Path

from pydantic import BaseModel
from snakemake.cli import get_argument_parser

from railfeeder.common.service_day import ServiceDay
from railfeeder.export.report.render import templates
from railfeeder.io.text import decode_text
from railfeeder.workflow.checksums import source_hash
from support.loops import loops_of

for module in (
    "workflow.preload",
    "workflow.stages.export",
    "workflow.hooks",
    "cli",
    "solvers.methods",
    "server.launch",
):
    import_module(f"railfeeder.{module}")
for library in ("matplotlib.backends.backend_agg", "matplotlib.figure", "sklearn.cluster"):
    import_module(library)
decode_text(Path(), "ç".encode(), None, print)  # Loads chardet's models.
get_argument_parser()  # Looks for Snakemake's plugins.
source_hash()

for loop in loops_of("railfeeder"):
    for signature, *_ in loop._cache._cache_file._load_index():
        loop.compile(signature)

for name, module in list(sys.modules.items()):
    for value in list(vars(module).values()) if name.startswith("railfeeder.") else ():
        if isinstance(value, type) and issubclass(value, BaseModel) and value.__module__ == name:
            value.model_rebuild(raise_errors=False)

TOWN_DAY = ServiceDay(dt.date(2024, 5, 15), "Africa/Libreville")
for page in templates(TOWN_DAY).list_templates(["html"]):
    templates(TOWN_DAY).get_template(page)
templates(None).get_template("board.html")
gc.freeze()
