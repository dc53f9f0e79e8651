"""Snakemake's own command, started and ended like ours."""

import sys
import threading

from railfeeder.common.process import finish, start, without

start()
try:
    from snakemake.cli import main

    with without("pandas"):  # It would load it only to learn that no param is a table.
        main()
except SystemExit as leaving:
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):  # Its scheduler leaves one, which Python would wait a second for.
            thread.cancel()
    sys.exit(finish(int(leaving.code or 0)))
