"""Where each seat draws its line: its last admitted student, and the best one whom it refused."""

from functools import cached_property

import numpy as np

from seatledger.checker.applications import Applications
from seatledger.checker.lottery import lots
from seatledger.checker.ranking import HOLDER, UNACCEPTABLE
from seatledger.compiling import compiled
from seatledger.model.arrays import MISSING, Flags, Ints, distinct
from seatledger.model.policy import LastSeat


class Bars:
    """A claimant was *refused* wherever they are acceptable and would rather be.

    `placed` is each student's seat, `own` their application for it or the end of their list, and
    `level` their standing there.
       Only the applications near a line are put in order, so few students need a ticket.
    """

    def __init__(
        self,
        asked: Applications,
        standing: Ints,
        seed: str | None,
        placed: Ints,
        own: Ints,
        level: Ints,
        claimants: Flags,
    ) -> None:
        self._asked, self._tie_rule, seats = asked, asked.policy.last_seat, len(asked.seats)
        lists = (asked.start, asked.seat, standing, placed, own, level, claimants)
        extremes = _extremes(*lists, seats)
        self.admitted: Ints = extremes[0]
        refused, worst, best = extremes[1:]
        # Where a tied group was refused whole, the seats that it left empty are not vacant.
        self.takers: Ints = self.admitted + (
            refused if self._tie_rule is LastSeat.REJECT_ALL else 0
        )
        self.room: Ints = self.room_with(self.takers)
        reach = np.where(self.takers < self.room, UNACCEPTABLE, np.maximum(worst, best))
        student, seat, standings, holds = _near(*lists, worst, reach)
        keys = [seat, standings]
        if self._tie_rule is LastSeat.LOTTERY:
            ranks = _ranks(keys)
            tied = distinct(student[np.bincount(ranks)[ranks] > 1])
            keys.append(lots(asked.inputs.students, seed, tied)[student])
        self._student, self._seat, self._holds = student, seat, holds.astype(np.bool_)
        self._rank = _ranks(keys)
        self._last_rank, self.last, self._with_last = self._end(self._holds, 1)
        self._next_rank, self.next, self._with_next = self._end(~self._holds, -1)

    @property
    def over(self) -> Flags:
        """The seats that hold a student whom they have no room for, other than a holder."""
        ahead_of_last: Ints = self.admitted - 1
        if self._tie_rule is LastSeat.ADMIT_ALL:
            ahead_of_last = self.admitted - self._with_last
        contested: Flags = self.last != MISSING
        return contested & (ahead_of_last >= self.room)

    @property
    def untaken(self) -> Ints:
        """Of each quota's own seats."""
        own: Ints = self._asked.seats["seats"].to_numpy()
        return (own - self.takers).clip(0)

    @cached_property
    def claims(self) -> tuple[Ints, Ints, Ints]:
        """The refused who should have been kept, where, and against whom if not for a free seat."""
        seat, rank = self._seat, self._rank
        if self._tie_rule is LastSeat.LOTTERY:
            before_last = rank < self._last_rank[seat]
        else:
            before_last = rank <= self._last_rank[seat]
        fits = (self.takers < self.room)[seat]
        if self._tie_rule is LastSeat.REJECT_ALL:
            group_fits = self.admitted + self._with_next <= self.room
            fits = group_fits[seat] & (rank == self._next_rank[seat])
        found = np.flatnonzero(~self._holds & (before_last | fits))
        return self._student[found], seat[found], np.where(fits, MISSING, self.last[seat])[found]

    def room_with(self, takers: Ints) -> Ints:
        """A quota's room is its own seats, plus the vacancy of each quota that passes to it."""
        quotas = self._asked.quotas
        own = self._asked.seats["seats"].to_numpy().reshape(-1, len(quotas)).T
        taken = takers.reshape(-1, len(quotas)).T

        def room(at: int) -> Ints:
            givers = [n for n, quota in enumerate(quotas) if quota.unfilled_to == quotas[at].name]
            vacancies = [np.maximum(room(giver) - taken[giver], 0) for giver in givers]
            return np.sum([own[at], *vacancies], axis=0)  # type: ignore[no-any-return]

        return np.stack(list(map(room, range(len(quotas)))), axis=1).ravel()

    def _end(self, among: Flags, sign: int) -> tuple[Ints, Ints, Ints]:
        """Each seat's greatest or least rank; the first student by id who has it; how many do."""
        seat, rank, student = self._seat[among], sign * self._rank[among], self._student[among]
        end = np.full(len(self.room), -len(self._rank) - 1)
        np.maximum.at(end, seat, rank)
        there = rank == end[seat]
        first = np.full(len(self.room), len(self._asked.market))
        np.minimum.at(first, seat[there], student[there])
        count = np.bincount(seat[there], minlength=len(self.room))
        return sign * end, np.where(count > 0, first, MISSING), count


def _ranks(keys: list[Ints]) -> Ints:
    """Equal for equal keys, and else in their order."""
    order, ranks = np.lexsort(keys[::-1]), np.zeros(len(keys[0]), np.int64)
    steps = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    ranks[order[1:]] = np.cumsum(steps)
    return ranks


@compiled
def _extremes(
    start: Ints,
    seat: Ints,
    standing: Ints,
    placed: Ints,
    own: Ints,
    level: Ints,
    claimants: Flags,
    seats: int,
) -> Ints:
    """For each seat: how many it admitted and refused, and the worst and the best standing."""
    found = np.zeros((4, seats), np.int64)
    found[2:] = -UNACCEPTABLE
    admitted, refused, worst, best = found[0], found[1], found[2], found[3]
    for student in range(len(placed)):
        if placed[student] != MISSING:
            admitted[placed[student]] += 1
            worst[placed[student]] = max(worst[placed[student]], level[student])
        if claimants[student]:
            for at in range(start[student], own[student]):
                if standing[at] != UNACCEPTABLE:
                    if not refused[seat[at]] or standing[at] < best[seat[at]]:
                        best[seat[at]] = standing[at]
                    refused[seat[at]] += 1
    return found


@compiled
def _near(
    start: Ints,
    seat: Ints,
    standing: Ints,
    placed: Ints,
    own: Ints,
    level: Ints,
    claimants: Flags,
    worst: Ints,
    reach: Ints,
) -> Ints:
    """The admitted at their seat's `worst` standing, and the refused up to its `reach`."""
    rows = []
    for student in range(len(placed)):
        if placed[student] != MISSING and HOLDER < level[student] == worst[placed[student]]:
            rows.append((student, placed[student], level[student], 1))
        if claimants[student]:
            for at in range(start[student], own[student]):
                if standing[at] != UNACCEPTABLE and standing[at] <= reach[seat[at]]:
                    rows.append((student, seat[at], standing[at], 0))
    found = np.empty((4, len(rows)), np.int64)
    for column, row in enumerate(rows):
        found[0, column], found[1, column], found[2, column], found[3, column] = row
    return found
