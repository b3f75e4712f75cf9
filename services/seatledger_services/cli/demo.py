"""A whole round to watch, with nothing to prepare."""

import os
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Option

from seatledger import limits
from seatledger.errors import counted
from seatledger.terms import Rule, Scope
from seatledger_services.cli import options, rounds
from seatledger_services.cli.terminal import progress_bars, say


def demo(
    students: Annotated[int, Option(min=1, max=limits.STUDENTS)] = 200_000,
    regions: Annotated[int, Option(min=1, max=10_000)] = 4,
    rule: options.RuleName = Rule.HTLIA,
    workers: Annotated[int, Option(min=1, max=256)] = 2,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the results and the ledger in this folder.")
    ] = None,
) -> None:
    """Run a generated multi-region round on embedded workers, then replay it."""
    from seatledger.ledger.ledger import Ledger
    from seatledger.rounds.replaying import replay
    from seatledger.tables import generating

    with tempfile.TemporaryDirectory(prefix="seatledger-demo-") as scratch:
        tables, results = Path(scratch, "tables"), out or Path(scratch, "results")
        say(f"1. Generating {counted(students, 'student')} in {counted(regions, 'region')}.")
        generating.write_tables(generating.generate(generating.Shape(students, regions)), tables)
        if out is None:  # a demo that keeps nothing leaves no key behind either
            os.environ.setdefault("SEATLEDGER_KEY", str(Path(scratch, "signing-key.pem")))
        say(f"2. Running the round on {counted(workers, 'Celery worker')}.", "")
        scope = Scope.REGIONAL if regions > 1 else Scope.NATIONAL
        rounds.run(tables, rule, results, "2026", scope, workers=workers, tiers_per_task=10)
        say("", "3. Replaying it from the ledger alone, without Redis or workers.")
        with progress_bars() as progress, Ledger.open(results) as ledger:
            done = replay(ledger, progress=progress)
        digest = done.outcome.summary.digest
        say(f"All {done.tree.size:,} events are intact and give digest {digest}.")
    if out is None:
        say("The demo's files are removed again. Pass --out DIR to keep them.")
