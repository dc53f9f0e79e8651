"""Write a small GTFS feed."""

import zipfile

from railfeeder.rail.feed import Feed

STOPS = """stop_id, stop_name ,stop_lon,stop_lat,parent_station
W,West,9.9,0,
0123,Central,10,0,
0123a,Platform 1,10,0,0123
0123b,Platform 2,10,0,0123
123,Central,10.001,0,
E,East,10.3,0,
"""
CALENDAR = """service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,1,0,0,20240101,20241231
tuesday,0,1,0,0,0,0,0,20240101,20241231
"""


def feed(folder, trips, trips_file=None, **files):
    """A trip is `id route service`, then calls of `stop,time[,pickup_type,drop_off_type]`."""
    trip_rows, call_rows = ["trip_id,route_id,service_id"], []
    for trip in trips:
        trip_id, route, service, *calls = trip.split()
        trip_rows.append(f"{trip_id},{route},{service}")
        for number, call in enumerate(calls):
            stop, time, *kinds = call.split(",")
            call_rows.append(",".join([trip_id, stop, str(number * 5), time, time, *kinds]))
    header = "trip_id,stop_id,stop_sequence,arrival_time,departure_time,pickup_type,drop_off_type"
    texts = {
        "agency": "agency_timezone\nEurope/Berlin",
        "stops": STOPS,
        "routes": "route_id,route_type\nrail,109\nbus,3",
        "trips": trips_file or "\n".join(trip_rows),
        "stop_times": "\n".join([header, *reversed(call_rows)]),
        "calendar": CALENDAR,
    }
    with zipfile.ZipFile(folder / "gtfs.zip", "w") as archive:
        for name, text in (texts | files).items():
            if text:
                archive.writestr(f"feed/{name}.txt", "\ufeff" + text)
    return Feed(folder / "gtfs.zip")
