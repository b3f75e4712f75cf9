"""Array types, and lists of lists stored flat.

List `i` of a flat array is `flat[start[i]:start[i + 1]]`.
"""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]

MISSING = -1


def starts(lengths: NDArray[Any]) -> Ints:
    start = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=start[1:])
    return start


def owners(start: Ints) -> Ints:
    """For each flat position, the list that it belongs to."""
    return np.repeat(np.arange(len(start) - 1, dtype=np.int32), np.diff(start))


def owners_of(start: Ints, positions: Ints) -> Ints:
    """As `owners`, for a few positions."""
    return np.searchsorted(start, positions, side="right") - 1


def take_lists(start: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The starts and flat positions of the given lists. A `MISSING` row gives an empty list."""
    first = start[rows]
    lengths = np.where(rows == MISSING, 0, start[rows + 1] - first)
    taken = starts(lengths)
    positions = np.repeat(first - taken[:-1], lengths)
    positions += np.arange(taken[-1])
    return taken, positions


def take_codes(codes: Ints, rows: Ints) -> Ints:
    """The given rows, with `MISSING` for a `MISSING` one."""
    return np.append(codes, codes.dtype.type(MISSING))[rows]


def take(cells: pl.Series, rows: Ints) -> pl.Series:
    """The given rows, with null for a `MISSING` one."""
    positions = rows.astype(np.int32, copy=False).view(np.uint32)  # which makes MISSING the largest
    if positions.max(initial=0) >= len(cells):
        positions = np.minimum(positions, len(cells))
        cells = cells.clone().append(pl.Series([None], dtype=cells.dtype)).rechunk()
    return cells[pl.Series(positions)]  # `gather` takes a hundred times as long on a short column


def blank_column(length: int) -> pl.Series:
    return take(text_column(), np.full(length, MISSING, np.int32))


def locate(ids: pl.Series, wanted: pl.Series) -> Ints:
    """Where each wanted id stands among sorted, distinct `ids`, or `MISSING`."""
    if ids is wanted or (len(ids) == len(wanted) and ids.equals(wanted)):
        return np.arange(len(ids), dtype=np.int32)
    at = ids.search_sorted(wanted).to_numpy().astype(np.int32)
    found = take(ids, at).eq(wanted).fill_null(False).to_numpy()
    return np.where(found, at, np.int32(MISSING))


def in_id_order(ids: pl.Series) -> Ints:
    """The rows by their ids' bytes, and those of one id as they came. No id holds a NUL."""
    keys = ids
    if len(ids) and (ids.str.len_bytes() <= 16).all():  # as numbers they sort four times as fast
        padded = (ids + "\0" * 16).cast(pl.Binary).bin.slice(0, 16)
        keys = padded.bin.reinterpret(dtype=pl.UInt128, endianness="big")
    return (
        keys.to_frame("key").with_row_index().sort("key", maintain_order=True)["index"].to_numpy()
    )


def grouped(labels: Ints, groups: int) -> list[Ints]:
    """For each label below `groups`, the positions that carry it, ascending."""
    narrow = labels.astype(np.min_scalar_type(groups))  # numpy sorts up to 16 bits by radix
    order = np.argsort(narrow, kind="stable").astype(np.int32)
    return np.split(order, np.cumsum(np.bincount(labels, minlength=groups))[:-1])


def text_column(values: Any = ()) -> pl.Series:
    return pl.Series(values=values, dtype=pl.String)


def dense_ranks(values: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """The distinct whole numbers, ascending, and each value's position among them."""
    if len(values) and values.min() >= 0 and values.max() <= 8 * len(values) + 1024:
        values = values.astype(np.int64) if values.dtype == object else values
        seen = np.zeros(int(values.max()) + 1, np.bool_)
        seen[values] = True
        return np.flatnonzero(seen), (np.cumsum(seen, dtype=np.int32) - 1)[values]
    levels, ranks = np.unique(values, return_inverse=True)
    return levels, ranks.astype(np.int32)


def distinct(values: Ints) -> Ints:
    """Ascending. `np.unique` hashes them instead, which takes over a second for each million."""
    values = np.sort(values)
    return values.compress(np.diff(values, prepend=values[:1] - 1) != 0)
