"""One GTFS-Realtime message, from its bytes or from a saved file."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from railfeeder.common.errors import InputError
from railfeeder.io.files import read_bytes

MAX_BYTES = 200_000_000
SUFFIXES = (".pb", ".pbf", ".proto", ".protobuf", ".bin", ".gtfsrt", ".json")
Message = Any
"""A message of the bindings, which have no types."""
_BINARY_START = re.compile(rb"\n.\n.[12]", re.DOTALL)
"""The tag and length of the header, then those of its version, then the version's first digit."""
_JSON_RELATIONSHIP = re.compile(r'"schedule_?[rR]elationship": "?(?!null)(\w+)')


@dataclass(frozen=True)
class Snapshot:
    """A feed as it was at one moment."""

    source: str
    """Its path, or where else it came from, for errors."""
    name: str
    header: Message
    entities: list[Message]
    unreadable: frozenset[int]
    """The indexes of the entities with a value that the reference does not have."""


def enum_name(message: Message, field: str) -> str:
    """Return the reference's name for the value of an enum field."""
    return str(message.DESCRIPTOR.fields_by_name[field].enum_type.values_by_number[getattr(message, field)].name)


def is_realtime(path: Path) -> bool:
    """Tell a GTFS-Realtime file from a table, by its suffix or, as it is often saved with none, its first bytes."""
    return path.suffix.lower() in SUFFIXES or bool(_BINARY_START.match(read_bytes(path, MAX_BYTES)))


def read_snapshot(path: Path) -> Snapshot:
    return parse_snapshot(read_bytes(path, MAX_BYTES), path.name, str(path))


def parse_snapshot(content: bytes, name: str, source: str | None = None) -> Snapshot:
    """Read the protocol buffer, or its JSON form. Warnings call it `name`."""
    from google.protobuf import json_format, message

    source, cause = source or name, ""
    try:
        try:
            feed, unreadable = _from_json(json.loads(content))
        except (ValueError, RecursionError) as error:
            cause = f" (as JSON: {error})" if name.lower().endswith(".json") else ""
            feed, unreadable = _from_binary(content)
    except (message.DecodeError, json_format.ParseError):
        feed, unreadable = _from_binary(b"")
    if not feed.header.gtfs_realtime_version:
        remedy = "Save the TripUpdates again, byte for byte."
        raise InputError(f"{source}: is not a whole GTFS-Realtime feed{cause}. {remedy}")
    has_other_entities = any(entity.HasField("vehicle") or entity.HasField("alert") for entity in feed.entity)
    if has_other_entities and not any(entity.HasField("trip_update") for entity in feed.entity):
        raise InputError(
            f"{source}: has no trip updates, so it may be the vehicle positions or alerts. Save the TripUpdates."
        )
    return Snapshot(source, name, feed.header, list(feed.entity), frozenset(unreadable))


def _from_binary(content: bytes) -> tuple[Message, set[int]]:
    """Return the feed, and the indices of the entities with an unknown `schedule_relationship`.

    The bindings read such a value as SCHEDULED, and keep its number among the unknown fields.
    """
    from google.protobuf.unknown_fields import UnknownFieldSet
    from google.transit.gtfs_realtime_pb2 import FeedMessage

    def is_unknown(part: Message) -> bool:
        if part.HasField("schedule_relationship"):
            return False
        number = part.DESCRIPTOR.fields_by_name["schedule_relationship"].number
        return any(field.field_number == number for field in UnknownFieldSet(part))

    feed = FeedMessage.FromString(content)
    updates = enumerate(entity.trip_update for entity in feed.entity)
    return feed, {index for index, update in updates if any(map(is_unknown, (update.trip, *update.stop_time_update)))}


def _from_json(content: object) -> tuple[Message, set[int]]:
    """Return the feed, and the indices of its unreadable entities. Each is parsed alone, so it spoils no other."""
    from google.protobuf import json_format
    from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor, TripUpdate

    feed, unreadable = FeedMessage(), set[int]()
    if not isinstance(content, dict) or not isinstance(entities := content.get("entity") or [], list):
        return feed, unreadable
    if not all(isinstance(entity, dict) for entity in entities):
        return feed, unreadable
    json_format.ParseDict({"header": content.get("header")}, feed, ignore_unknown_fields=True)
    enums = (TripDescriptor.ScheduleRelationship, TripUpdate.StopTimeUpdate.ScheduleRelationship)
    known = {str(part) for enum in enums for value in enum.items() for part in value}
    for index, entity in enumerate(entities):
        try:
            json_format.ParseDict(entity | {"id": str(entity.get("id"))}, feed.entity.add(), ignore_unknown_fields=True)
        except json_format.ParseError:
            unreadable.add(index)
        if not known.issuperset(_JSON_RELATIONSHIP.findall(json.dumps(entity))):
            unreadable.add(index)
    return feed, unreadable
