"""Who waits for each seat, in the order in which the next phase would admit them.

A student waits wherever they were refused: they are eligible and still in the round, the program
accepts them, and they would rather be there than where they are.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from seatledger.checker.applications import Applications
from seatledger.checker.lottery import lots
from seatledger.checker.ranking import UNACCEPTABLE, Ranking, ranking_of
from seatledger.compiling import compiled, prefetch
from seatledger.model.arrays import Ints, dense_ranks, starts
from seatledger.model.inputs import Inputs
from seatledger.model.outcome import Results
from seatledger.model.policy import NO_POLICY, LastSeat
from seatledger.model.terms import REJECTED, Rule, Terms


@dataclass(frozen=True)
class Queues:
    """Student `s` waits for the seats from `start[s]` to `start[s + 1]`, best first.

    A `seat` is a row of the cutoffs, and `lengths` counts those who wait for each row.
    A `place` is one more than the number of those who go strictly before the student.
    """

    start: Ints
    seat: Ints
    place: Ints
    lengths: Ints


def queues_of(inputs: Inputs, terms: Terms, results: Results) -> Queues:
    return queues_by(ranking_of(inputs, terms), lottery_order(inputs, terms), terms, results)


def lottery_order(inputs: Inputs, terms: Terms) -> Ints | None:
    """All students, or None if the policy leaves their ties unbroken."""
    if (inputs.policy or NO_POLICY).last_seat is not LastSeat.LOTTERY:
        return None
    return np.argsort(lots(inputs.students, terms.seed, np.arange(len(inputs.students.ids))))


def queues_by(ranking: Ranking, drawn: Ints | None, terms: Terms, results: Results) -> Queues:
    """The ranking and the lottery need no outcome, so a caller may have them ready."""
    asked, standing = ranking.asked, ranking.standing(score_first=terms.rule is Rule.HTLIA)
    start, seat, standing = _waits(
        asked.start, asked.seat, standing, _refused_up_to(asked, results)
    )
    waiting = np.arange(len(start) - 1) if drawn is None else drawn
    lengths = np.bincount(seat, minlength=len(asked.seats)).astype(np.int32)
    first = starts(lengths)
    # Each queue is lined up in the lottery's order, and then sorted by standing.
    keys, wait = np.empty(len(seat), np.int64), np.empty(len(seat), np.int32)
    rank = standing if standing.max(initial=0) < 2**31 else dense_ranks(standing)[1]
    _line_up(waiting, start, seat, rank, first[:-1].copy(), keys, wait)
    for begin, end in pairwise(first.tolist()):
        keys[begin:end].sort()
    place = np.empty(len(seat), np.int32)
    _number(first, keys, wait, drawn is not None, place)
    return Queues(start, seat, place, lengths)


def _refused_up_to(asked: Applications, results: Results) -> Ints:
    """Each student's first application that they do not prefer to their result.

    Within one choice, quotas are preferred in the policy's order.
    """
    granted = asked.inputs.choices.start[:-1] + results.choice - 1
    own = granted
    if asked.choice is not None:
        own = _first_from(asked.start, asked.choice, asked.seat, granted, results.seat)
    unplaced = np.where(results.choice == REJECTED, asked.start[1:], asked.start[:-1])
    return np.where(results.choice > 0, own, unplaced)


@compiled
def _first_from(start: Ints, choice: Ints, seat: Ints, granted: Ints, placed: Ints) -> Ints:
    own = start[:-1].copy()
    for student in range(len(own)):
        for at in range(start[student], start[student + 1]):
            own[student] += (choice[at], seat[at]) < (granted[student], placed[student])
    return own


@compiled
def _waits(start: Ints, seat: Ints, standing: Ints, end: Ints) -> tuple[Ints, Ints, Ints]:
    """The `start`, `seat` and `standing` of the acceptable applications before each `end`."""
    new_start, count = np.zeros(len(start), np.int64), 0
    seats, standings = np.empty(len(seat), np.int32), np.empty(len(seat), np.int64)
    for student in range(len(end)):
        for at in range(start[student], min(end[student], start[student + 1])):
            if standing[at] != UNACCEPTABLE:
                seats[count], standings[count] = seat[at], standing[at]
                count += 1
        new_start[student + 1] = count
    return new_start, seats[:count], standings[:count]


@compiled
def _line_up(
    students: Ints,
    start: Ints,
    seat: Ints,
    rank: Ints,
    next_out: Ints,
    keys_out: Ints,
    wait_out: Ints,
) -> None:
    """A key is a rank, and beneath it the place in the line at which `wait_out` tells whose."""
    for number, student in enumerate(students):
        if number + 16 < len(students):
            prefetch(start, students[number + 16])
            prefetch(seat, start[students[number + 8]])
            prefetch(rank, start[students[number + 8]])
        for wait in range(start[student], start[student + 1]):
            at = next_out[seat[wait]]
            keys_out[at], wait_out[at] = np.int64(rank[wait]) << 32 | at, wait
            next_out[seat[wait]] += 1


@compiled
def _number(first: Ints, keys: Ints, wait: Ints, by_lottery: bool, place_out: Ints) -> None:
    for seat in range(len(first) - 1):
        place = 1
        for at in range(first[seat], first[seat + 1]):
            if at > first[seat] and (by_lottery or keys[at] >> 32 != keys[at - 1] >> 32):
                place = at - first[seat] + 1
            place_out[wait[keys[at] & 0xFFFFFFFF]] = place
