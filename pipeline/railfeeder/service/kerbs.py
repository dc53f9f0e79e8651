"""Decide at which stations a bus may also use the opposite kerb, which doubles that station's slots."""

from railfeeder.problem.sparse import UNREACHABLE
from railfeeder.service.inputs import Inputs


def station_kerbs(inputs: Inputs) -> dict[str, list[str]]:
    """Return each station's id, followed by its other kerb's if a bus could gain by calling there.

    A bus gains if the best saving on a drive in, plus the best on a drive out, exceeds the riders' time to cross the
    road. In a dead end or a loop it does not.
    """
    kerbs = {place.id: [place.id] for place in inputs.places if place.kind == "station" and not place.kerb_of}
    time_s, index = inputs.matrices.time_s, inputs.matrices.index
    other_places = [index[place.id] for place in inputs.places if place.kind != "station"]
    for place in inputs.places:
        if place.kerb_of is None:
            continue
        main, opposite = index[place.kerb_of], index[place.id]
        in_s, out_s = time_s[:, other_places, opposite], time_s[:, opposite, other_places]
        saved_s = (time_s[:, other_places, main] - in_s).max() + (time_s[:, main, other_places] - out_s).max()
        if saved_s > inputs.rules.crossing_s and max(in_s.min(), out_s.min()) < UNREACHABLE:
            kerbs[place.kerb_of].append(place.id)
    return kerbs
