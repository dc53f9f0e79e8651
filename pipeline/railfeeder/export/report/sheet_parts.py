"""The parts of a driver's sheet: sections, their rows, and the rows' lines of text."""

import textwrap
from collections.abc import Iterable
from typing import NamedTuple

from railfeeder.export.report.run_maps import RunMap

PARAGRAPH_LETTERS = 500
"""Longer text is split into paragraphs, so that a page break can fall inside it."""


class SheetLine(NamedTuple):
    """A line of text. `style` is a class in sheets.css. `lead` comes before the text, in bold."""

    style: str
    text: str
    lead: str = ""


class SheetRow(NamedTuple):
    """A time, any number of a stop on the run's map, and what the driver does then."""

    time: str
    number: int | None
    lines: list[SheetLine]

    @property
    def paragraphs(self) -> list[SheetLine]:
        """The lines, with each very long line split into several."""
        paragraphs = []
        for line in self.lines:
            parts = textwrap.wrap(line.text, PARAGRAPH_LETTERS) if len(line.text) > PARAGRAPH_LETTERS else [line.text]
            paragraphs += [SheetLine(line.style, part, "" if index else line.lead) for index, part in enumerate(parts)]
        return paragraphs


class SheetSection(NamedTuple):
    """A run with its map, or other rows that belong together. `style` is a class in sheets.css."""

    rows: list[SheetRow]
    style: str = "plain"
    heading: str = ""
    map: RunMap | None = None
    anchor: str = ""
    """The id that links to this section use."""


def single_row(time: str, *lines: SheetLine, style: str = "plain") -> SheetSection:
    """Return a section of one row that is at no numbered stop."""
    return SheetSection([SheetRow(time, None, list(lines))], style)


def notice_section(sentences: Iterable[str]) -> SheetSection:
    return single_row("", *(SheetLine("strong", words) for words in sentences), style="notice")
