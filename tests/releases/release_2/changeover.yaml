# Buses go to trains before the changeover, and take riders home from then on.
name: changeover
roads: town.osm
date: 2024-05-15
timezone: Africa/Libreville
depots: [{name: Yard, lon: 10.0062952, lat: 0.000955}]
trains: {table: trains.csv}
stations: [{name: Central, lon: 10.0008993, lat: 0.000955}]
service: {start: "07:00", end: "09:00", changeover: "08:15"}
demand: {bookings: bookings.csv, mark_simulated: true}
fleet: {vehicles: 3, seats: 8}
