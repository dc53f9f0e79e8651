# The keys that were new in release 2, but for those in whole-day.yaml and simulated.yaml.
name: everything
roads: town.osm
date: 2024-05-15
timezone: Africa/Libreville
depots: [{name: Yard, lon: 10.0062952, lat: 0.000955}]
trains: {gtfs: ../release_1/town/gtfs, changes: late.csv}
service: {start: "07:00", end: "09:00"}
stations: [{name: Central, catchment_min: 12, catchment_layer: catchment.geojson}]
demand:
  bookings: {path: bookings.xlsx, sheet: Monday, columns: {id: Nr}}
  mark_simulated: true
  draw_walkers: true
  draw_nearer_another_station: false
  station_walk_m: 300
  zones:
    file: ../release_1/town/zones.geojson
    count: residents
    trip_rate: 0.01
    profile: [{start: "07:00", end: "08:00", share: 1}]
    return_share: 0.5
    away_hours: [1, 2]
    home_profile: [{start: "08:00", end: "09:00", share: 1}]
existing_buses: {gtfs: buses, walk_m: 200, station_m: 300, least_trips: 1, leave_out: false}
fleet:
  types: [{name: minibus, vehicles: 2, seats: 8}, {name: van, vehicles: 1, seats: 4}]
vehicle: {share_taxi: true}
rules: {decline_quicker_on_foot: true}
operator: {runs_from: 2024-05-13, runs_until: 2024-06-28, runs_on: [monday, wednesday]}
messages:
  to_station: "Bus {bus} comes to {place} between {from} and {to}, for the {train}."
  from_station: "Bus {bus} takes you from {station} to {place}."
  moved: "Your ride has changed."
  refused: "We have no ride for the {train}."
  dropped: "Your ride for the {train} is off."
  offer: "We can offer the {train}, from {from} to {to}."
replan: {out_of_service: [V3], move_min: 20, hours_weight: 2}
live: {notice_min: [60], notice_spread: 0.5, cancelled_share: 0.1, every_min: 10}
sweep: {type: van, vehicles: [1, 2]}
ranking: {stations: [Central], within_km: 20, depot_at_station: true, trip_rate: 0.01}
fixed_route:
  routes: 1
  longest_min: 25
  walk_m: 500
  wait_min: 20
  missed_cost: 30
  own: {path: own-route.csv}
  factors: [1]
  draws: 1
  spread_m: 100
  spread_min: 5
studies: [stations, fixed-route]
