"""Sets of small numbers, each held in a row of an int64 array, with 32 bits to a word."""

import numpy as np

from railfeeder.common.jit import inlined
from railfeeder.solvers.arrays import Array

WORD_BITS = 32
FULL_WORD = 2**WORD_BITS - 1
_WORD_SHIFT = 5


@inlined
def words_for(bits: int) -> int:
    return (bits + WORD_BITS - 1) // WORD_BITS


@inlined
def get_bit(sets: Array, row: int, bit: int) -> int:
    return int((sets[row, bit >> _WORD_SHIFT] >> (bit & WORD_BITS - 1)) & 1)


@inlined
def set_bit(sets: Array, row: int, bit: int) -> None:
    sets[row, bit >> _WORD_SHIFT] |= 1 << (bit & WORD_BITS - 1)


def pack_bits(flags: Array) -> Array:
    """Turn each row of booleans into a set."""
    padded = np.zeros((len(flags), words_for(flags.shape[1]) * WORD_BITS), np.bool_)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u4").astype(np.int64)
