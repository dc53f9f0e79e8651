"""`python -m railfeeder`."""

import sys

from railfeeder.cli import main

sys.exit(main())
