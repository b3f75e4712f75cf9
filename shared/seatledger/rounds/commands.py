"""Commands that open a round and record its inputs."""

from itertools import count

from seatledger.errors import ConflictError, InputError
from seatledger.inputs.model import Inputs
from seatledger.inputs.text import require_id, tidied
from seatledger.ledger import events, imports
from seatledger.ledger.ledger import Ledger
from seatledger.rounds.plan import require_runnable
from seatledger.rounds.state import CLOSED, LOTTERY, OPENED, round_names
from seatledger.terms import Terms


def record_round(ledger: Ledger, inputs: Inputs, terms: Terms, name: str | None, actor: str) -> str:
    """Record a whole round, from opening to lottery, all or nothing. Returns its name."""
    require_runnable(inputs, terms.rule)
    with ledger.transaction():
        name = open_round(
            ledger, name, events.RoundOpened(rule=terms.rule, scope=terms.scope), actor
        )
        ledger.append(name, imports.put_programs(ledger, inputs.programs), actor)
        ledger.append(name, imports.put_students(ledger, inputs.students), actor)
        ledger.append(name, imports.put_choices(ledger, inputs.choices), actor)
        if inputs.priorities is not None:
            ledger.append(name, imports.put_priorities(ledger, inputs.priorities), actor)
        ledger.append(name, events.RoundClosed(), actor, CLOSED)
        ledger.append(name, events.LotteryRevealed(seed=terms.seed), actor, LOTTERY)
    return name


def open_round(ledger: Ledger, name: str | None, opened: events.RoundOpened, actor: str) -> str:
    with ledger.transaction():
        taken = round_names(ledger)
        if name is None:
            name = next(f"round-{n}" for n in count(len(taken) + 1) if f"round-{n}" not in taken)
        if (name := require_id(tidied(name), "The round's name")) in taken:
            raise ConflictError(f"The ledger already has a round {name}. Choose another name.")
        if "/" in name or not name.strip("."):
            raise InputError(
                f"A round's name goes into URLs, so {name} cannot be one. Drop / and dots."
            )
        ledger.append(name, opened, actor, OPENED)
    return name
