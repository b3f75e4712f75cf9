"""Commands that judge outcomes against a round's tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit

from seatledger.errors import counted
from seatledger.terms import Rule, Scope
from seatledger_services.cli import options
from seatledger_services.cli.folders import read_inputs
from seatledger_services.cli.terminal import columns, progress_bars, say, say_json, warn
from seatledger_services.wording import axiom_name

if TYPE_CHECKING:
    from seatledger.rounds.auditing import Verdict
    from seatledger.summary import Summary


def verify(
    input: options.Input,
    assignments: Annotated[
        Path, Argument(metavar="ASSIGNMENTS", help="Columns student, program and optional status.")
    ],
    rule: options.RuleName,
    seed: options.Seed = None,
    scope: options.ScopeName = Scope.NATIONAL,
    as_json: options.Json = False,
) -> None:
    """Audit an outcome that any system produced.

    Exits 1 if it violates an axiom of the rule, or is not the outcome that the rule gives.
    Without --seed, tied priorities count as equal and do not block.
    """
    from seatledger.audit.violations import sentences
    from seatledger.rounds import auditing
    from seatledger.tables.assignments import read_assignments
    from seatledger.tables.ids import rosters_of
    from seatledger.tables.reading import Reader

    with progress_bars() as progress:
        inputs = read_inputs(input, rule, scope, progress)
        reader = Reader(assignments, progress, only="assignments")
        claimed = read_assignments(reader.table("assignments"), *rosters_of(inputs))
        warn(reader.problems.notes)
        reader.problems.require_none()
        verdict = auditing.verify(inputs, claimed, rule, scope, options.checked_seed(seed))
    found = zip(verdict.violations.to_dicts(), sentences(verdict.violations), strict=True)
    violations = [row | {"words": words} for row, words in found]
    if as_json:
        facts = {
            "axioms": verdict.axioms,
            "outcome": verdict.outcome,
            "differing": verdict.differing,
        }
        say_json({"rule": rule, "violations": violations, **facts})
    else:
        holds = [
            (axiom_name(name), "holds" if ok else "VIOLATED") for name, ok in verdict.axioms.items()
        ]
        say(f"The axioms of {rule}:", *columns(holds, "<<", "  "))
        say(f"{counted(len(violations), 'violation')}{':' if violations else '.'}")
        say(*(f"  {each['words']}" for each in violations), _sameness(verdict, rule))
    if violations or verdict.outcome == "different":
        raise Exit(1)


def _sameness(verdict: "Verdict", rule: Rule) -> str:
    if verdict.outcome == "same":
        return f"It is the very outcome that {rule} gives."
    if verdict.outcome == "unknown":
        return (
            f"Whether it is the very outcome that {rule} gives depends on the lottery. Give --seed."
        )
    differing = counted(len(verdict.differing), "student")
    return f"It is not the outcome that {rule} gives, which differs for {differing}."


def compare(
    input: options.Input,
    seed: options.Seed = None,
    scope: options.ScopeName = Scope.NATIONAL,
    as_json: options.Json = False,
) -> None:
    """Show all four rules on one round, side by side. Records nothing."""
    from seatledger.matching.lottery import random_seed
    from seatledger.rounds import auditing

    seed = options.checked_seed(seed) or random_seed()
    with progress_bars() as progress:
        reports = auditing.compare(
            read_inputs(input, Rule.HTLDA, scope, progress), scope, seed, progress
        )
    warn(dict.fromkeys(warning for each in reports for warning in each.summary.warnings))
    if as_json:
        say_json({each.summary.rule: each.model_dump(mode="json") for each in reports})
        return
    counts = [each.summary.counts for each in reports]
    rows = [
        ["", *Rule],
        ["Admitted", *(f"{each.admitted:,}" for each in counts)],
        ["First choices", *(f"{sum(each.by_choice[:1]):,}" for each in counts)],
        ["Rejected", *(f"{each.rejected:,}" for each in counts)],
        ["Ineligible", *(f"{each.ineligible:,}" for each in counts)],
        ["Cutoff", *(_cutoff(each.summary) for each in reports)],
    ]
    for rule in Rule:
        differing = (f"{each.placed_differently[rule]:,}" for each in reports)
        rows.append([f"Placed otherwise than by {rule}", *differing])
    for axiom in reports[0].axioms:
        holds = ("yes" if each.axioms[axiom] else "no" for each in reports)
        rows.append([axiom_name(axiom).capitalize(), *holds])
    say(f"{counted(counts[0].students, 'student')}, seed {seed}", "", *columns(rows, "<>>>>"), "")
    say("An axiom is judged on this round's outcome. docs/rules.md says which always hold.")


def _cutoff(summary: "Summary") -> str:
    scores = sorted((each.score for each in summary.cutoffs if each.score), key=float)
    if len(set(scores)) > 1:
        return f"{scores[0]} to {scores[-1]}"
    return scores[0] if scores else "none"
