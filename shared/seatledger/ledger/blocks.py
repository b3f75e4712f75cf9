"""Tables as chunks: Arrow IPC streams, in blocks of students so that one student is found fast."""

import io
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import polars as pl

from seatledger.ledger.events import Block
from seatledger.ledger.ledger import Ledger
from seatledger.model.arrays import Ints, starts, text_column

BLOCK_STUDENTS = 8192
_REMEMBERED = 4096  # the results of about 16,000,000 students, in 400 MB


class Columns(NamedTuple):
    """`values` has a row for each student, whose cell `rows` counts that student's `rows`."""

    ids: pl.Series
    values: pl.DataFrame
    rows: pl.DataFrame | None = None

    @property
    def start(self) -> Ints:
        return starts(self.values["rows"].to_numpy())


def put_table(ledger: Ledger, table: pl.DataFrame) -> str:
    file = io.BytesIO()
    table.write_ipc_stream(file, compat_level=pl.CompatLevel.oldest())
    return ledger.put(file.getvalue())


def get_table(ledger: Ledger, name: str) -> pl.DataFrame:
    return pl.read_ipc_stream(ledger.chunk(name))


@lru_cache(maxsize=_REMEMBERED)
def _shelf(name: str) -> list[pl.DataFrame]:
    return []


def remembered_table(ledger: Ledger, name: str) -> pl.DataFrame:
    """For a table that look-ups need again. Its name is its hash, so all connections share it."""
    if not (shelf := _shelf(name)):
        shelf.append(get_table(ledger, name))
    return shelf[0]


def put_blocks(ledger: Ledger, columns: Columns, size: int = BLOCK_STUDENTS) -> list[Block]:
    """There is always a block, if only an empty one, so that the columns' types are kept."""
    ids, values, rows = columns
    start = np.zeros(len(ids) + 1, np.int64) if rows is None else columns.start
    blocks = []
    for first in range(0, max(len(ids), 1), size):
        end = min(first + size, len(ids))
        block = Block(
            first=ids[first] if len(ids) else "",
            ids=put_table(ledger, ids[first:end].to_frame("student")),
            values=put_table(ledger, values[first:end]),
            rows=None if rows is None else put_table(ledger, rows[start[first] : start[end]]),
        )
        blocks.append(block)
    return blocks


def get_blocks(ledger: Ledger, blocks: Sequence[Block], student: str | None = None) -> Columns:
    """All students, or with `student` that one alone, or nobody if the blocks lack the student."""
    if student is not None:
        return _only(get_blocks(ledger, [_block_of(blocks, student)]), student)

    def whole(names: Sequence[str | None]) -> pl.DataFrame:
        return pl.concat([get_table(ledger, name) for name in names if name], rechunk=True)

    names = tuple(block.ids for block in blocks)
    if (ids := ledger.ids_in_use.get(names)) is None:
        ids = ledger.ids_in_use[names] = whole(names)["student"]
    return Columns(
        ids,
        whole([block.values for block in blocks]),
        whole([block.rows for block in blocks]) if blocks[0].rows else None,
    )


def remembered_student(ledger: Ledger, blocks: Sequence[Block], student: str) -> Columns:
    """As `get_blocks` gives them, from memory after a block's first look-up. It has no rows."""
    block = _block_of(blocks, student)
    ids, values = (remembered_table(ledger, name) for name in (block.ids, block.values))
    return _only(Columns(ids["student"], values), student)


def _block_of(blocks: Sequence[Block], student: str) -> Block:
    return blocks[max(bisect_right(blocks, student, key=lambda block: block.first) - 1, 0)]


def _only(columns: Columns, student: str) -> Columns:
    ids, values, rows = columns
    at = bisect_left(range(len(ids)), student, key=ids.item)
    if at == len(ids) or ids[at] != student:
        return Columns(text_column(), values[:0], None if rows is None else rows[:0])
    start = None if rows is None else columns.start
    return Columns(
        ids[at : at + 1],
        values[at : at + 1],
        None if rows is None or start is None else rows[start[at] : start[at + 1]],
    )
