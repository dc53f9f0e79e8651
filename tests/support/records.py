"""Phone records for the invented town. Its line runs west from the station at 15 m/s."""

from support.town import STATION, Town, at, position, write_city, write_table

HOME, PLATFORM, WORK = (1400, 1400), (100, 0), (-17_900, 300)
LINE = [list(at(-8900, 0)), list(at(-17_900, 0))]
NIGHT = [("03:00", HOME), ("05:00", HOME), ("06:30", HOME)]
AT_WORK = [("09:30", WORK), ("10:30", WORK), ("12:00", WORK)]
RIDER = [*NIGHT, ("07:00", HOME), ("07:17", PLATFORM), ("07:28", PLATFORM), *AT_WORK]


def rows(device, track, date="2024-05-15"):
    return [{"device": device, "time": f"{date} {clock}", **position(*place)} for clock, place in track]


def phone_city(folder, records, town=None, scaling=None, **demand):
    folder.mkdir(exist_ok=True)
    write_table(folder / "records.csv", records)
    demand = {"records": "records.csv", "scaling": scaling or {}, **demand}
    return write_city(folder, town=town or Town(9), stations=[{**STATION, "line": LINE, "line_kph": 54}], demand=demand)
