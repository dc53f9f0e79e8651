# Riders walk to the stops that a planner edited.
name: fixed-stops
roads: town.osm
date: 2024-05-15
timezone: Africa/Libreville
depots: [{name: Yard, lon: 10.0062952, lat: 0.000955}]
trains: {table: trains.csv}
stations: [{name: Central, lon: 10.0008993, lat: 0.000955}]
service: {start: "07:00", end: "09:00"}
demand: {bookings: bookings.csv, mark_simulated: true, stops: {fixed: edited-stops.geojson, walk_m: 600}}
fleet: {vehicles: 3, seats: 8}
