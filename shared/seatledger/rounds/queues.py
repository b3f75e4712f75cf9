"""Each student's places in the queues of a sealed version: recorded once, and then looked up."""

import polars as pl

from seatledger.checker.queues import Queues, queues_of
from seatledger.errors import CheckError, NotFoundError
from seatledger.ledger.blocks import (
    Columns,
    get_blocks,
    get_table,
    put_blocks,
    put_table,
    remembered_table,
)
from seatledger.ledger.events import QueuesRecorded
from seatledger.ledger.ledger import Ledger
from seatledger.model.arrays import owners
from seatledger.model.frozen import Model
from seatledger.model.inputs import Inputs
from seatledger.model.outcome import RoundOutcome, seat_key, to_csv
from seatledger.rounds.state import Round


class QueuePlace(Model):
    program: str
    quota: str | None
    place: int  # from 1. Students whom the policy leaves tied share one
    of: int  # how many wait there


def put_queues(ledger: Ledger, outcome: RoundOutcome, queues: Queues) -> QueuesRecorded:
    return QueuesRecorded(
        version=outcome.summary.version,
        students=len(outcome.results.students),
        blocks=put_blocks(ledger, _columns(outcome, queues)),
        lengths=put_table(ledger, pl.DataFrame({"waiting": queues.lengths})),
    )


def places_of(ledger: Ledger, round: Round, student: str) -> list[QueuePlace] | None:
    """In the order of the student's list, from one block. None if no queues are recorded."""
    if round.queues is None:
        return None
    recorded = round.queues[1]
    rows = get_blocks(ledger, recorded.blocks, student).rows
    assert rows is not None
    cutoffs = remembered_table(ledger, round.require_seal()[1].cutoffs)
    lengths = remembered_table(ledger, recorded.lengths)["waiting"]
    return [
        QueuePlace(
            program=cutoffs["program"][seat],
            quota=cutoffs["quota"][seat] if "quota" in cutoffs.columns else None,
            place=place,
            of=lengths[seat],
        )
        for seat, place in rows.iter_rows()
    ]


def waiting_lists(ledger: Ledger, round: Round) -> pl.DataFrame:
    """A row for each place: the program, its region, any quota, the `place` and the `student`."""
    if round.queues is None:
        raise NotFoundError(
            f"Version {round.version} has no queues yet. They come with its time for answers."
        )
    columns = get_blocks(ledger, round.queues[1].blocks)
    assert columns.rows is not None
    rows = columns.rows.with_columns(student=owners(columns.start)).sort("seat", "place", "student")
    cutoffs = get_table(ledger, round.require_seal()[1].cutoffs)
    seats = cutoffs.select(seat_key(cutoffs))[rows["seat"]]
    return seats.with_columns(rows["place"], student=columns.ids.gather(rows["student"]))


def queues_csv(table: pl.DataFrame) -> bytes:
    return to_csv(table, *seat_key(table), "student")


def require_as_queued(ledger: Ledger, round: Round, inputs: Inputs, outcome: RoundOutcome) -> None:
    """For `replay`: any queues of this version must be those that its inputs give."""
    if round.queues is None:
        return
    position, recorded = round.queues
    queues = queues_of(inputs, round.terms, outcome.results)
    stored, true = get_blocks(ledger, recorded.blocks), _columns(outcome, queues)
    assert stored.rows is not None
    assert true.rows is not None
    if not (
        stored.ids.equals(true.ids)
        and stored.values.equals(true.values)
        and stored.rows.equals(true.rows)
        and get_table(ledger, recorded.lengths)["waiting"].equals(pl.Series(queues.lengths))
    ):
        raise CheckError(f"The queues stored with event {position} are not what the inputs give.")


def _columns(outcome: RoundOutcome, queues: Queues) -> Columns:
    counts = pl.Series(queues.start).diff(null_behavior="drop").cast(pl.Int32)
    seat, place = (pl.Series(each).shrink_dtype() for each in (queues.seat, queues.place))
    rows = pl.DataFrame({"seat": seat, "place": place})
    return Columns(outcome.results.students, counts.to_frame("rows"), rows)
