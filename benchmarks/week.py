"""A week of the valley, with standing bookings and four named drivers: `python benchmarks/week.py [CORES]`.

All riders are simulated. Set KEEP to a folder to keep the inputs and outputs.
"""

import csv
import json
import os
import sys
import tempfile
from collections import Counter
from pathlib import Path

import yaml
from measure import DATA, RAILFEEDER, measure

VALLEY = DATA.parent / "days" / "valley"
DATES = {"from": "2017-09-11", "until": "2017-09-17"}
PATTERNS = (
    {"days": "Mon-Fri"},
    {"days": "weekdays", "except": "2017-09-13"},
    {"days": "Tue, Thu"},
    {"days": "Mon-Fri", "from": "2017-09-12"},
    {"days": "Mon, Wed, Fri"},
    {"days": "Mon-Fri"},
    {"date": "2017-09-13"},
    {"date": "2017-09-15"},
)
"""The people of the valley's one day take these in turn."""
DRIVERS = (
    {"id": "D1", "days": "Mon-Fri"},
    {"id": "D2", "days": "Mon-Sat"},
    {"id": "D3", "days": "Tue-Sun"},
    {"id": "D4", "leave": "2017-09-14"},
)


def write_rows(path: Path, rows: list[dict]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


def write_week(folder: Path) -> Path:
    """Write the week's config, bookings and drivers, and return the config."""
    with (VALLEY / "bookings.csv").open(encoding="utf-8") as file:
        day = list(csv.DictReader(file))
    people = list(dict.fromkeys(row["person"] for row in day))
    bookings = [row | PATTERNS[people.index(row["person"]) % len(PATTERNS)] for row in day]
    # The weekend's trains run at other times, so its riders give a time to be at the station.
    for row in day[:12]:
        wanted = {"at_station": "11:30" if row["direction"] == "to_station" else "17:30", "train": ""}
        bookings.append(row | wanted | {"id": f"{row['id']} weekend", "days": "Sat, Sun"})
    write_rows(folder / "bookings.csv", bookings)
    write_rows(folder / "drivers.csv", list(DRIVERS))
    text = (VALLEY / "config.yaml").read_text(encoding="utf-8").replace("../../data", str(DATA))
    config = yaml.load(text, yaml.BaseLoader) | {"name": "valley-week", "dates": DATES, "drivers": "drivers.csv"}
    del config["date"]
    (folder / "config.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    return folder / "config.yaml"


def cpu_by_rule_s(output: Path) -> Counter:
    cpu_s = Counter()
    for path in (*output.glob("logs/*.tsv"), *output.glob("*/logs/*.tsv")):
        with path.open(encoding="utf-8") as file:
            cpu_s[path.stem] += float(next(csv.DictReader(file, delimiter="\t"))["cpu_time"])
    return cpu_s


def main(cores: str = "2") -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("KEEP") or scratch)
        folder.mkdir(parents=True, exist_ok=True)
        output = Path(tempfile.mkdtemp(prefix="output-", dir=folder))
        seconds, peak_mb = measure(*RAILFEEDER, "run", write_week(folder), "--output", output, "--cores", cores)
        week = json.loads((output / "summary.json").read_text(encoding="utf-8"))
        standing = week["standing"]
        print(f"{seconds:.1f} s with --cores {cores}; {peak_mb:.0f} MB")
        print("CPU seconds:", ", ".join(f"{rule} {cpu_s:.1f}" for rule, cpu_s in cpu_by_rule_s(output).most_common()))
        print(
            f"Served {week['riders_served']} of {week['riders']} simulated trips; most buses {week['buses_used']}, "
            f"drivers {week['drivers']}, paid hours {week['duty_hours']}, cost {week['cost']} {week['currency']}"
        )
        print(f"Steady: {standing['bookings'] - len(standing['unsteady'])} of {standing['bookings']} standing bookings")


if __name__ == "__main__":
    main(*sys.argv[1:])
