"""Which seats there are, and which of them each student's list asks for."""

from functools import cached_property

import numpy as np
import polars as pl

from seatledger.checker.holders import earlier_seats
from seatledger.compiling import compiled_for_many
from seatledger.model.arrays import (
    MISSING,
    Flags,
    Ints,
    dense_ranks,
    locate,
    owners,
    take,
    text_column,
)
from seatledger.model.inputs import Inputs
from seatledger.model.phases import Phase
from seatledger.model.policy import NO_POLICY, OPEN, Quota
from seatledger.model.program_columns import SEATS, cells
from seatledger.model.terms import Scope


class Applications:
    """An *offer* is a program, or under regional scope a program in one region.

    A *seat* is one quota of an offer: offer `o` has the seats `o * len(quotas)` and on. A choice is
    for one offer, and makes an application for each of its quotas that the choice stands for.
    Student `s` has the applications from `start[s]` to `start[s + 1]`, best first.
    """

    def __init__(self, inputs: Inputs, scope: Scope) -> None:
        self.inputs, self.policy = inputs, inputs.policy or NO_POLICY
        self.quotas = self.policy.quotas or (Quota(name=OPEN),)
        students, choices = inputs.students, inputs.choices
        self.regions: list[str | None] = [None]  # those that are markets of their own
        self.market = np.zeros(len(students.ids), np.int32)  # each student's
        self.offers, self.offer = inputs.programs, choices.program  # `offer` is each choice's
        self.offer_market = np.zeros(len(self.offers), np.int32)
        if scope is Scope.REGIONAL:
            self._divide_into_regions()
        self.start, self.seat = choices.start, self.offer
        self.choice: Ints | None = None  # each application's, unless the two are one to one
        if self.policy.quotas:
            self._divide_into_quotas()
        self.holders = np.empty(0, np.int64)  # their last application is for the seat they hold
        if inputs.phase is not None:
            self._apply_answers(inputs.phase)

    @cached_property
    def seats(self) -> pl.DataFrame:
        """A row for each seat: `program`, `region`, any `quota`, and its own `seats`."""
        table = self.offers.select("program", "region", seats="capacity")
        if not self.policy.quotas:
            return table
        own = {
            name: cells(self.offers, SEATS + name).cast(pl.Int64).fill_null(0)
            for name in self.policy.quota_names
        }
        own[OPEN] = table["seats"] - sum(own.values())
        each = [
            table.with_row_index().with_columns(quota=pl.lit(name), seats=seats)
            for name, seats in own.items()
        ]
        in_order = pl.concat(each).sort("index", maintain_order=True)
        return in_order.select("program", "region", "quota", "seats")

    @property
    def seat_market(self) -> Ints:
        return np.repeat(self.offer_market, len(self.quotas))

    def choice_of(self, applications: Ints) -> Ints:
        return applications if self.choice is None else self.choice[applications]

    def members(self, group: str | None) -> Flags:
        """Everyone is a member of no group in particular."""
        students = self.inputs.students
        if group is None or students.groups is None:
            return np.full(len(students.ids), group is None)
        within = ("|" + students.groups + "|").str.contains(f"|{group}|", literal=True)
        return within.fill_null(False).to_numpy()

    def _divide_into_regions(self) -> None:
        """A program is offered wherever it has a row or an applicant. No region is a region too."""
        programs, choices = self.inputs.programs, self.inputs.choices
        homes = self.inputs.students.regions.fill_null("")
        names = pl.concat([homes.unique(), programs["region"]]).unique().sort()
        self.regions, self.market = [name or None for name in names], locate(names, homes)
        program = np.concatenate([locate(choices.programs, programs["program"]), choices.program])
        region = np.concatenate(
            [locate(names, programs["region"]), np.repeat(self.market, np.diff(choices.start))]
        )
        pairs, offer = dense_ranks(program.astype(np.int64) * len(names) + region)
        self.offer, self.offer_market = offer[len(programs) :], pairs % len(names)
        self.offers = (
            pl.DataFrame(
                {
                    "program": choices.programs.gather(pairs // len(names)),
                    "region": take(text_column(self.regions), self.offer_market),
                }
            )
            .join(programs, ["program", "region"], "left", maintain_order="left")
            .with_columns(pl.col("capacity").fill_null(0))
        )

    def _divide_into_quotas(self) -> None:
        choices, count = self.inputs.choices, len(self.quotas)
        is_for = np.stack([self.members(quota.group) for quota in self.quotas], axis=1)
        stands_for = is_for[owners(choices.start)]
        unnamed = np.array([not quota.by_request for quota in self.quotas])
        if choices.quota is None:
            stands_for &= unnamed
        else:
            stands_for &= np.vstack([np.eye(count, dtype=np.bool_), unnamed])[choices.quota]
            _keep_the_earlier(choices.start, self.offer, len(self.offers), stands_for)
        pairs = np.flatnonzero(stands_for)
        self.start = np.searchsorted(pairs, choices.start * count)
        self.choice = (pairs // count).astype(np.int32)
        self.seat = self.offer[self.choice] * np.int32(count) + (pairs % count).astype(np.int32)

    def _apply_answers(self, phase: Phase) -> None:
        """A holder's list ends at their seat, and after `keep` has only that program's quotas."""
        seat, place = earlier_seats(self.inputs, self.seats, phase.before)
        holds = (place > 0) & ~phase.declined
        self.holders = np.flatnonzero(holds)
        held_choice = np.where(holds, self.inputs.choices.start[:-1] + place - 1, MISSING)
        choice = self.choice_of(np.arange(len(self.seat), dtype=np.int32))
        self.start, self.seat, self.choice = _remaining(
            self.start, self.seat, choice, len(self.quotas),
            seat, held_choice, phase.keeps, phase.declined,
        )  # fmt: skip


@compiled_for_many
def _remaining(
    start: Ints,
    seat: Ints,
    choice: Ints,
    quotas: int,
    held_seat: Ints,
    held_choice: Ints,
    keeps: Flags,
    declined: Flags,
) -> tuple[Ints, Ints, Ints]:
    """The new `start`, `seat` and `choice`. `held_choice` is `MISSING` for all but holders."""
    starts, count = np.zeros(len(start), np.int64), 0
    seats = np.empty(len(seat) + len(start), np.int32)
    choices = np.empty_like(seats)
    for student in range(len(start) - 1):
        held, granted = held_seat[student], held_choice[student]
        for at in range(start[student], start[student + 1]):
            remains = not declined[student]
            if granted != MISSING:
                preferred = choice[at] < granted or (choice[at] == granted and seat[at] < held)
                allowed = not keeps[student] or seat[at] // quotas == held // quotas
                remains = preferred and allowed and seat[at] != held
            if remains:
                seats[count], choices[count] = seat[at], choice[at]
                count += 1
        if granted != MISSING:
            seats[count], choices[count] = held, granted
            count += 1
        starts[student + 1] = count
    return starts, seats[:count].copy(), choices[:count].copy()


@compiled_for_many
def _keep_the_earlier(start: Ints, offer: Ints, offers: int, stands_for_out: Flags) -> None:
    last_asked_by = np.full((offers, stands_for_out.shape[1]), -1, np.int32)
    for student in range(len(start) - 1):
        for choice in range(start[student], start[student + 1]):
            for quota in range(stands_for_out.shape[1]):
                if stands_for_out[choice, quota]:
                    stands_for_out[choice, quota] = last_asked_by[offer[choice], quota] != student
                    last_asked_by[offer[choice], quota] = student
