"""Arguments and options that several commands share."""

import getpass
import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from seatledger.errors import InputError
from seatledger.model.terms import Rule, Scope
from seatledger.model.text import require_id
from seatledger_services.runtime.executors import Crew


class Format(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"


Input = Annotated[Path, Argument(metavar="INPUT", help="A folder of tables, or a workbook.")]
LedgerPlace = Annotated[str, Argument(metavar="LEDGER", help="A ledger file or a PostgreSQL URL.")]
RuleName = Annotated[
    Rule | None, Option("--rule", help="The admission rule; docs/rules.md compares them.")
]
ScopeName = Annotated[
    Scope | None, Option("--scope", help="One market, or one for each region. [default: national]")
]
Seed = Annotated[str | None, Option(metavar="TEXT", help="The lottery's seed.")]
Encoding = Annotated[
    str | None, Option(metavar="NAME", help="Of text files that are not Unicode, as in cp1250.")
]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal separator, where unclear.")]
BreakTies = Annotated[bool, Option("--break-ties", help="Let the lottery order tied choices.")]
Yes = Annotated[bool, Option("--yes", help="Do not ask before going on with a doubt.")]
Strict = Annotated[bool, Option("--strict", help="Refuse files that raise any doubt.")]
Formats = Annotated[Format, Option("--format", help="With xlsx, also write results.xlsx.")]
RoundName = Annotated[
    str | None, Option("--round", metavar="NAME", help="The round. [default: the newest]")
]
Version = Annotated[
    int | None, Option(metavar="N", min=1, help="The outcome's version. [default: the newest]")
]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write the result files to this folder.")]
Json = Annotated[bool, Option("--json", help="Print only JSON on standard output.")]
Actor = Annotated[
    str | None, Option(metavar="NAME", help="Who is recorded as acting. [default: your login]")
]
Workers = Annotated[
    int | None,
    Option(metavar="N", min=1, max=256, help="Run on N Celery workers and an embedded broker."),
]
BrokerUrl = Annotated[
    str | None,
    Option("--broker", metavar="URL", help="Run on this Redis's workers. Also $SEATLEDGER_BROKER."),
]
TiersPerTask = Annotated[
    int | None,
    Option(metavar="N", min=1, help="Tiers in one htlia task. [default: about 100,000 students]"),
]
Host = Annotated[str, Option(metavar="ADDRESS", help="The address to listen on.")]
Port = Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes any free port.")]
MetricsPort = Annotated[
    int | None,
    Option(metavar="N", min=1, max=65535, help="Serve /metrics on this port, without a token."),
]


def crew(workers: int | None, broker: str | None, tiers_per_task: int | None = None) -> Crew:
    broker = broker or (None if workers else os.environ.get("SEATLEDGER_BROKER"))
    chosen = Crew(workers, broker, tiers_per_task)
    chosen.require()
    return chosen


def required(rule: Rule | None) -> Rule:
    if rule is None:
        raise InputError(f"Give --rule, or set rule in round.toml: one of {', '.join(Rule)}.")
    return rule


def actor_or_login(actor: str | None) -> str:
    try:
        return require_id(getpass.getuser() if actor is None else actor, "The actor")
    except (KeyError, OSError):  # a container's user may have no name
        return "operator"
