"""Snakemake's own command, started and ended like ours."""

import sys

from railfeeder.common.process import finish, start

start()
try:
    from snakemake.cli import main

    main()
except SystemExit as leaving:
    sys.exit(finish(int(leaving.code or 0)))
