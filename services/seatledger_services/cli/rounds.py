"""Commands that start from files."""

from pathlib import Path
from typing import Annotated

from typer import Option

from seatledger import limits
from seatledger.model.terms import Terms
from seatledger_services.cli import options
from seatledger_services.cli.folders import read_round, signed, write_reading, write_results
from seatledger_services.cli.readings import confirm_doubts
from seatledger_services.cli.summaries import present
from seatledger_services.cli.terminal import progress_bars, say


def run(
    input: options.Input,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results and the ledger.")],
    rule: options.RuleName = None,
    seed: options.Seed = None,
    scope: options.ScopeName = None,
    round: Annotated[str | None, Option(metavar="NAME", help="A name for the new round.")] = None,
    ledger: Annotated[
        str | None,
        Option(
            metavar="PATH|URL",
            envvar="SEATLEDGER_LEDGER",
            help="The ledger. [default: DIR/ledger.db]",
        ),
    ] = None,
    workers: options.Workers = None,
    broker: options.BrokerUrl = None,
    tiers_per_task: options.TiersPerTask = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    break_ties: options.BreakTies = False,
    strict: options.Strict = False,
    yes: options.Yes = False,
    format: options.Formats = options.Format.CSV,
    actor: options.Actor = None,
    as_json: options.Json = False,
) -> None:
    """Record a round's tables, match, check and seal the outcome.

    Without --seed, a seed is drawn, recorded and printed. If the files raise a doubt, and input
    and output are a terminal, it asks before it records anything.
    """
    from seatledger import files
    from seatledger.importers.options import options_for
    from seatledger.ledger.ledger import Ledger
    from seatledger.matching.lottery import random_seed
    from seatledger.model.runnable import require_runnable
    from seatledger.proofs.keys import private_key
    from seatledger.rounds.life import InProcess, finish
    from seatledger.rounds.stages import record_round

    given = options_for(
        input,
        rule=rule,
        seed=seed,
        scope=scope,
        encoding=encoding,
        decimal=decimal,
        break_ties=break_ties,
        strict=strict,
    )
    terms = Terms(options.required(given.rule), given.scope, given.seed or random_seed())
    actor, place = options.actor_or_login(actor), ledger or str(out / "ledger.db")
    crew = options.crew(workers, broker, tiers_per_task)
    inputs, reading = read_round(input, given, show=not as_json)
    require_runnable(inputs, terms.rule)
    if not yes:
        confirm_doubts(reading)
    kept = reading.model_dump(mode="json")
    with progress_bars() as progress:
        key = private_key()
        files.make_folder(out)
        with (
            Ledger.open(place, create=True) as opened,
            crew.executor(place, opened, progress) as executor,
        ):
            solving = executor.solving(inputs, terms) if isinstance(executor, InProcess) else None
            name = record_round(opened, inputs, terms, round, actor)
            del inputs
            write_reading(out, name, kept)  # now, as `resume` reads no files
            outcome = finish(opened, name, solving or executor, actor)
            write_results(out, outcome, format, signed(opened, key))
    closing = f"Sealed in {opened.store.name}. Results are in {out}."
    present(outcome.summary, as_json, closing, reading=kept)


def resume(
    ledger: options.LedgerPlace,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The folder for the results. [default: that of a ledger.db]"),
    ] = None,
    round: options.RoundName = None,
    workers: options.Workers = None,
    broker: options.BrokerUrl = None,
    tiers_per_task: options.TiersPerTask = None,
    format: options.Formats = options.Format.CSV,
    actor: options.Actor = None,
    as_json: options.Json = False,
) -> None:
    """Finish an interrupted round and write its results.

    On workers it goes on from the finished steps. In this process it computes the round anew.
    """
    from seatledger.disputes.moves import moves_into
    from seatledger.ledger.ledger import Ledger
    from seatledger.proofs.keys import private_key
    from seatledger.rounds.life import finish
    from seatledger.rounds.state import load_round

    crew = options.crew(workers, broker, tiers_per_task)
    with progress_bars() as progress, Ledger.open(ledger) as opened:
        name, place = load_round(opened, round).name, opened.store.name
        if out is None and Path(place).name == "ledger.db" and name == load_round(opened).name:
            out = Path(place).parent
        with crew.executor(ledger, opened, progress) as executor:
            outcome = finish(opened, name, executor, options.actor_or_login(actor))
        if out:
            moves = moves_into(opened, outcome)
            moved = moves.files() if moves else {}
            write_results(out, outcome, format, moved, signed(opened, private_key()))
    where = f"Results are in {out}." if out else "Pass --out DIR for the result files."
    present(outcome.summary, as_json, f"Sealed in {place}. {where}")


def generate(
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the tables.")],
    students: Annotated[int, Option(min=1, max=limits.STUDENTS)] = 10_000,
    regions: Annotated[int, Option(min=1, max=10_000, help="Students apply in their own.")] = 1,
    choices: Annotated[int, Option(min=1, max=limits.LIST_LENGTH, help="For each student.")] = 10,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same market.")] = 0,
    policy: Annotated[
        bool, Option("--policy", help="With quotas, weighted subjects and tie-breakers.")
    ] = False,
) -> None:
    """Write the benchmark market at any size."""
    from seatledger.exporters import generator

    with progress_bars() as progress:
        shape = generator.Shape(students, regions, choices, seed, policy)
        generator.write_market(shape, out, progress)
    say(f"Wrote {students:,} students and {shape.programs:,} programs to {out}.")
