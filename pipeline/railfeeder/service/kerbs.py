"""Which of the stations' other kerbs are worth their slots."""

from railfeeder.service.inputs import Inputs
from railfeeder.travel.matrices import UNREACHABLE


def station_kerbs(inputs: Inputs) -> dict[str, list[str]]:
    """Return each station's id, followed by its other kerb's if a bus could gain by calling there.

    It cannot if no drive in and drive out together save more than the crossing, as in a dead end or a loop.
    """
    kerbs = {place.id: [place.id] for place in inputs.places if place.kind == "station" and not place.kerb_of}
    time_s, index = inputs.matrices.time_s, inputs.matrices.index
    ends = [index[place.id] for place in inputs.places if place.kind != "station"]
    for place in inputs.places:
        if place.kerb_of is None:
            continue
        first, other = index[place.kerb_of], index[place.id]
        in_s, out_s = time_s[:, ends, other], time_s[:, other, ends]
        saved_s = (time_s[:, ends, first] - in_s).max() + (time_s[:, first, ends] - out_s).max()
        if saved_s > inputs.rules.crossing_s and max(in_s.min(), out_s.min()) < UNREACHABLE:
            kerbs[place.kerb_of].append(place.id)
    return kerbs
