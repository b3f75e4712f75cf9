"""Who gains, who loses and how cutoffs move, for a person to read."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from seatledger.errors import counted
from seatledger_services.cli.summaries import present
from seatledger_services.cli.terminal import columns

if TYPE_CHECKING:
    import polars as pl

    from seatledger.disputes.differences import Differences

_SHOWN = 10
_HEADINGS = {
    "gains": "Gaining",
    "loses": "Losing",
    "declines": "Leaving the round",
    "moves": "Moving to another quota, or otherwise to no better or worse choice",
    "eligibility": "Unplaced as before, but with another status",
}


def present_differences(found: "Differences", as_json: bool, closing: str) -> None:
    if as_json:
        before = found.before.summary.model_dump(
            mode="json", include={"version", "digest", "cutoffs"}
        )
        changes, programs = found.students.to_dicts(), found.programs.to_dicts()
        present(found.after.summary, True, before=before, changes=changes, programs=programs)
    else:
        against = f"Against version {found.before.summary.version}:"
        present(
            found.after.summary, False, "", against, *_students(found), *_cutoffs(found), closing
        )


def _students(found: "Differences") -> Iterator[str]:
    def result(row: dict[str, Any], side: str) -> str:
        program, quota = row[f"program_{side}"], row.get(f"quota_{side}")
        if not program:
            return str(row[f"status_{side}"])
        return f"{_seats(program, quota)} (choice {row[f'choice_{side}']})"

    for effect, heading in _HEADINGS.items():
        students = found.students.filter(effect=effect)
        if len(students) or effect in ("gains", "loses"):
            yield f"{heading}: {counted(len(students), 'student')}"
            rows = [
                (row["student"], result(row, "before"), "->", result(row, "after"))
                for row in students.head(_SHOWN).to_dicts()
            ]
            yield from [*columns(rows, "<<<<", "  "), *_more(students)]


def _cutoffs(found: "Differences") -> Iterator[str]:
    before = {each.region: each.score for each in found.before.summary.cutoffs}
    for each in found.after.summary.cutoffs:
        if before.get(each.region) != each.score:
            where = f" in {each.region}" if each.region else ""
            moved = f"{before.get(each.region) or 'none'} -> {each.score or 'none'}"
            yield f"The eligibility cutoff{where} moves: {moved}"
    yield f"Cutoffs move at {counted(found.programs['program'].n_unique(), 'program')}"

    def moved_values(row: dict[str, Any]) -> Iterator[str]:
        for name in ("seats", "admitted", "lowest_score", "last_priority"):
            old, new = (
                "none" if (v := row[f"{name}_{side}"]) is None else v
                for side in ("before", "after")
            )
            if old != new:
                yield f"{name.replace('_', ' ')} {old} -> {new}"

    rows = [
        (_seats(row["program"], row.get("quota")), row["region"], ", ".join(moved_values(row)))
        for row in found.programs.head(_SHOWN).to_dicts()
    ]
    yield from [*columns(rows, "<<<", "  "), *_more(found.programs)]


def _seats(program: str, quota: str | None) -> str:
    return f"{program}:{quota}" if quota else program


def _more(table: "pl.DataFrame") -> list[str]:
    return [f"  and {len(table) - _SHOWN:,} more"] if len(table) > _SHOWN else []
