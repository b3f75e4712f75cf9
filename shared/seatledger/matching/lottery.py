"""The one draw that breaks every tie: the lower SHA-256 of `SEED:STUDENT` goes first."""

import secrets
from dataclasses import replace
from hashlib import sha256

import numpy as np
import polars as pl

from seatledger.hashing import Hashes, hash_texts
from seatledger.model.arrays import Ints, owners_of, take, text_column
from seatledger.model.inputs import Choices


def random_seed() -> str:
    return secrets.token_hex(16)


def ticket(seed: str, student: str) -> str:
    return sha256(f"{seed}:{student}".encode()).hexdigest()


def draw(students: pl.Series, own_draw: Ints | None, seed: str | None) -> Ints:
    """Each student's place in the lottery, from 0. Without any lottery, all share place 0."""
    place = np.zeros(len(students), np.int32)
    if own_draw is not None:
        place[np.argsort(own_draw)] = np.arange(len(students))
    elif seed is not None:
        place[_by_ticket(students, seed)] = np.arange(len(students))
    return place


def untied(choices: Choices, seed: str) -> Choices:
    """Among a student's tied choices, the lower SHA-256 of `SEED:STUDENT:PROGRAM` goes first.

    A choice that names a quota has `:QUOTA` added.
    """
    if choices.tied is None:
        return choices
    rows = np.flatnonzero(choices.tied | np.append(choices.tied[1:], False))
    students = choices.ids.gather(owners_of(choices.start, rows))
    texts = students + ":" + choices.programs.gather(choices.program[rows])
    if choices.quota is not None:
        texts += (":" + take(text_column(choices.quotas), choices.quota[rows])).fill_null("")
    order = np.arange(len(choices.program))
    order[rows] = rows[np.lexsort((draw(texts, None, seed), np.cumsum(~choices.tied[rows])))]
    quota = None if choices.quota is None else choices.quota[order]
    return replace(
        choices, program=choices.program[order], quota=quota, tied=None, drawn=choices.tied
    )


def _by_ticket(students: pl.Series, seed: str) -> Ints:
    return _in_order(hash_texts(students, f"{seed}:".encode()))


def _in_order(tickets: Hashes) -> Ints:
    """Sorts each row's number beneath its leading bits, which tell nearly all tickets apart."""
    words, bits = tickets.view(">u8"), np.uint64(len(tickets).bit_length())
    keys = np.sort(words[:, 0] >> bits << bits | np.arange(len(tickets), dtype=np.uint64))
    leading = keys >> bits
    order: Ints = (keys - (leading << bits)).view(np.int64)
    alike = np.flatnonzero(np.diff(leading) == 0)
    if len(places := np.union1d(alike, alike + 1)):
        order[places] = order[places][np.lexsort(words[order[places]].T[::-1])]
    return order
