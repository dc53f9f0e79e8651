"""Snakemake's own command, started and ended like ours."""

import pkgutil
import re
import sys
import threading

from railfeeder.common.process import finish, start, without

start()
try:
    from snakemake.cli import main

    # It would load pandas only to learn that no param is a table. But a plugin may need it.
    plugged = any(re.match(r"snakemake_\w+_plugin_", module.name) for module in pkgutil.iter_modules())
    with without() if plugged else without("pandas"):
        main()
except SystemExit as leaving:
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):  # Its scheduler leaves one, which Python would wait a second for.
            thread.cancel()
    sys.exit(finish(int(leaving.code or 0)))
