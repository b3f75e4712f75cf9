"""Commands that fill the seats which students turn down."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seatledger import files
from seatledger.errors import counted
from seatledger_services.cli import options
from seatledger_services.cli.differences import present_differences
from seatledger_services.cli.folders import require_no_sealed_results, signed, write_results
from seatledger_services.cli.readings import confirm_doubts
from seatledger_services.cli.terminal import progress_bars, say, warn


def offers(
    ledger: options.LedgerPlace,
    answers: Annotated[
        Path | None,
        Argument(metavar="[ANSWERS]", help="A table: student, answer (keep, wait or decline)."),
    ] = None,
    out: options.Out = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show the effect, and record nothing.")
    ] = False,
    phase: Annotated[
        int | None,
        Option(min=2, metavar="N", help="Refuse unless this is the next phase's number."),
    ] = None,
    round: options.RoundName = None,
    workers: options.Workers = None,
    broker: options.BrokerUrl = None,
    tiers_per_task: options.TiersPerTask = None,
    encoding: options.Encoding = None,
    strict: options.Strict = False,
    yes: options.Yes = False,
    format: options.Formats = options.Format.CSV,
    actor: options.Actor = None,
    as_json: options.Json = False,
) -> None:
    """Record students' answers, and run the next phase of offers.

    Without ANSWERS, it goes by those that the ledger holds. Nobody who stays loses their seat.
    """
    from seatledger.disputes.moves import moves_into, supposed_moves
    from seatledger.importers.options import options_for
    from seatledger.importers.reader import Reader
    from seatledger.ledger.ledger import Ledger
    from seatledger.proofs.keys import private_key
    from seatledger.rounds.life import finish
    from seatledger.rounds.offers import Offers

    actor, crew = options.actor_or_login(actor), options.crew(workers, broker, tiers_per_task)
    if dry_run and out:
        require_no_sealed_results(out)
    with progress_bars() as progress, Ledger.open(ledger) as opened:
        offered, table = Offers(opened, round), None
        offered.require_next(phase)
        if answers:
            given = options_for(answers, encoding=encoding, strict=strict)
            reader = Reader(answers, given, progress, only="answers")
            try:
                table = offered.read(reader)
            finally:
                warn(reader.problems.notes)
            if not (yes or dry_run):
                confirm_doubts(reader.reading(), "the answers")
        if dry_run:
            found, checkpoint = supposed_moves(offered, table, progress), {}
        else:
            key = private_key()
            if out:
                files.make_folder(out)
            with crew.executor(ledger, opened, progress) as executor:
                offered.begin(table, actor)
                moves = moves_into(opened, finish(opened, offered.round.name, executor, actor))
            assert moves is not None
            found, checkpoint = moves, signed(opened, key) if out else {}
    if out:
        write_results(out, found.after, format, found.files(), checkpoint)
    where = f"Results are in {out}." if out else "`resume --out DIR` writes its result files."
    closing = "Nothing was recorded." if dry_run else f"Recorded and sealed. {where}"
    present_differences(found, as_json, closing)


def queues(
    ledger: options.LedgerPlace,
    out: Annotated[Path, Option(metavar="FILE", help="The table to write, as CSV.")],
    round: options.RoundName = None,
    actor: options.Actor = None,
) -> None:
    """Write every program's waiting list, as of the newest version.

    The queues of a first phase are recorded for this, and `explain` then shows them too.
    """
    from seatledger.ledger.ledger import Ledger
    from seatledger.rounds.offers import record_queues
    from seatledger.rounds.queues import queues_csv, waiting_lists
    from seatledger.rounds.state import load_round

    with Ledger.open(ledger) as opened:
        state = load_round(opened, round)
        record_queues(opened, state.name, options.actor_or_login(actor))
        table = waiting_lists(opened, load_round(opened, state.name).at_version(state.version))
    files.write_file(out, queues_csv(table))
    say(f"Wrote {counted(len(table), 'place')} in the queues of version {state.version} to {out}.")
