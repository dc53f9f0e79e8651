# One party needs more wheelchair spaces than a bus has.
name: wheelchairs
roads: town.osm
date: 2024-05-15
timezone: Africa/Libreville
trains: {table: trains.csv}
service: {start: "07:00", end: "09:00"}
stations: [{name: Central, lon: 10.0008993, lat: 0.000955}]
depots: [{name: Yard, lon: 10.0062952, lat: 0.000955}]
demand: {bookings: bookings-wheelchairs.csv, mark_simulated: true}
fleet: {vehicles: 2, seats: 8}
solver: {gap: 0}
