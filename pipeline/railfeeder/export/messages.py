"""A short text for each party, from the planner's templates."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

from railfeeder.analysis.outcome import Outcome, Party
from railfeeder.common.clock import DAY_S, format_clock
from railfeeder.config.live import Messages
from railfeeder.demand.points import Contact
from railfeeder.export.drawing import Drawing

MESSAGES = ("demand_id", "phone", "text")


def _clock(time_s: int | None) -> str:
    """Riders know no 24:10."""
    return "?" if time_s is None else format_clock(time_s // 60 * 60 % DAY_S)


def _window(window_s: tuple[int, int]) -> dict[str, str]:
    return {"from": _clock(window_s[0]), "to": _clock(window_s[1] + 59)}


def message_rows(
    outcome: Outcome, drawing: Drawing, contacts: Mapping[str, Contact], templates: Messages
) -> Iterator[dict[str, Any]]:
    """Yield a row for each served party. After a replan, only for each that must be told something new."""
    places = {place.id: place for place in outcome.places}
    changes = {change.id: change for change in outcome.replan.parties} if outcome.replan else None
    for party in outcome.parties:
        if not (party.served if changes is None else party.id in changes):
            continue
        change, contact = changes[party.id] if changes else None, contacts.get(party.booking, Contact())
        fields = _booking(party, outcome) | {"name": contact.name}
        if party.promised_s:
            stop = places[party.stop or ""]
            fields |= {
                "bus": party.vehicle,
                "stop": stop.name,
                "place": drawing.label(stop),
                "walk_m": round(party.walk_m),
                **_window(party.promised_s),
            }
            fields |= {"lon": f"{stop.lon:.5f}", "lat": f"{stop.lat:.5f}"}
            parts = [templates.moved if change and change.was else "", getattr(templates, party.direction)]
            texts = [part.format_map(fields) for part in parts]
        else:
            texts = [(templates.dropped if change and change.was else templates.refused).format_map(fields)]
            if change and change.offer:
                texts.append(
                    templates.offer.format_map(
                        fields | {"train": _clock(change.offer.train_s)} | _window(change.offer.window_s)
                    )
                )
        yield {"demand_id": party.id, "phone": contact.phone, "text": " ".join(filter(None, texts))}


def _booking(party: Party, outcome: Outcome) -> dict[str, object]:
    trip = {"station": party.station or "?", "train": _clock(party.train_s)}
    first_s = party.promised_s[0] if party.promised_s and not party.home else party.train_s or 0
    date = outcome.date + dt.timedelta(days=first_s // DAY_S)
    return {"booking": party.booking, "riders": party.riders, "date": date.isoformat(), **trip}
