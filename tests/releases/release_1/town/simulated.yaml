# Never run: the server does not exist. Its scenarios hold the choices that no other config makes.
name: simulated
roads: {bbox: [9.99, -0.01, 10.02, 0.02], overpass_url: 'https://overpass.invalid/api'}
date: 2024-05-15
timezone: Africa/Libreville
trains: {table: trains.csv}
service: {start: "07:00", end: "09:00"}
stations: [{name: Central, lon: 10.0008993, lat: 0.000955}]
depots: [{name: Yard, lon: 10.0062952, lat: 0.000955}]
demand:
  simulate: {people: 200, rider_share: 0.3, days: 2, record_min: 8, gap_spread: 0.5, tower_m: 150, flipping: 0.05}
  detection: {trips: all_departures}
fleet: {vehicles: 2, seats: 8}
streets: {driving_side: left}
solver: {method: standard-ga}
reliability: {shape: lognormal}
scenarios:
  exact: {solver: {method: exact}}
  gcj02:
    demand: {simulate: null, records: [records.csv], towers: towers.csv, format: {coordinates: gcj02, date_order: month_first}}
  bd09:
    demand: {simulate: null, records: [records.csv], towers: towers.csv, format: {coordinates: bd09, date_order: month_first}}
