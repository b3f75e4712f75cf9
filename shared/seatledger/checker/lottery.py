"""The lottery, as the checker has it: the office's number, or the SHA-256 of `SEED:STUDENT`."""

from hashlib import sha256

import numpy as np
import polars as pl

from seatledger.hashing import hash_texts
from seatledger.model.arrays import Ints, owners
from seatledger.model.inputs import Choices, Students

_MANY = 50_000  # as the queues need. A check needs only the tickets near a line


def ticket(seed: str, *names: str | None) -> str:
    """The lower goes first."""
    return sha256(":".join([seed, *filter(None, names)]).encode()).hexdigest()


def lots(students: Students, seed: str | None, tied: Ints) -> Ints:
    """A number for each student that orders the `tied` ones. Without a lottery, all have 0."""
    if len(students.lottery.levels):
        return students.lottery.codes
    lot = np.zeros(len(students.ids), np.int32)
    if seed is not None and len(tied):
        lot[tied[_by_ticket(students.ids.gather(tied), seed)]] = np.arange(len(tied))
    return lot


def _by_ticket(ids: pl.Series, seed: str) -> Ints:
    if len(ids) <= _MANY:
        return np.argsort(np.array([ticket(seed, each) for each in ids], "S"))
    words = hash_texts(ids, f"{seed}:".encode()).view(">u8").astype(np.uint64)
    order = np.argsort(words[:, 0])
    undecided = (np.diff(words[order, 0]) == 0).any()  # by the first 64 bits
    return np.lexsort(words.T[::-1]) if undecided else order


def misordered(choices: Choices, seed: str) -> list[str]:
    """The students whose tied choices do not stand in the order of their tickets."""
    if choices.drawn is None:
        return []
    later, quotas = np.flatnonzero(choices.drawn), choices.quota_names()
    programs = choices.programs.gather(choices.program).to_list()
    return [
        student
        for student, at in zip(choices.ids.gather(owners(choices.start)[later]), later, strict=True)
        if ticket(seed, student, programs[at - 1], quotas[at - 1])
        > ticket(seed, student, programs[at], quotas[at])
    ]
