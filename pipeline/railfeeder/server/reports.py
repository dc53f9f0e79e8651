"""What a dispatcher or a driver reports: a train, a bus, a driver or a ride as it really is."""

import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from railfeeder.rail.timetable import Direction

ShortText = Annotated[str, Field(min_length=1, max_length=200)]
Step = Literal["arrived", "aboard", "set_down", "no_show"]
MOST_LATE_MIN = 360


class _Report(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    date: dt.date | None = Field(default=None, description="The service date. If left out, the present one.")


class _Lateness(_Report):
    state: str
    late_min: float | None = Field(default=None, gt=0, le=MOST_LATE_MIN, description="Only for the state `late`.")

    @model_validator(mode="after")
    def _minutes_if_late(self) -> Self:
        if (self.state == "late") != (self.late_min is not None):
            raise ValueError("give the minutes if it is late, and only then")
        return self

    @property
    def late_s(self) -> int:
        return round((self.late_min or 0) * 60)


class TrainReport(_Lateness):
    """It stands, whatever a live feed says, until another report of the same train. `follow_feed` ends it."""

    kind: Literal["train"]
    station: ShortText
    train: ShortText = Field(description="Its timetabled time there, such as `08:12`.")
    direction: Direction | None = Field(default=None, description="If left out, both its arrival and its departure.")
    state: Literal["late", "cancelled", "on_time", "follow_feed"]


class BusReport(_Lateness):
    """A bus that is `out` sets down its riders and goes to its depot. One that is `stuck` cannot move."""

    kind: Literal["bus"]
    bus: ShortText
    state: Literal["late", "stuck", "out", "back"]
    lon: float | None = Field(default=None, ge=-180, le=180, description="If it is stuck. By default, as planned.")
    lat: float | None = Field(default=None, ge=-90, le=90)

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.lon is None) != (self.lat is None) or (self.lon is not None and self.state != "stuck"):
            raise ValueError("give both lon and lat or neither, and only for a bus that is stuck")
        return self


class DriverReport(_Report):
    """A driver who is `off` brings their bus back as soon as they can."""

    kind: Literal["driver"]
    driver: ShortText
    state: Literal["off", "back"]


class RideReport(_Report):
    """A driver's tap. A step that is reported twice counts once."""

    kind: Literal["ride"]
    booking: ShortText = Field(description="Its id, or for a party on several buses that of a part, such as `A#2`.")
    step: Step
    ago_s: int = Field(default=0, ge=0, le=86_400, description="How long ago it happened, for a tap sent late.")


Incident = TrainReport | BusReport | DriverReport
Report = Annotated[Incident | RideReport, Field(discriminator="kind")]
