"""GTFS-Realtime trip updates, read by the rules of their reference, and the trains as they then run."""
