"""A round's events, folded into its inputs."""

from seatledger.inputs.changes import changed
from seatledger.inputs.merging import Layers
from seatledger.inputs.model import Inputs
from seatledger.ledger import events, imports
from seatledger.ledger.chunks import get_table
from seatledger.ledger.ledger import Ledger
from seatledger.rounds.state import Round


def project(ledger: Ledger, round: Round, upto: int, student: str | None = None) -> Inputs:
    """The inputs as of an event. With `student`, only that student's part of them is read."""
    layers = Layers()
    for record in ledger.records(round=round.name, upto=upto, subject=events.ROUND_WIDE):
        match event := record.event:
            case events.ProgramsDeclared():
                layers.programs.append(get_table(ledger, event.table))
            case events.ScoresImported():
                layers.students.append(imports.get_students(ledger, event, student))
            case events.PreferencesImported():
                layers.choices.append(imports.get_choices(ledger, event, student))
            case events.PrioritiesSubmitted():
                layers.priorities.append(imports.get_priorities(ledger, event, student))
    inputs = layers.merged(round.opened.scope)
    for position, correction in round.corrections:
        if position <= upto:
            changes = (
                correction.changes if student is None else correction.changes.of_student(student)
            )
            inputs = changed(inputs, changes, round.opened.scope)
    return inputs
