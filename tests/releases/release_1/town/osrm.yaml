# Never run: the servers do not exist.
name: osrm
roads:
  place: Town
  keep_in: kept
  overpass_url: https://overpass.invalid/api
  nominatim_url: https://nominatim.invalid
date: 2024-05-15
timezone: Africa/Libreville
trains: {table: trains.csv}
service: {start: "07:00", end: "09:00"}
stations: [{name: Central, lon: 10.0008993, lat: 0.000955}]
depots: [{name: Yard, lon: 10.0062952, lat: 0.000955}]
demand: {bookings: bookings.csv, mark_simulated: true}
fleet: {vehicles: 2, seats: 8}
matrix: {osrm: 'http://osrm.invalid:5000', osrm_profile: bus, osrm_table_size: 50}
