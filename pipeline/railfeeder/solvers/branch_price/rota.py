"""Whose turn it is, among the ways to improve a plan."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass
class _Record:
    shares: float
    turns: int = 0
    work: int = 0


class Rota:
    """Stays with a way while it pays. Otherwise each is owed work by its shares, and a win earns another share."""

    def __init__(self, shares: dict[str, float]) -> None:
        """The ways are first tried in the order of their `shares`' keys."""
        self._records = {way: _Record(own) for way, own in shares.items()}
        self.paying: str | None = None
        """The way of the last turn to end, if that paid."""

    def __contains__(self, way: str) -> bool:
        return way in self._records

    def is_untried(self, way: str) -> bool:
        return way in self._records and not self._records[way].turns

    @property
    def turns(self) -> int:
        return sum(record.turns for record in self._records.values())

    def next(self, ready: Iterable[str]) -> tuple[str, int]:
        """Choose among the ways that are ready. Return one, and the turns that it has had."""
        records = {way: record for way, record in self._records.items() if way in set(ready)}
        way = min(records, key=lambda way: records[way].work / records[way].shares)
        # The leading way has its first turn as soon as it can.
        if self.paying in records and (records[way].turns or way != next(iter(self._records))):
            way = self.paying
        records[way].turns += 1
        return way, records[way].turns - 1

    def note(self, way: str, work: int, *, paid: bool) -> None:
        # The first turn only beats a rough start, which says nothing about the next.
        paid &= self.turns > 1
        self._records[way].work += work
        self._records[way].shares += paid
        self.paying = way if paid else None
