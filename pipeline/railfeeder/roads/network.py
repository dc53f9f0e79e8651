"""The road network that the later stages use, and its file."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from railfeeder.common.arrays import Flags, Floats, Ints
from railfeeder.common.geo import Box, LocalFrame
from railfeeder.io.files import atomic_write

LEAST_STEP_M = 0.01
"""The length given to a step between two nodes at one spot."""
MAX_NAME_LENGTH = 80


@dataclass(frozen=True)
class Arcs:
    """The directed arcs, as parallel arrays. An arc is one direction of a street between two junctions.

    The fields up to `turning_place` are by arc. `lon`, `lat` and `along_m` are by point, and both directions of a
    street share their points.
    """

    way_id: Ints
    tail: Ints
    head: Ints
    """The OSM ids of the nodes at which the arc starts and ends."""
    twin: Ints
    """The arc back along the same street, or -1."""
    first: Ints
    """Indices into the points; `first` is above `last` where the arc runs against its way."""
    last: Ints
    road_class: Ints
    """An index into `CLASSES`."""
    speed_kph: Floats
    name: Ints
    """An index into `names`."""
    destination: Flags
    """Whether the arc is open only to traffic that has a stop there."""
    bus_only: Flags
    stoppable: Flags
    signal: Flags
    """Whether the arc ends at traffic signals."""
    blocked: Flags
    """Whether it ends at a barrier that stops the bus."""
    turning_place: Flags
    """Whether it ends where a bus can turn round."""
    lon: Floats
    lat: Floats
    along_m: Floats
    """Rises along each way, so that differences are distances."""
    names: NDArray[np.str_]

    def __len__(self) -> int:
        return len(self.way_id)

    @cached_property
    def length_m(self) -> Floats:
        return np.abs(self.along_m[self.last] - self.along_m[self.first])

    @property
    def one_per_street(self) -> Flags:
        """Mark every one-way arc, and the first of each pair of twins."""
        return (self.twin < 0) | (self.twin > np.arange(len(self)))

    @cached_property
    def frame(self) -> LocalFrame:
        """Flat metres round the middle of the network."""
        return LocalFrame(float(np.median(self.lon[self.first])), float(np.median(self.lat[self.first])))

    def lonlat_at(self, arc: Ints | int, offset_m: Floats | float) -> Floats:
        """Return the longitude and latitude this far along each arc."""
        along_m = self.along_m[self.first[arc]] + np.sign(self.last[arc] - self.first[arc]) * offset_m
        return np.stack(
            [np.interp(along_m, self.along_m, self.lon), np.interp(along_m, self.along_m, self.lat)], axis=-1
        )

    def heading(self, arc: int, offset_m: float) -> tuple[float, float]:
        """Return the direction of travel at a position, as a unit step east and north."""
        ends = self.lonlat_at(arc, np.clip(offset_m + np.array([-1.0, 1.0]), 0, self.length_m[arc]))
        east_m, north_m = np.diff(self.frame.xy_m(ends[:, 0], ends[:, 1]), axis=0)[0]
        angle = math.atan2(north_m, east_m)
        return math.cos(angle), math.sin(angle)

    def shape(self, arc: int) -> Floats:
        """Return an arc's longitudes and latitudes, from its tail to its head."""
        step = 1 if self.last[arc] > self.first[arc] else -1
        points = np.arange(self.first[arc], self.last[arc] + step, step)
        return np.stack([self.lon[points], self.lat[points]], axis=-1)


@dataclass(frozen=True)
class Turns:
    """The edge-based graph: the moves that a bus may make from one state to the next.

    The first states are the arcs themselves. A restriction such as "no A, then B, then C" adds a state for "on B,
    having come from A", which has no move to C.
    Only moves within the largest strongly connected part are kept.
    """

    state_arc: Ints
    source: Ints
    """By move: the state that it leaves. The moves are sorted by this."""
    target: Ints
    delay_s: Floats
    """By move: the time lost at the junction."""
    drivable: Flags
    """By arc: whether a bus can get there and back."""
    kerb: Flags
    """By arc: whether a stop may be put there."""
    drives_left: Flags
    """One flag, for the whole network."""


@dataclass(frozen=True)
class Closures:
    """When each move opens and closes, before and after the hours that the network was built for."""

    open_s: Floats
    """By move: from when and until when, on the service day's clock. Infinite where nothing closes it."""
    spare_s: Ints
    """One number: how long before a train its bus may set out, or after it be out."""


@dataclass(frozen=True)
class Walkways:
    """The ways people can walk, as nodes a few paces apart."""

    lon: Floats
    lat: Floats
    ends: Ints
    """Two nodes for each link."""
    length_m: Floats
    at_kerb: Flags
    """By node: whether a bus can stop there."""
    homes: Floats
    """By node: the metres of residential street that it stands for."""
    bus_stop_lonlat: Floats
    bus_stop_name: NDArray[np.str_]

    def within(self, area: Box) -> Self:
        """Return the nodes in an area, and the links between them."""
        kept = area.covers(self.lon, self.lat)
        links = kept[self.ends].all(axis=1)
        by_node = {name: getattr(self, name)[kept] for name in ("lon", "lat", "at_kerb", "homes")}
        return replace(self, ends=(np.cumsum(kept) - 1)[self.ends[links]], length_m=self.length_m[links], **by_node)


@dataclass(frozen=True)
class RoadNetwork:
    """Everything that the roads stage passes on."""

    arcs: Arcs
    turns: Turns
    walkways: Walkways
    closures: Closures
    railway: Floats = field(default_factory=lambda: np.zeros((0, 3)))
    """Rows of a line's number, a longitude and a latitude."""

    def open_throughout(self, from_s: float, until_s: float) -> Turns:
        """Return the moves that stay open for all of these hours."""
        turns = self.turns
        kept = (self.closures.open_s[:, 0] <= from_s) & (until_s <= self.closures.open_s[:, 1])
        return replace(turns, source=turns.source[kept], target=turns.target[kept], delay_s=turns.delay_s[kept])

    def save(self, path: Path) -> None:
        parts = {"arcs": self.arcs, "turns": self.turns, "walkways": self.walkways, "closures": self.closures}
        arrays = {
            f"{name}.{column.name}": getattr(part, column.name)
            for name, part in parts.items()
            for column in fields(part)  # type: ignore[arg-type]
        }
        with atomic_write(path) as scratch, scratch.open("wb") as file:
            np.savez(file, railway=self.railway, **arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as arrays:

            def part(name: str, part_class: Any) -> Any:
                return part_class(**{column.name: arrays[f"{name}.{column.name}"] for column in fields(part_class)})

            return cls(
                part("arcs", Arcs),
                part("turns", Turns),
                part("walkways", Walkways),
                part("closures", Closures),
                arrays["railway"],
            )
