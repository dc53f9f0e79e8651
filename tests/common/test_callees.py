from typing import NamedTuple

import numba
import numpy as np

from railfeeder.common import callees
from railfeeder.common.callees import register_callee


class Counts(NamedTuple):
    values: np.ndarray
    step: int


class Holder(NamedTuple):
    counts: Counts
    factor: float


def add(counts, at):
    counts.values[at] += counts.step
    return counts.values[at]


def scaled_sum(holder):
    return holder.factor * (add(holder.counts, 0) + add(holder.counts, 1) + add(holder.counts, np.int32(1)))


def test_a_named_tuple_passes_by_reference_and_the_function_stays_plain_python(monkeypatch):
    dispatchers = []
    monkeypatch.setattr(callees, "_dispatchers", dispatchers)
    register_callee(add)
    register_callee(scaled_sum)
    plain, compiled = (Holder(Counts(np.array([1, 2]), 10), 0.5) for _ in range(2))

    assert scaled_sum(plain) == 0.5 * (11 + 12 + 22)
    assert [dispatcher.signatures for dispatcher in dispatchers] == [[], []]
    assert numba.njit(lambda holder: scaled_sum(holder))(compiled) == 0.5 * (11 + 12 + 22)
    assert plain.counts.values.tolist() == compiled.counts.values.tolist() == [11, 22]
    # One compilation serves both literals and both widths of integer.
    assert [
        [str(kind).partition("(")[0] for kind in signature]
        for dispatcher in dispatchers
        for signature in dispatcher.signatures
    ] == [
        ["reference", "int64"],
        ["reference"],
    ]
