# Every key that can stand beside the others.
name: everything
roads: town.osm
date: 2024-05-15
timezone: Africa/Libreville
seed: 7
trains: {gtfs: gtfs}
service: {start: 7:00, end: "09:00"}
stations:
  - name: Central
    stop_id: CEN
    lon: 10.0008993
    lat: 0.000955
    catchment_km: 2
    towards: West
    line: [[9.9199605, 0.001], [9.8390217, 0.001]]
    line_kph: 54
    walk_min: 2
    bays: 2
depots: depots.csv
demand:
  bookings: bookings.csv
  strict: true
  mark_simulated: true
  zones:
    file: zones.geojson
    layer: wards
    count: residents
    trip_rate: 0.01
    profile: [{start: "07:00", end: "08:00", share: 1}]
  records: records.csv
  towers: towers.csv
  format:
    columns: {device: phone, time: seen, cell: mast}
    tower_columns: {cell: mast, lon: east, lat: north}
    date_order: day_first
    coordinates: wgs84
  detection: {stay_m: 400, stay_min: 15, gap_min: 600, flip_min: 20, flip_m: 800, jump_kph: 200, station_m: 300, trips: station}
  scaling: {market_share: 0.25, take_up: 0.5, privacy_devices: 1, window_min: 20}
  shards: 2
  stops: {walk_m: 900, door_walk_m: 600, gather_bookings: true, candidates: edited-stops.geojson}
fleet: {vehicles: 3, seats: 8, wheelchair_spaces: 2}
vehicle:
  length_m: 6.5
  width_m: 2.1
  height_m: 2.7
  weight_t: 4
  bus_rights: false
  turn_in_dead_ends: true
  speeds_kph: {motorway: 90, trunk: 70, primary: 50, secondary: 45, tertiary: 35, unclassified: 30, residential: 25, living_street: 8, service: 12, busway: 40}
  limit_share: 0.9
  kerb_turn_s: 3
  cross_turn_s: 9
  u_turn_s: 40
  signal_s: 12
streets: {driving_side: right, closed: [Mill Lane], turn_restrictions: false, buffer_km: 0.5}
traffic:
  speed_factor: 0.95
  observed: observed.csv
  periods: [{name: peak, start: "07:35", end: "09:00", speed_factor: 0.8, by_class: {residential: 0.9}}]
rules:
  kind: service
  min_run_km: 0.1
  max_run_km: 20
  max_run_min: 30
  ride_cap_min: 25
  dwell_s: 20
  wheelchair_s: 100
  layover_min: 2
  margin_min: 1
  sparse_margin_min: 4
  sparse_min: 25
  share_min: 8
costs: {bus_day: 60, bus_hour: 35, bus_km: 0.4, rider_hour: 12}
solver:
  method: ga
  gap: 0.02
  seconds: 30
  ga: {generations: 20, population: 8, crossover_rate: 0.6, mutation_rate: 0.2, local_search: false}
duties: {max_hours: 9, break_after_hours: 4, break_min: 45}
reliability: {target: 0.9, shape: heavy_tailed, spread: 0.1, shared: 0.5, memory_min: 45, days: 200}
operator: {name: Town Buses, url: "https://example.org/book", phone: "0123 456", notice_min: 30}
sweep: {vehicles: [2, 3], seats: [8, 12]}
scenarios:
  larger: {fleet: {seats: 16}}
draws: 2
studies: [synchronisation, fleet-methods, ga-scaling]
