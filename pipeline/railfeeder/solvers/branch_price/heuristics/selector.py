"""Adaptive selection of the next heuristic."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass
class _OperatorRecord:
    weight: float
    turns: int = 0
    work: int = 0


class OperatorSelector:
    """Gives each operator work in proportion to its weight. A success adds 1 to the weight, and earns the next turn."""

    def __init__(self, weights: dict[str, float]) -> None:
        """The operators are first tried in the order of their keys in `weights`."""
        self._records = {operator: _OperatorRecord(weight) for operator, weight in weights.items()}
        self.last_success: str | None = None
        """The operator of the last turn to end, if that turn succeeded."""

    def __contains__(self, operator: str) -> bool:
        return operator in self._records

    def is_untried(self, operator: str) -> bool:
        return operator in self._records and not self._records[operator].turns

    @property
    def turns(self) -> int:
        return sum(record.turns for record in self._records.values())

    def select(self, ready: Collection[str]) -> tuple[str, int]:
        """Choose among the operators that are ready. Return the operator, and the number of its earlier turns."""
        records = {operator: record for operator, record in self._records.items() if operator in ready}
        chosen = min(records, key=lambda operator: records[operator].work / records[operator].weight)
        # The first operator's first turn goes ahead even of a success.
        is_first_of_first = chosen == next(iter(self._records)) and not records[chosen].turns
        if self.last_success in records and not is_first_of_first:
            chosen = self.last_success
        records[chosen].turns += 1
        return chosen, records[chosen].turns - 1

    def record(self, operator: str, work: int, *, succeeded: bool) -> None:
        """Record the end of a turn."""
        self._records[operator].work += work
        self.last_success = None
        # The very first turn only has to beat a rough plan, so its success says nothing.
        if succeeded and self.turns > 1:
            self._records[operator].weight += 1
            self.last_success = operator
