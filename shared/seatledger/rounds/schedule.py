"""Which steps are due, given those that are finished. Whoever executes steps follows this."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from seatledger.matching.rules import Cutoff
from seatledger.rounds.steps import Entrant, Facts, Result, Step
from seatledger.summary import Model
from seatledger.terms import Rule


class Share(Model):
    """What the schedule knows of a partition."""

    pool: str
    region: str | None
    students: int
    seats: int


@dataclass
class Track:
    """How far one partition has come in finding where it fills."""

    number: int
    share: Share
    drawn: bool = False
    queued: int = 0  # students in its queue
    decided: bool = False  # it is known where the partition fills, or that it never does
    fill: Entrant | None = None
    empty_above: int = 0  # its empty seats one batch before it fills
    search: Facts | None = None  # the search that decided it
    checked: bool = False


@dataclass
class Pool:
    """Partitions that share one cutoff: the lowest at which any of them fills."""

    name: str
    tracks: list[Track] = field(default_factory=list)

    @property
    def voters(self) -> list[Track]:
        """A partition without seats is full from the start, so it has no say in the cutoff."""
        return [track for track in self.tracks if track.share.seats] or self.tracks

    @property
    def never_fills(self) -> bool:
        return any(track.decided and track.fill is None for track in self.voters)

    @property
    def decided(self) -> bool:
        return self.never_fills or all(track.decided for track in self.voters)

    @property
    def last(self) -> Entrant | None:
        fills = [track.fill for track in self.voters if track.fill]
        return None if self.never_fills else max(fills, key=lambda fill: fill.cutoff, default=None)

    @property
    def empty_above(self) -> int | None:
        if (last := self.last) is None:
            return None
        deciding = [each for each in self.voters if each.fill and each.fill.cutoff == last.cutoff]
        return sum(track.empty_above for track in deciding)


class Schedule:
    def __init__(self, rule: Rule, shares: Sequence[Share]) -> None:
        self.rule = rule
        self.done: dict[str, Result] = {}
        self.tracks = [Track(number, share) for number, share in enumerate(shares)]
        members = defaultdict(list)
        for track in self.tracks:
            members[track.share.pool].append(track)
        self.pools = [Pool(name, tracks) for name, tracks in members.items()]

    @property
    def finished(self) -> bool:
        return all(track.checked for track in self.tracks)

    def due(self) -> list[Step]:
        """The unfinished steps that could run now, all at once."""
        steps = [step for pool in self.pools for step in self._due_in(pool)]
        return [step for step in steps if step.key not in self.done]

    def record(self, result: Result) -> None:
        facts = result.facts
        step, track = facts.step, self.tracks[facts.step.partition]
        self.done[step.key] = result
        if step.op == "draw":
            ends = result.column("tiers", "end")
            track.drawn, track.queued = True, int(ends[-1]) if len(ends) else 0
            track.decided = not self.rule.has_cutoff
        elif step.op in ("search", "tiers"):
            track.decided, track.search = True, facts
            if facts.taken == track.share.seats:
                track.fill, track.empty_above = facts.last, facts.taken_by_last_batch
        elif step.op == "check":
            track.checked = True

    def _due_in(self, pool: Pool) -> list[Step]:
        steps = []
        decided, last = pool.decided, pool.last
        for track in pool.tracks:
            if not track.drawn:
                steps.append(Step(op="draw", partition=track.number))
            elif self.rule is Rule.HTLIA and not track.decided:
                steps.append(Step(op="tiers", partition=track.number, end=track.queued))
            elif not decided and not track.decided:
                steps.append(Step(op="search", partition=track.number))
            elif decided and not track.checked:
                steps.append(self._closing(track, last.cutoff if last else None))
        return steps

    def _closing(self, track: Track, cutoff: Cutoff | None) -> Step:
        """Settle the partition at the cutoff, unless its search ended right there; then check."""
        check = Step(op="check", partition=track.number, cutoff=cutoff)
        if self.rule is Rule.HTLIA:
            return check
        if track.search and cutoff == (track.fill.cutoff if track.fill else None):
            return check.model_copy(update={"source": track.search.step.key})
        settle = Step(op="settle", partition=track.number, cutoff=cutoff)
        return (
            check.model_copy(update={"source": settle.key}) if settle.key in self.done else settle
        )
