"""Plan one of several dates."""

from railfeeder.workflow.stages.solve import Settings, run

__all__ = ["Settings", "run"]
