"""Import OSMnx when it is first needed, and without the optional packages that take most of its import time."""

from typing import Any

from railfeeder.common.process import hide_modules, started_by_railfeeder

_UNUSED_EXTRAS = ("matplotlib", "rasterio", "sklearn")


def import_osmnx() -> Any:
    """Return the module. A program that uses railfeeder as a library gets all of OSMnx, since it may want to plot."""
    with hide_modules(*(_UNUSED_EXTRAS if started_by_railfeeder.is_set() else ())):
        import osmnx
    return osmnx
