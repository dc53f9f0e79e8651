"""Adaptive selection of the next heuristic."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass
class _OperatorRecord:
    weight: float
    turns: int = 0
    running: int = 0
    work: int = 0
    """The work of the turns that have ended."""


class OperatorSelector:
    """Gives each operator work in proportion to its weight. A success adds 1 to the weight, and earns the next turn."""

    def __init__(self, weights: dict[str, float]) -> None:
        """A tie goes to the operator that comes first in `weights`."""
        self._records = {operator: _OperatorRecord(weight) for operator, weight in weights.items()}
        self.last_success: str | None = None
        """The operator of the last turn to end, if that turn succeeded and it has not had another since."""

    @property
    def operators(self) -> list[str]:
        return list(self._records)

    @property
    def turns(self) -> int:
        return sum(record.turns for record in self._records.values())

    def select(self, ready: Collection[str], turn_work: int) -> tuple[str, int]:
        """Choose a ready operator for a turn of this much work. Return it, and the number of its earlier turns."""

        def share_after_turn(operator: str) -> float:
            record = self._records[operator]
            return (record.work + (record.running + 1) * turn_work) / record.weight

        first = self.operators[0]
        if first in ready and not self._records[first].turns:  # It may end the search, so it waits for no success.
            chosen = first
        elif self.last_success and self.last_success in ready:
            chosen = self.last_success
        else:
            chosen = min(ready, key=share_after_turn)
        self.last_success = None
        self._records[chosen].turns += 1
        self._records[chosen].running += 1
        return chosen, self._records[chosen].turns - 1

    def record(self, operator: str, work: int, *, succeeded: bool) -> None:
        """Record the end of a turn."""
        record = self._records[operator]
        record.work += work
        record.running -= 1
        self.last_success = None
        # The very first turn only has to beat a rough plan, so its success says nothing.
        if succeeded and self.turns > 1:
            record.weight += 1
            self.last_success = operator
