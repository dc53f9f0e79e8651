"""Snakemake's command as `railfeeder run` starts it, with less time spent on starting and ending."""

import pkgutil
import re
import sys
import threading

from railfeeder.common.process import hide_modules, prepare_exit, tune_process
from railfeeder.workflow.processes import start_fork_server, stop_fork_server

tune_process()
if {"-n", "--dry-run", "--dryrun"}.isdisjoint(sys.argv):
    start_fork_server()  # It imports on another core while Snakemake starts.
try:
    from snakemake.cli import main

    # Snakemake would load pandas only to learn that no param is a table. But a plugin may need it.
    has_plugins = any(re.match(r"snakemake_\w+_plugin_", module.name) for module in pkgutil.iter_modules())
    with hide_modules() if has_plugins else hide_modules("pandas"):
        main()
except SystemExit as system_exit:
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):  # The scheduler leaves one, which Python would wait a second for.
            thread.cancel()
    stop_fork_server()
    sys.exit(prepare_exit(int(system_exit.code or 0)))
