"""Look for riders in files as a stranger would. It shares no code with the product."""

import base64
import csv
import html
import io
import json
import math
import re
import zipfile
from contextlib import suppress
from itertools import pairwise
from urllib.parse import unquote

from support.town import DEGREE_M

NUMBER_PAIR = re.compile(r"(?=(?<![\d.])(-?\d{1,3}\.\d{3,})[^\d.-]{1,12}(-?\d{1,3}\.\d{3,}))")


def unpacked(name, content):
    """Yield a file, and all that is inside it: the members of a zip, and embedded base64."""
    yield name, content
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for member in archive.namelist():
                yield from unpacked(f"{name}/{member}", archive.read(member))
    for number, encoded in enumerate(re.findall(rb"base64,([A-Za-z0-9+/]+=*)", content)):
        yield from unpacked(f"{name}/{number}", base64.b64decode(encoded))


def readings(content):
    """Return a file as text, in each encoding and with each kind of escape undone."""
    plain = content.decode("utf-8", "ignore")
    escaped = re.sub(r"\\u([0-9a-fA-F]{4})", lambda found: chr(int(found[1], 16)), plain)
    wide = (content[start:].decode("utf-16-le", "ignore") for start in (0, 1))
    return "\n".join([plain, escaped, html.unescape(plain), unquote(plain), content.decode("latin-1"), *wide])


def marks_in(path, marks):
    """Return the marks that a file holds. Case, spaces and punctuation do not hide one."""

    def bare(text):
        return re.sub(r"[\W_]", "", text).casefold()

    texts = [bare(readings(content)) for _, content in unpacked(path.name, path.read_bytes())]
    return {mark for mark in marks if any(bare(mark) in text for text in texts)}


def doors_in(path, doors, within_m):
    """Return the doors that lie near any pair of numbers in a file, read either way round, or near any of its lines."""
    found = set()
    for name, content in unpacked(path.name, path.read_bytes()):
        text = content.decode("utf-8", "ignore")
        points = {pair for numbers in NUMBER_PAIR.findall(text) for pair in (numbers, numbers[::-1])}
        steps = [((float(lon), float(lat)),) * 2 for lon, lat in points] + list(_line_steps(name, text))
        found |= {door for door in doors if any(_off_m(door, *step) <= within_m for step in steps)}
    return found


def _line_steps(name, text):
    lines = []
    if name.endswith("shapes.txt"):
        rows = csv.DictReader(io.StringIO(text))
        lines.append([(float(row["shape_pt_lon"]), float(row["shape_pt_lat"])) for row in rows])
    with suppress(ValueError, KeyError, TypeError):
        shapes = [feature["geometry"] for feature in json.loads(text)["features"] if feature["geometry"]]
        lines += [shape["coordinates"] for shape in shapes if shape["type"] == "LineString"]
    for line in lines:
        yield from pairwise(line)


def _off_m(door, start, end):
    """The test towns are at the equator, where a degree is as long both ways."""
    door, start, end = (complex(*point) * DEGREE_M for point in (door, start, end))
    share = ((door - start) / (end - start)).real if end != start else 0
    return math.hypot((off := door - start - min(max(share, 0), 1) * (end - start)).real, off.imag)
