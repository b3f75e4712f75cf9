"""Where the time of one `run` goes. Imports and the compiled code are loaded beforehand.

Solving goes on beside the recording, so the shares add up to more than the whole.
"""

import time
from collections import Counter
from contextlib import ExitStack
from unittest.mock import patch

from seatledger.matching import solver
from seatledger.rounds import life
from seatledger.rounds import stages as commands
from seatledger_services.cli import rounds
from tests.benchmarks.measuring import call, market
from tests.support.commands import run

STAGES = [
    (rounds, "read_round", "reading, encoding ids and validating"),
    (commands, "record_round", "hashing the inputs and recording them durably"),
    (life, "project", "loading them from the ledger"),
    (solver, "partitions_of", "building the market"),
    (solver.lottery, "draw", "the lottery"),
    (solver.Queue, "admit", "matching"),
    (solver, "settled", "the bars and the witness"),
    (life.Checker, "require_right", "the independent check"),
    (solver, "joined", "rendering and hashing the results"),
    (life, "_seal", "sealing"),
    (rounds, "write_results", "writing the result files"),
]


def stages(scratch):
    folder, seconds = market(scratch, 1_000_000), Counter()

    def timed(function, label):
        def wrapper(*arguments, **named):
            began = time.perf_counter()
            result = function(*arguments, **named)
            seconds[label] += time.perf_counter() - began
            return result

        return wrapper

    run(folder, scratch / "warm")
    with ExitStack() as stack:
        for module, name, label in STAGES:
            stack.enter_context(patch.object(module, name, timed(getattr(module, name), label)))
        whole = call(lambda: run(folder, scratch / "staged")).seconds
    for label, spent in [*seconds.items(), ("the whole", whole)]:
        print(f"  {label:<50} {spent:5.2f} s {spent / whole:4.0%}")
