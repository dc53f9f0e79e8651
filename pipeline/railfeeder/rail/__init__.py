"""Read the stations' trains from a GTFS feed or a table, and apply delays and cancellations."""
