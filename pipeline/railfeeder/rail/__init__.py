"""A GTFS feed or a table in; the stations' trains out."""
