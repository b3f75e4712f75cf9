"""Where a round stands, read from its round-wide events."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from itertools import chain
from typing import Any, Literal, TypeVar

from seatledger.errors import ConflictError, NotFoundError, some_of
from seatledger.ledger import events
from seatledger.ledger.events import ROUND_WIDE, Record
from seatledger.ledger.ledger import Ledger
from seatledger.model.policy import Policy, RanksBy
from seatledger.model.terms import Terms
from seatledger.model.text import tidied

E = TypeVar("E", bound=events.BaseEvent)
Stage = Literal["open", "closed", "drawn", "sealed", "published", "abandoned"]

OPENED, CLOSED, LOTTERY = "opened", "closed", "lottery"  # keys: each happens once in a round


@dataclass(frozen=True)
class Retracted:
    """The positions of uploads, and for each id the position of its last retraction."""

    uploads: set[int] = field(default_factory=set)
    students: dict[str, int] = field(default_factory=dict)
    programs: dict[str, int] = field(default_factory=dict)
    rankings: dict[str, int] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return any((self.uploads, self.students, self.programs, self.rankings))


@dataclass(frozen=True)
class Round:
    name: str
    records: list[Record]

    def all_of(self, kind: type[E]) -> list[tuple[int, E]]:
        found = [own for each, own in self._by_type.items() if issubclass(each, kind)]
        return sorted(chain.from_iterable(found), key=lambda placed: placed[0])

    @cached_property
    def _by_type(self) -> dict[type, list[tuple[int, Any]]]:
        by_type = defaultdict(list)
        for record in self.records:
            by_type[type(record.event)].append((record.position, record.event))
        return dict(by_type)

    def standing(self, kind: type[E]) -> list[tuple[int, E]]:
        """Without the uploads that were taken back."""
        return [each for each in self.all_of(kind) if each[0] not in self.retracted.uploads]

    @cached_property
    def retracted(self) -> Retracted:
        retracted = Retracted()
        for position, event in self.all_of(events.InputsRetracted):
            retracted.uploads.update(event.uploads)
            retracted.students.update(dict.fromkeys(event.students, position))
            retracted.programs.update(dict.fromkeys(event.programs, position))
            retracted.rankings.update(dict.fromkeys(event.rankings, position))
        return retracted

    @cached_property
    def abandoned(self) -> events.RoundAbandoned | None:
        return next((event for _, event in self.all_of(events.RoundAbandoned)), None)

    @cached_property
    def opened(self) -> events.RoundOpened:
        return self.all_of(events.RoundOpened)[0][1]

    @cached_property
    def policy(self) -> Policy | None:
        """Where it does not say how programs rank, the opening may."""
        declared = self.all_of(events.PolicyDeclared)
        if not declared:
            return None
        policy = declared[-1][1].policy
        if policy.ranks_by is None and self.opened.ranks_by:
            return policy.model_copy(update={"ranks_by": RanksBy(self.opened.ranks_by)})
        return policy

    @property
    def is_live(self) -> bool:
        """Opened through the service, where results are told only by `outcome_published`."""
        return self.opened.seed_commitment is not None

    @cached_property
    def deadline(self) -> datetime | None:
        extended = self.all_of(events.DeadlineExtended)
        return (extended[-1][1] if extended else self.opened).deadline

    @cached_property
    def closed(self) -> int | None:
        """The position of the close."""
        return next((position for position, _ in self.all_of(events.RoundClosed)), None)

    @property
    def seed(self) -> str | None:
        return next((event.seed for _, event in self.all_of(events.LotteryRevealed)), None)

    @property
    def terms(self) -> Terms:
        return Terms(self.opened.rule, self.opened.scope, self._lottery()[1].seed)

    @property
    def last_input(self) -> int:
        """The position of the last event that the outcome depends on."""
        return max([self._lottery()[0], *(position for position, _ in self.beginnings)])

    @property
    def corrections(self) -> list[tuple[int, events.InputsCorrected]]:
        return self.all_of(events.InputsCorrected)

    @cached_property
    def beginnings(self) -> list[tuple[int, events.InputsCorrected | events.PhaseBegun]]:
        """The event that began each version, from the second on."""
        return sorted(
            [*self.corrections, *self.all_of(events.PhaseBegun)], key=lambda placed: placed[0]
        )

    @cached_property
    def phase(self) -> int:
        return 1 + len(self.all_of(events.PhaseBegun))

    @property
    def phase_began(self) -> int:
        """The first version of the newest phase."""
        versions = enumerate((event for _, event in self.beginnings), 2)
        return max((n for n, event in versions if isinstance(event, events.PhaseBegun)), default=1)

    @cached_property
    def answering(self) -> events.AnswersOpened | None:
        """The time for answers that is not closed yet, with its deadline as last extended."""
        opened = None
        for record in self.records:
            if isinstance(event := record.event, events.AnswersOpened):
                opened = event
            elif isinstance(event, events.AnswersExtended) and opened:
                opened = opened.model_copy(update={"deadline": event.deadline})
            elif isinstance(event, events.AnswersClosed):
                opened = None
        return opened

    @property
    def queues(self) -> tuple[int, events.QueuesRecorded] | None:
        """The current version's, once it has any."""
        recorded = self.all_of(events.QueuesRecorded)
        return next((each for each in recorded if each[1].version == self.version), None)

    @property
    def protects(self) -> int | None:
        """The earlier version whose seats this one must keep, if any."""
        began = self.beginnings[-1][1] if self.beginnings else None
        return began.protects if isinstance(began, events.InputsCorrected) else None

    @property
    def version(self) -> int:
        """The version of the outcome that the inputs so far lead to."""
        return 1 + len(self.beginnings)

    @property
    def standing_version(self) -> int:
        """The version that students have been told, which without any publication is the newest."""
        return self.published or self.version

    @cached_property
    def published(self) -> int | None:
        return max(
            (event.version for _, event in self.all_of(events.OutcomePublished)), default=None
        )

    @property
    def public_bars_from(self) -> int | None:
        """As the last publication chose."""
        publications = self.all_of(events.OutcomePublished)
        return publications[-1][1].public_bars_from if publications else None

    def commitments(self, version: int) -> list[tuple[int, events.StatementsCommitted]]:
        """The last one holds. It may stand after a later version's events."""
        return [
            each for each in self.all_of(events.StatementsCommitted) if each[1].version == version
        ]

    def lacks_statements(self, version: int) -> bool:
        """Whether a publication of the version has no commitment after it, as in format 1."""
        told = [
            at for at, event in self.all_of(events.OutcomePublished) if event.version == version
        ]
        return bool(told) and all(at < told[-1] for at, _ in self.commitments(version))

    @property
    def stage(self) -> Stage:
        if self.abandoned:
            return "abandoned"
        if self.seal:
            return "published" if self.published == self.version else "sealed"
        return "open" if not self.closed else "closed" if self.seed is None else "drawn"

    @cached_property
    def seal(self) -> tuple[int, events.OutcomeSealed] | None:
        """The current version's seal and its position, once it has one."""
        sealed = self.all_of(events.OutcomeSealed)
        return next((each for each in sealed if each[1].summary.version == self.version), None)

    def require_seal(self) -> tuple[int, events.OutcomeSealed]:
        if self.seal is None:
            remedy = "Let its run finish, or `resume` it." if self.seed else "Close it and run it."
            raise ConflictError(f"Round {self.name} is not sealed yet. {remedy}")
        return self.seal

    def at_version(self, version: int | None) -> "Round":
        """The round as it stood before the correction or the phase that ended a version."""
        if version is None or version == self.version:
            return self
        if not 1 <= version < self.version:
            raise NotFoundError(
                f"Round {self.name} has no version {version}. Its newest is {self.version}."
            )
        return self.as_of(self.beginnings[version - 1][0] - 1)

    def as_of(self, position: int | None) -> "Round":
        if position is None:
            return self
        return Round(self.name, [each for each in self.records if each.position <= position])

    def as_told(self) -> "Round":
        """Without the corrections and phases whose outcome is not published."""
        return self.at_version(self.published or 1)

    def _lottery(self) -> tuple[int, events.LotteryRevealed]:
        for drawn in self.all_of(events.LotteryRevealed):
            return drawn
        remedy = "Draw" if self.closed else "Close it and draw"
        raise ConflictError(f"Round {self.name} has no outcome yet. {remedy} its lottery first.")


def seal_key(version: int) -> str:
    return f"seal/{version}"


def round_names(ledger: Ledger) -> list[str]:
    return [record.round for record in ledger.records(kind="round_opened")]


def load_round(ledger: Ledger, name: str | None = None) -> Round:
    """The named round, or the newest."""
    name = name and tidied(name)
    if name is None or ledger.keyed(name, OPENED) is None:
        names = round_names(ledger)
        if not names:
            raise NotFoundError(f"{ledger.store.name} holds no round. Start one with `run`.")
        if name is not None:
            known = some_of(reversed(names), len(names))
            raise NotFoundError(f"There is no round {name}. Choose one of {known}.")
        name = names[-1]
    return Round(name, list(ledger.records(round=name, subject=ROUND_WIDE)))
