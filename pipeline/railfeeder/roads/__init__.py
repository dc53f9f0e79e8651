"""An OSM extract in; a network that a bus can drive, and paths over it, out."""
