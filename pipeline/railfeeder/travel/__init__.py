"""Times, distances and lines between places: from the built-in router, an OSRM server or a file."""
