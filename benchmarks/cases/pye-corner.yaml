# The plan pictured in the README: real streets and trains in Newport, Wales, with simulated bookings.
# The three files are not in this repository (see docs/development.md). data/pye-corner needs none of them.
name: pye-corner
roads: ../../../shared/data/newport/roads.osm.pbf
date: 2017-09-13
trains: {gtfs: ../../../shared/data/newport/gtfs.zip}
service: {start: "07:00", end: "09:00"}
stations:
  - name: Pye Corner
    walk_min: 3
    towards: Cardiff Central
depots:
  - {name: Yard, lon: -3.02973, lat: 51.58116}
demand:
  bookings: ../../../shared/data/newport/bookings.csv
  mark_simulated: true
fleet: {vehicles: 7, seats: 10}
