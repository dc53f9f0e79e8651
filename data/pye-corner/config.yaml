# Real streets and train times in Newport, Wales, with simulated bookings.
# The first run downloads the roads (© OpenStreetMap contributors, ODbL) into downloads/, so it needs the internet.
name: pye-corner
roads: {bbox: [-3.100, 51.545, -2.983, 51.618]}       # the catchment and 1 km beyond it
date: 2017-09-13
timezone: Europe/London
trains: {table: trains.csv}
service: {start: "07:00", end: "09:00"}
stations:
  - {name: Pye Corner, lon: -3.04121, lat: 51.58148, walk_min: 3}
depots:
  - {name: Yard, lon: -3.02973, lat: 51.58116}
demand:
  bookings: bookings.csv                              # simulated by simulate_bookings.py
  mark_simulated: true
fleet: {vehicles: 7, seats: 10}
