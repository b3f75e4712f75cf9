"""What the check and a policy add to a whole round."""

import os
import shutil
import sys
from functools import partial

from tests.benchmarks.measuring import REPEATS, compare, market, process, whole_run
from tests.benchmarks.rounds import MILLION

_UNCHECKED = """
import gc
gc.set_threshold(100_000)  # as the command does before it loads the library
from seatledger.rounds import life
from seatledger_services.__main__ import start
life.Checker.__init__ = life.Checker.require_right = lambda *_: None
start()
"""


def check(scratch):
    folder, out = market(scratch, MILLION), scratch / "unchecked"

    def unchecked():
        shutil.rmtree(out, ignore_errors=True)
        os.sync()
        given = ("run", folder, "--rule=htlda", "--seed=2026", "--out", out)
        return process(sys.executable, "-c", _UNCHECKED, *given)

    checked = partial(whole_run, folder)  # the difference is within one pair's noise, so take more
    compare("run / run without the check", checked, unchecked, at_most=1.15, repeats=3 * REPEATS)


def policy(scratch):
    whole_run(market(scratch, 1000, "--policy"))  # compiles what a policy needs
    compare(
        "run with 4 quotas, 3 weights and 2 tie-breakers / without a policy",
        partial(whole_run, market(scratch, MILLION, "--policy")),
        partial(whole_run, market(scratch, MILLION)),
        at_most=2,
        memory=2.5,
    )
