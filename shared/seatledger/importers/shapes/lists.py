"""Wide lists, lists in one cell, and matrices: whether a table is one, and which columns it has."""

import re
from collections import defaultdict

import polars as pl

from seatledger.importers.known import Known
from seatledger.importers.problems import Problems, TableError, shown
from seatledger.importers.reading import offered, remedy
from seatledger.importers.shapes import names
from seatledger.importers.shapes.headers import Header, Places
from seatledger.importers.shapes.samples import filled_sample
from seatledger.importers.shapes.spread import Spread
from seatledger.model.arrays import text_column
from seatledger.model.inputs import RANK
from seatledger.model.phases import Answer
from seatledger.model.text import tidied

_SPLITS = (";", ",", "|", ">", "\n", " ")
# A question and then a program: Rank your choices [ART], Rank - ART, School 1.
_DECORATED = (r"(.*)\[(.*)\]", r"(.*)\((.*)\)", r"(.*?) - (.*)", r"(.*?): (.*)", r"(.*)[ _](\S+)")


def nouns(header: Header) -> tuple[str, str]:
    """Who has a list, and what is on it."""
    return ("program", "student") if header.table == "priorities" else ("student", "program")


def wide(header: Header, problems: Problems, known: Known, choices: list[Places]) -> Spread:
    owner, listed = nouns(header)
    if (own := header.find(owner)) is None:
        raise missing_id(header, known, owner)
    places = {f"choice {rank}": each for rank, each in enumerate(choices, 1)}
    ranks = {name: name.split()[1] for name in places}
    split = None
    if len(choices) == 1:
        split = header.options.split or _split_of(header, known, choices[0][0])
    if known.policy and owner == "student":
        places |= _quotas(header, len(choices))
    return Spread(
        header,
        {owner: own, **places},
        problems,
        owner,
        listed,
        RANK,
        ranks,
        split,
        layout="one cell" if split else "wide",
    )


def matrix(header: Header, problems: Problems, known: Known) -> Spread:
    """Its students are in the first column, unless another is called so or holds them."""
    header.named(header.options.ignore)
    programs, student = program_headings(header, known), header.find("student")
    if student is None:
        holding = [at for at in holding_ids(header, known, "student") if at not in programs]
        student = (0,) if 0 in holding or len(holding) != 1 else (holding[0],)
        is_place = names.RANK_WORDS.search(names.words(header.cells[student[0]]))
        if not header.options.layout and (student[0] in programs or is_place):
            raise header.missing("student")  # each column may be a program's list of students
    others = [at for at in range(len(header.cells)) if at not in (*student, *header.ignored)]
    if known.programs is None:
        programs = {at: tidied(header.cells[at]) for at in others}
    programs = {at: program for at, program in programs.items() if at in others}
    if header.table != "students":
        _refuse_strangers(header, problems, known, [at for at in others if at not in programs])
    if not any(programs.values()):
        raise header.missing("named after a program")
    places = {f"column {program or at}": (at,) for at, program in programs.items()}
    if len(places) < len(programs):
        twice = [at for at in programs if list(programs.values()).count(programs[at]) > 1]
        header.single([at for at in twice if programs[at] == programs[twice[0]]])
    headings = {f"column {program or at}": program for at, program in programs.items()}
    return Spread(
        header,
        {"student": student, **places},
        problems,
        "student",
        header.options.cells,
        "program",
        headings,
        layout="matrix",
    )


def program_headings(header: Header, known: Known) -> dict[int, str]:
    """The columns headed by a program: by its id alone, or after the words that most share."""
    found: list[tuple[int, str, str]] = []
    for at in range(len(header.cells)):
        for heading in map(tidied, header.spellings(at)):
            splits = filter(None, (re.fullmatch(form, heading, re.DOTALL) for form in _DECORATED))
            found += [(at, "", heading), *((at, each[1] + " ", tidied(each[2])) for each in splits)]
    families: dict[str, dict[int, str]] = defaultdict(dict)
    spelled = known.as_spelled(text_column([program for _, _, program in found]))
    real = known.are("program", spelled)
    for (at, question, _), program, is_real in zip(found, spelled, real, strict=True):
        if is_real and at not in header.ignored:
            families[question].setdefault(at, program)
    return max(families.values(), key=len, default={}) | families.get("", {})


def holding_ids(header: Header, known: Known, noun: str) -> list[int]:
    columns = enumerate(header.opening)
    return [at for at, cells in columns if at not in header.ignored and known.mostly(noun, cells)]


def lists_in_one_cell(header: Header, known: Known) -> list[int]:
    places = sorted(set(range(len(header.cells))) - header.ignored)
    return [at for at in places if _split_of(header, known, at)]


def in_ordinal_columns(header: Header) -> list[Places]:
    """Columns headed `1st`, `2nd` and so on, or by a question and then such a place."""
    numbered: dict[int, list[int]] = defaultdict(list)
    for at in sorted(set(range(len(header.cells))) - header.ignored):
        ends = (re.sub(r"(?s).*(\[| - )|\]$", "", each) for each in header.spellings(at))
        if place := next(filter(None, map(names.ordinal, ends)), None):
            numbered[place].append(at)
    return [header.single(numbered[place]) for place in sorted(numbered)] if 1 in numbered else []


def missing_id(header: Header, known: Known, noun: str) -> TableError:
    if header.table == "answers" and any(cell.lower() in list(Answer) for cell in header.cells):
        return header.fault("missing column", "it has no header. Add a first row: student,answer")
    holding = holding_ids(header, known, noun)[:3]
    remedies = [header.choosing(f"if it is {header.name_of(at)}", **{noun: at}) for at in holding]
    hint = ""
    if noun == "student" and header.table == "students":
        hint = ' Rename one, or name it as in columns = { student = "Roll number" }.'
        remedies.append(remedy("to use the row numbers as ids", header.table, row_ids=True))
    return header.missing(noun, hint, *remedies)


def _split_of(header: Header, known: Known, at: int) -> str | None:
    """What separates the ids of a list in one cell, if the column holds such lists."""
    noun, cells = nouns(header)[1], header.opening[:, at].drop_nulls()
    text = "".join(cells)
    marks = [mark for mark in _SPLITS if mark in text]
    others = cells.filter(~known.are(noun, cells)) if marks else cells
    for mark in marks:
        parts = others.filter(others.str.contains(mark, literal=True)).str.split(mark)
        if known.mostly(noun, parts.explode(empty_as_null=True).str.strip_chars()):
            return mark
    return None


def _quotas(header: Header, choices: int) -> dict[str, Places]:
    """A column for each choice, as in `quota 2`. One for all of them has to be asked for."""
    if header.options.quotas:
        told = enumerate(header.options.quotas[:choices], 1)
        return {f"quota {rank}": header.named([name]) for rank, name in told if name}
    if "quota" in header.options.columns:
        return {"quota": header.named(header.options.columns["quota"], "quota")}
    numbers = range(1, choices + 1) if header.options.choices else header.numbered()
    found = (header.matches(f"quota {number}") for number in numbers)
    return {f"quota {rank}": header.single(own) for rank, own in enumerate(found, 1) if own}


def _refuse_strangers(header: Header, problems: Problems, known: Known, others: list[int]) -> None:
    """A column of ranks under a heading that is no program. Names and times are mere extras."""
    sample = filled_sample(header, others)
    strangers = [at for at in others if _are_ranks(sample[str(at)])]
    for at in strangers:
        heading = tidied(header.cells[at])
        advice = known.programs.advice(heading) if known.programs and heading else ""
        remedies = offered(header.ignoring("to leave out such columns", strangers))
        sentence = f"{shown(header.name_of(at))} is no program. {advice} {remedies}"
        problems.add(header.fault("unknown program", sentence.replace("  ", " ")))


def _are_ranks(cells: pl.Series) -> bool:
    return any(
        re.fullmatch(r"-?[\d.,]+%?", cell) or names.ordinal(cell)
        for cell in cells.drop_nulls().unique()[:200]
    )
