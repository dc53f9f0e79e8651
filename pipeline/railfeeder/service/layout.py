"""The parts of an instance that are the same under service rules and the paper's: places, matrices and limits."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from railfeeder.common.errors import InputError
from railfeeder.config.planning import RulesConfig
from railfeeder.demand.points import Place
from railfeeder.problem import instance as model
from railfeeder.problem.matrices import matrix_among
from railfeeder.service.inputs import Inputs


def geography(inputs: Inputs, places: Sequence[Place], slots: Sequence[model.Slot]) -> dict[str, Any]:
    """Return an instance's date, places and matrices, with the periods that these slots use."""
    matrices, walks_s = inputs.matrices, inputs.rides.platform_walk_s
    rows = [matrices.index[place.id] for place in places]

    def travel(period: str | None) -> dict[str, Any]:
        layer = matrices.layer(period)
        return {key: matrix_among(getattr(matrices, key)[layer], rows) for key in ("time_s", "distance_m")}

    periods = {slot.period for slot in slots if slot.period}
    return {
        "date": inputs.timetable.date.isoformat(),
        "timezone": inputs.timetable.timezone,
        "places": [as_place(place, walks_s) for place in places],
        **travel(None),
        "periods": {name: model.Period(**travel(name)) for name in sorted(periods)},
    }


def as_place(place: Place, walks_s: Mapping[str, int]) -> model.InstancePlace:
    walk_s = walks_s[place.kerb_of or place.id] if place.kind == "station" else None
    return model.InstancePlace(**place.model_dump(exclude={"position", "alternative", "far_m"}), walk_s=walk_s)


def run_limits(rules: RulesConfig) -> dict[str, Any]:
    """Return the limits on a run, under their names in an instance."""
    return {
        "min_run_m": round(rules.min_run_km * 1000),
        "max_run_m": round(rules.max_run_km * 1000),
        "max_run_s": round(rules.max_run_min * 60),
    }


@contextmanager
def within_size_limits() -> Iterator[None]:
    """Report an instance's failed validation as an InputError. With a valid config, only a size limit can fail."""
    try:
        yield
    except ValidationError as error:
        cause = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise InputError(
            f"demand: is too large to plan ({cause}). Shorten the service hours, or gather bookings."
        ) from None
