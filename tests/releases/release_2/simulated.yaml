# Simulated phone records.
name: simulated
roads: town.osm
date: 2024-05-15
timezone: Africa/Libreville
depots: [{name: Yard, lon: 10.0062952, lat: 0.000955}]
trains: {gtfs: ../release_1/town/gtfs}
stations: [{name: Central}]
service: {start: "07:00", end: "09:00"}
demand:
  simulate: {people: 200, days: 3, some_days_share: 0.2, driver_share: 0.3, beside_line_share: 0.5, bus_share: 0.1, records_a_day: 40, uneven_towers: 0.3}
  scaling: {quantile: 0.6, counts: [{riders: 20, station: Central, start: "07:00", end: "08:00"}]}
fleet: {vehicles: 3, seats: 8}
solver: {ga: {stall_generations: 20}}
