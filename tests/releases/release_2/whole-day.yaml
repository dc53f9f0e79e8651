# Uses every rule of a whole day that release 2 had.
name: whole-day
roads: town.osm
date: 2024-05-15
timezone: Africa/Libreville
depots: [{name: Yard, lon: 10.0062952, lat: 0.000955}]
trains: {table: trains.csv}
stations: [{name: Central, lon: 10.0008993, lat: 0.000955}]
service: {start: "07:00", end: "09:00"}
demand: {bookings: bookings.csv, mark_simulated: true, stops: {choice_walk_m: 150}}
fleet:
  types:
    - {name: minibus, vehicles: 1, seats: 8, wheelchair_spaces: 1, costs: {bus_day: 80, shift: 5, duty_hour: 20, bus_hour: 12, bus_km: 0.4}}
    - {name: van, vehicles: 2, seats: 4, wheelchair_spaces: 0, depot: Yard, range_km: 40, recharge_min: 30, available: {start: "06:30", end: "10:00"}}
traffic: {periods: [{name: peak, start: "07:35", end: "08:20", speed_factor: 0.8}]}
rules: {max_ride_factor: 2, max_ride_extra_min: 10, recovery_percent: 12, walk_weight: 1.5, crossing_s: 20, promise_min: 8}
costs: {currency: EUR, shift: 4, duty_hour: 15, fare: 2}
duties: {enforce: true, max_hours: 4, break_after_hours: 3, break_min: 15}
solver: {gap: 0}
