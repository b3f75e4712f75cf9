"""The whole `run`, from CSV to sealed and checked result."""

from functools import partial

from tests.benchmarks.measuring import compare, floor, market, whole_run
from tests.markets import RULES


def round(scratch):
    folder = market(scratch, 1_000_000)
    for rule in RULES:
        compare(
            f"run, 1,000,000 students, {rule} / floor",
            partial(whole_run, folder, rule=rule),
            partial(floor, folder),
            at_most=12,
            memory=3,
        )
