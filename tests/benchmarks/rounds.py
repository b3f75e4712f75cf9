"""The whole `run`, from CSV to sealed and checked result."""

from functools import partial

from tests.benchmarks.measuring import command, compare, floor, market, whole_run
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


def disputes(scratch):
    folder = market(scratch, 1_000_000)
    ledger = scratch / "disputed.db"
    whole_run(folder, "--ledger", ledger)
    for name, arguments, target in [
        ("explain", ["S0500000"], 0.2),
        ("replay", [], 0.6),
        ("whatif", ["--score", "S0500000=700"], 0.6),
    ]:
        compare(
            f"{name} / run, 1,000,000 students",
            partial(command, name, ledger, *arguments),
            partial(whole_run, folder),
            at_most=target,
        )
