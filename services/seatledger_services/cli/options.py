"""Arguments and options that several commands share."""

import getpass
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seatledger.terms import Rule, Scope

Input = Annotated[Path, Argument(metavar="INPUT", help="The folder that holds the tables.")]
LedgerPlace = Annotated[str, Argument(metavar="LEDGER", help="A ledger file.")]
RuleName = Annotated[
    Rule, Option("--rule", help="The admission rule; docs/rules.md compares them.")
]
ScopeName = Annotated[
    Scope, Option("--scope", help="One market for all, or one market for each region.")
]
Seed = Annotated[str | None, Option(metavar="TEXT", help="The lottery's seed.")]
RoundName = Annotated[
    str | None, Option("--round", metavar="NAME", help="The round. [default: the newest]")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the result files to this folder.")]
Json = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Actor = Annotated[
    str | None, Option(metavar="NAME", help="Who is recorded as acting. [default: your login]")
]


def actor_or_login(actor: str | None) -> str:
    from seatledger.inputs.text import require_id

    try:
        return require_id(getpass.getuser() if actor is None else actor, "The actor")
    except (KeyError, OSError):  # a container's user may have no name
        return "operator"
