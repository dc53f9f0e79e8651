# Phone records whose times are in UTC, and bookings in a named encoding.
name: records
roads: town.osm
date: 2024-05-15
timezone: Africa/Libreville
depots: [{name: Yard, lon: 10.0062952, lat: 0.000955}]
trains: {gtfs: ../release_1/town/gtfs}
stations: [{name: Central}]
service: {start: "07:00", end: "09:00"}
demand:
  bookings: {path: bookings.csv, encoding: windows-1252}
  mark_simulated: true
  records: ../release_1/town/records.csv
  towers: ../release_1/town/towers.csv
  format:
    columns: {device: phone, time: seen, cell: mast}
    tower_columns: {cell: mast, lon: east, lat: north}
    timezone: UTC
fleet: {vehicles: 3, seats: 8}
