"""`python -m railfeeder`."""

import sys

from railfeeder.cli import entry

sys.exit(entry())
