"""What travels through the queues: ids, never data."""

from seatledger.rounds.steps import Step
from seatledger.summary import Model


class Order(Model):
    plan: str
    position: int  # of the plan's event
    drive: str
    attempts: int  # the most that this drive allows
    step: Step
