"""Turn bookings, phone records and zones into stops and demand points. `build.build_demand` is the way in.

`bookings`, `phones` and `zones` each read one source of riders. `catchments` says who lives in a station's area and
has no better way to a train, and `stops` chooses where they meet a bus. `points` holds what later stages read.
"""
