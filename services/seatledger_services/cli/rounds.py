"""Commands that start from files."""

from pathlib import Path
from typing import Annotated

from typer import Option

from seatledger import limits
from seatledger.terms import Scope, Terms
from seatledger_services.cli import options
from seatledger_services.cli.summaries import present
from seatledger_services.cli.terminal import progress_bars, say, warn


def run(
    input: options.Input,
    rule: options.RuleName,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results and the ledger.")],
    seed: options.Seed = None,
    scope: options.ScopeName = Scope.NATIONAL,
    round: Annotated[str | None, Option(metavar="NAME", help="A name for the new round.")] = None,
    ledger: Annotated[
        str | None, Option(metavar="PATH", help="The ledger. [default: DIR/ledger.db]")
    ] = None,
    actor: options.Actor = None,
    as_json: options.Json = False,
) -> None:
    """Record a round's tables, match, check and seal the outcome.

    Without --seed, a seed is drawn, recorded and printed.
    """
    from seatledger import files
    from seatledger.inputs.text import require_text
    from seatledger.ledger.ledger import Ledger
    from seatledger.matching.lottery import random_seed
    from seatledger.rounds import sealing
    from seatledger.rounds.commands import record_round
    from seatledger.rounds.plan import require_runnable
    from seatledger.rounds.state import load_round
    from seatledger.tables.problems import Problems
    from seatledger.tables.reading import read_round

    terms = Terms(rule, scope, random_seed() if seed is None else require_text(seed, "The seed"))
    actor = options.actor_or_login(actor)
    with progress_bars() as progress:
        problems = Problems()
        inputs = read_round(input, rule, scope, problems, progress)
        warn(problems.notes)
        require_runnable(inputs, rule)
        files.make_folder(out)
        with Ledger.open(ledger or out / "ledger.db", create=True) as store:
            name = record_round(store, inputs, terms, round, actor)
            del inputs
            with sealing.driving(store, name):
                state = load_round(store, name)
                outcome = sealing.recompute(store, state, state.last_input, progress)
                outcome = sealing.seal(store, state, outcome, actor)
        files.write_files(out, outcome.files())
    present(outcome.summary, as_json, f"Sealed in {store.store.name}. Results are in {out}.")


def generate(
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the four tables.")],
    students: Annotated[int, Option(min=1, max=limits.STUDENTS)] = 10_000,
    regions: Annotated[int, Option(min=1, max=10_000, help="Students apply in their own.")] = 1,
    choices: Annotated[int, Option(min=1, max=limits.LIST_LENGTH, help="For each student.")] = 10,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same market.")] = 0,
) -> None:
    """Write the benchmark market at any size."""
    from seatledger.tables import generating

    with progress_bars() as progress:
        tables = generating.generate(generating.Shape(students, regions, choices, seed), progress)
        generating.write_tables(tables, out)
    say(f"Wrote {students:,} students and {len(tables['programs']):,} programs to {out}.")
