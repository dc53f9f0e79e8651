"""Leave out what was deleted in an editor. JOSM keeps it in the file, marked, and osmium ignores the mark."""

import bz2
import gzip
from collections.abc import Callable
from pathlib import Path
from typing import Any
from xml.parsers import expat

import osmium

_CHUNK_BYTES = 1 << 22
_OPENERS: dict[str, Callable[..., Any]] = {"osm": open, "osm.gz": gzip.open, "osm.bz2": bz2.open}


class DeletedFilter:
    """An osmium filter: a method that returns True drops its object."""

    def __init__(self, marked: set[tuple[str, int]]) -> None:
        self._marked = marked

    def node(self, node: osmium.osm.Node) -> bool:
        return ("node", node.id) in self._marked

    def way(self, way: osmium.osm.Way) -> bool:
        return ("way", way.id) in self._marked

    def relation(self, relation: osmium.osm.Relation) -> bool:
        return ("relation", relation.id) in self._marked


def deleted_filter(path: Path, file_format: str) -> DeletedFilter | None:
    """Return a filter if the file marks anything as deleted. Raise ValueError if it is not XML."""
    if file_format not in _OPENERS:
        return None
    marked: set[tuple[str, int]] = set()

    def element(name: str, attributes: dict[str, str]) -> None:
        if attributes.get("action") == "delete" or attributes.get("visible") == "false":
            marked.add((name, int(attributes.get("id", 0))))

    with _OPENERS[file_format](path, "rb") as file:
        tail = b""
        while chunk := file.read(_CHUNK_BYTES):  # A plain search spares nearly every file the parser.
            text = (tail + chunk).replace(b"'", b'"')
            if b'"delete"' in text or b'visible="false"' in text:
                break
            tail = chunk[-20:]
        else:
            return None
        file.seek(0)
        parser = expat.ParserCreate()
        parser.StartElementHandler = element
        try:
            parser.ParseFile(file)
        except expat.ExpatError as error:
            raise ValueError(error) from error
    return DeletedFilter(marked) if marked else None
