# Written by `railfeeder init`. Paths are relative to this file; `railfeeder schema` lists every key.
name: "central"
roads: "../town.osm"
date: 2024-12-19
trains: {gtfs: "../gtfs"}
service: {start: "07:00", end: "09:00"}  # bounds the trains; pickups may be earlier
stations:
  - name: "Central"
    towards: "West"  # only trains that later call there
    walk_min: 3  # from the bus to the platform
    catchment_km: 1.2
depots:  # a guess: a street near the station
  - {name: Depot, lon: 10.002698, lat: 0.002799}
demand:
  # SIMULATED riders. Replace the lines below with your own, such as `bookings: bookings.csv` (id,lon,lat,riders,train).
  simulate: {people: 2500, tower_m: 144}
  scaling: {take_up: 0.2}  # the share of rail riders who would take the bus
  detection: {stay_m: 216, flip_m: 720, station_m: 180}
  stops: {walk_m: 144}
fleet: {vehicles: 12, seats: 12}  # the most available; the plan uses what it needs
