"""Finding millions of ids in a list of known ones, several times faster than a join on text."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from seatledger.compiling import compiled
from seatledger.inputs.arrays import MISSING, Ints, locate


class Lookup:
    """A hash table proposes a position, and a comparison of the text confirms it."""

    def __init__(self, ids: pl.Series) -> None:
        """`ids` are sorted and distinct."""
        self.ids = ids.rechunk()
        self._slots = _build(ids.hash().to_numpy())

    def find(self, cells: pl.Series) -> Ints:
        if self.ids.is_empty():
            return np.full(len(cells), MISSING, np.int32)
        found = _propose(self._slots, cells.hash().to_numpy())
        confirmed = self.ids.gather(found.view(np.uint32)).eq_missing(cells)
        if not confirmed.all():
            doubtful = (~confirmed).arg_true().to_numpy()
            found[doubtful] = locate(self.ids, cells.gather(doubtful))
        return found


# A slot holds the upper half of an id's hash, and in its lower half the id's position plus one.
@compiled
def _build(hashes: NDArray[np.uint64]) -> Ints:
    size = 2
    while size < 2 * len(hashes):
        size *= 2
    slots = np.zeros(size, np.int64)
    for position, hashed in enumerate(hashes.view(np.int64)):
        at = hashed & (size - 1)
        while slots[at]:
            at = (at + 1) & (size - 1)
        slots[at] = (hashed >> 32 << 32) | (position + 1)
    return slots


@compiled
def _propose(slots: Ints, hashes: NDArray[np.uint64]) -> Ints:
    found = np.empty(len(hashes), np.int32)
    for row, hashed in enumerate(hashes.view(np.int64)):
        at = hashed & (len(slots) - 1)
        while slots[at] and slots[at] >> 32 != hashed >> 32:
            at = (at + 1) & (len(slots) - 1)
        found[row] = max((slots[at] & 0xFFFFFFFF) - 1, 0)
    return found
