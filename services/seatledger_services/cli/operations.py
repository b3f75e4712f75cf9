"""Commands that set up or run the machinery."""

import os
from typing import Annotated

from typer import Option

from seatledger.errors import InputError
from seatledger_services.cli import options
from seatledger_services.cli.terminal import say


def worker(
    broker: Annotated[str, Option(metavar="URL", envvar="SEATLEDGER_BROKER", help="A Redis URL.")],
    ledger: Annotated[
        str, Option(metavar="PATH|URL", envvar="SEATLEDGER_LEDGER", help="The ledger to serve.")
    ],
    region: Annotated[
        list[str] | None, Option(metavar="NAME", help="Take only this region's steps. Repeatable.")
    ] = None,
    concurrency: Annotated[
        int | None, Option(min=1, max=1024, help="Steps at once. [default: one for each core]")
    ] = None,
) -> None:
    """Do rounds' steps from a standing Redis, until stopped."""
    from seatledger.errors import counted
    from seatledger.ledger.ledger import Ledger
    from seatledger_workers.broker import Broker
    from seatledger_workers.worker import work

    Broker(broker).require()
    with Ledger.open(ledger, create=True) as opened:
        origin, name = opened.origin, opened.store.name
    concurrency = concurrency or os.cpu_count() or 1
    regions = f"region {', '.join(region)}" if region else "every region"
    say(f"Serving {name} for {regions}, {counted(concurrency, 'step')} at a time.")
    work(broker, ledger, origin, region or [], concurrency)


def init(
    ledger: options.LedgerPlace,
    append_only_for: Annotated[
        str | None,
        Option(metavar="ROLE", help="Let this PostgreSQL role read and append, and nothing else."),
    ] = None,
) -> None:
    """Make an empty ledger, if there is none yet."""
    from seatledger.ledger.ledger import Ledger
    from seatledger.ledger.postgres import PostgresStore

    if append_only_for and "://" not in ledger:
        raise InputError("Only PostgreSQL has roles. Leave out --append-only-for, or give a URL.")
    with Ledger.open(ledger, create=True) as opened:
        say(f"{opened.store.name} holds ledger {opened.origin}.")
        if append_only_for and isinstance(opened.store, PostgresStore):
            opened.store.make_append_only(append_only_for)
            say(f"Role {append_only_for} can read it and append to it, and nothing else.")
