import geopandas
import numpy as np
import pytest
import shapely
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csr_array

from railfeeder.common.errors import InputError
from railfeeder.demand.stops.set_cover import fewest_stops
from support.day import Day
from support.town import DEGREE_M, Town, at, booking, position, write_city, write_table


def gathered(folder, bookings, town=None, **stops):
    return Day(
        write_city(
            folder, bookings, town, demand={"bookings": "bookings.csv", "stops": {"gather_bookings": True, **stops}}
        )
    )


@pytest.mark.parametrize("seed", range(8))
def test_as_few_stops_as_a_mip_finds(seed):
    rng = np.random.default_rng(seed)
    homes, stops = rng.uniform(0, 3000, (150, 2)), rng.uniform(0, 3000, (400, 2))
    apart_m = np.linalg.norm(homes[:, None] - stops, axis=2)
    walks_m = csr_array(np.where(apart_m <= 400, apart_m, 0))
    chosen = fewest_stops(walks_m, rng.random(400) < 0.1)
    fewest = milp(np.ones(400), integrality=1, constraints=LinearConstraint((apart_m <= 400) * 1.0, lb=1)).fun
    assert len(chosen) == round(fewest)
    assert apart_m[:, chosen].min(axis=1).max() <= 400


def test_an_unbroken_band_gets_many_stops(tmp_path):
    day = gathered(tmp_path, [booking(f"B{x_m}", x_m, 800) for x_m in range(0, 1601, 50)], walk_m=230)
    assert len({point.stop for point in day.demand.points}) in (4, 5)  # 1,600 m at no more than 460 m a stop.
    assert max(point.walk_m for point in day.demand.points) <= 230


def test_nobody_walks_over_a_motorway(tmp_path):
    town, bookings = Town(9), [booking("south", 800, 600), booking("north", 800, 800)]
    assert len({point.stop for point in gathered(tmp_path, bookings, town).demand.points}) == 1
    for x_m in range(200, 1600, 200):
        town.way((x_m, 600), (x_m, 800), highway="motorway")
    assert len({point.stop for point in gathered(tmp_path, bookings, town).demand.points}) == 2


def test_a_mapped_bus_stop_is_preferred(tmp_path):
    town = Town(9)
    town.node((1050, 795), highway="bus_stop", name="Church")
    day = gathered(tmp_path, [booking("a", 800, 800), booking("b", 900, 800)], town)
    assert [place.name for place in day.demand.places if place.kind == "stop"] == ["Church"] * 2  # Both kerbs.


@pytest.mark.parametrize(("key", "expected"), [("candidates", ["mid", "mid"]), ("fixed", ["west", "mid"])])
def test_the_planners_own_stops_in_another_crs(tmp_path, key, expected):
    points = {"west": (500, 795), "mid": (750, 795), "Yard": (700, -5)}
    layer = geopandas.GeoDataFrame(
        {"place_id": list(points), "kind": ["stop", "stop", "depot"]},
        geometry=[shapely.Point(at(*point)) for point in points.values()],
        crs=4326,
    )
    layer.to_crs(32632).to_file(tmp_path / "stops.gpkg")
    day = gathered(tmp_path, [booking("a", 450, 800), booking("b", 1000, 800)], **{key: "stops.gpkg"})
    assert [point.stop for point in day.demand.points] == expected


def test_a_given_stop_far_from_any_street_is_an_error(tmp_path):
    write_table(tmp_path / "stops.csv", [position(-500, 0)])
    with pytest.raises(InputError, match=r"stops.csv, row 2: is 500 m from any street"):
        gathered(tmp_path, [booking("a", 450, 800)], fixed="stops.csv").demand  # noqa: B018


def test_depots_from_a_layer(tmp_path):
    layer = geopandas.GeoDataFrame({"Name": ["Shed"]}, geometry=[shapely.Point(at(700, -5))], crs=4326)
    layer.to_crs(3857).to_file(tmp_path / "depots.shp")
    (depot,) = Day(write_city(tmp_path, depots="depots.shp")).sites.depots
    assert (depot.name, depot.lon, depot.lat) == ("Shed", *map(pytest.approx, at(700, -5)))


def test_zones_follow_their_counts_rate_and_profile(tmp_path):
    boxes = [shapely.box(*at(900, 900), *at(1500, 1500)), shapely.box(*at(50_000, 0), *at(51_000, 900))]
    geopandas.GeoDataFrame({"people": [1000, 500]}, geometry=boxes, crs=4326).to_crs(32632).to_file(
        tmp_path / "zones.gpkg"
    )
    profile = [
        {"start": "07:20", "end": "07:40", "share": 0.3},
        {"start": "08:20", "end": "08:40", "share": 0.1},
        {"start": "17:00", "end": "18:00", "share": 0.6},
    ]
    day = Day(
        write_city(
            tmp_path, demand={"zones": {"file": "zones.gpkg", "count": "people", "trip_rate": 0.1, "profile": profile}}
        )
    )
    riders = {
        train_s: sum(point.riders for point in day.demand.points if point.train_s == train_s)
        for train_s in (27_000, 28_800, 30_600)
    }
    assert riders == {27_000: 30, 28_800: 0, 30_600: 10}
    assert (day.demand.drawn[0].zones.read, day.demand.drawn[0].zones.in_catchments) == (1500, 1000)
    assert all(boxes[0].buffer(0.004).contains(shapely.Point(point.lon, point.lat)) for point in day.demand.points)


def test_a_zone_larger_than_the_area_brings_only_its_share(tmp_path):
    ward = shapely.box(*at(-2000, -2000), *at(28_000, 28_000))  # 900 km², of which 5.1 by 4.995 km is in the area.
    geopandas.GeoDataFrame({"population": [900_000]}, geometry=[ward], crs=4326).to_file(tmp_path / "zones.gpkg")
    (source,) = Day(write_city(tmp_path, demand={"zones": {"file": "zones.gpkg", "trip_rate": 0.002}})).demand.drawn
    assert (source.zones.read, source.zones.in_catchments) == (900_000, pytest.approx(5.1 * 4.995 * 1000, rel=0.002))


@pytest.mark.parametrize("side", ["left", "right"])
def test_exported_stops_keep_their_kerbs(tmp_path, side):
    bookings, streets = (
        [booking("a", 500, 795), booking("b", 1100, 805), booking("c", 405, 1300)],
        {"driving_side": side},
    )
    before = Day(write_city(tmp_path, bookings, streets=streets)).demand.places
    before = [place for place in before if place.kind != "stop" or not place.alternative]
    write_table(tmp_path / "stops.csv", [place.model_dump(exclude={"position"}) for place in before])
    demand = {"bookings": "bookings.csv", "stops": {"fixed": "stops.csv"}}
    after = Day(write_city(tmp_path, bookings, streets=streets, demand=demand)).demand.places
    assert {place.id: place.position.arc for place in after} == {place.id: place.position.arc for place in before}


def test_a_stop_goes_to_each_crowd_where_one_between_them_would_do(tmp_path):
    def stops_x_m(crowd_size):
        bookings = [
            booking(f"{x_m}-{number}", x_m + number, 795) for x_m in (500, 1100) for number in range(crowd_size)
        ]
        day = gathered(tmp_path, bookings)
        places = {place.id: place for place in day.demand.places}
        return sorted({round((places[point.stop].lon - 10) * DEGREE_M, -2) for point in day.demand.points})

    assert len(stops_x_m(2)) == 1
    assert stops_x_m(20) == [500, 1100]


def test_a_stop_on_an_unnamed_street_is_named_by_its_position_and_not_by_a_booking(tmp_path):
    day = Day(write_city(tmp_path, [booking("Ann 07700 900123", 1100, 795), booking("B", 1100, 795, "08:00")]))
    names = {place.name for place in day.demand.places if place.kind == "stop"}
    assert names == {"GPS 0.00818, 10.00989"}  # 1.5 m south of the street that is 800 m north of 0.001°.


def test_a_stored_stop_that_was_named_after_its_booking_keeps_its_id_and_loses_that_name(tmp_path):
    rows = [("Ann", "Ann", 1100), ("Bo opposite", "Bo", 500), ("Cy (2)", "Cy (2)", 300), ("Di", "School gate", 1500)]
    stops = [{"place_id": place_id, "kind": "stop", "name": name, **position(x_m, 795)} for place_id, name, x_m in rows]
    write_table(tmp_path / "stops.csv", stops)
    day = gathered(tmp_path, [booking(f"B{x_m}", x_m, 795) for _, _, x_m in rows], fixed="stops.csv")
    names = {place.id: place.name[:7] for place in day.demand.places if place.kind == "stop"}
    assert names == {"Ann": "GPS 0.0", "Bo opposite": "GPS 0.0", "Cy (2)": "GPS 0.0", "Di": "School "}
    assert "3 stops have a name that may be a rider's" in day.demand.all_diagnostics[-1].warnings[0]
