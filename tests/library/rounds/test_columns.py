"""Read in columns or one by one, a ledger gets the same verdict and gives the same inputs."""

import random
import re
import shutil
from dataclasses import fields, is_dataclass

import numpy as np
import polars as pl
import pytest

from seatledger.errors import CheckError
from seatledger.ledger import events, integrity, ranges
from seatledger.ledger.ledger import INSERT_EVENT, Ledger, Row
from seatledger.ledger.merkle import Frontier
from seatledger.ledger.ranges import Range, on_threads, read_range, remembering
from seatledger.rounds import gate
from seatledger.rounds.answers import answers_of
from seatledger.rounds.projection import project
from seatledger.rounds.requirements import plainly
from seatledger.rounds.retracing import retrace
from tests.support.busy_rounds import SHAPES, hold
from tests.support.live import OFFICE, Live

pytestmark = pytest.mark.thorough

LIST, SCORE, ANSWER = "preferences_submitted", "score_published", "answer_given"
DETAILS = "details_published"


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("busy")
    for shape in SHAPES:
        with Ledger.open(folder / f"{shape}.db", create=True) as ledger:
            hold(ledger, folder, shape)
    return folder


def plain(value):
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {name: plain(each) for name, each in value.items()}
    if isinstance(value, pl.DataFrame):
        return value.rows()
    return list(value) if isinstance(value, pl.Series | np.ndarray) else value


def verdict(ledger, few, size=64, mapper=on_threads):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ranges, "FEW", few)
        patch.setattr(ranges, "RANGE", size)
        mapper = remembering(mapper)
        try:
            tree = integrity.verify(ledger, mapper=mapper)
            past, warnings = retrace(ledger, "live", tree.size, mapper=mapper)
        except CheckError as error:
            return str(error)
        found = [tree.root, warnings, plain(past.inputs()), plain(past.student_ids())]
        if past.round.seal:
            found += [plain(past.answers().said), plain(answers_of(ledger, past.round).said)]
        return [*found, plain(project(ledger, past.round, mapper=mapper))]


def singly(ledger):
    return verdict(ledger, few=10**9)


@pytest.mark.parametrize("shape", SHAPES)
def test_an_honest_ledger_gives_the_same_inputs_and_mostly_spares_the_gate(
    honest, shape, monkeypatch
):
    with Ledger.open(honest / f"{shape}.db") as ledger:
        expected = singly(ledger)
        assert isinstance(expected, list)
        assert verdict(ledger, few=4, size=32) == expected
        asked, require = [], gate.require
        monkeypatch.setattr(gate, "require", lambda *all: (asked.append(1), require(*all)))
        assert verdict(ledger, few=1, size=1024) == expected
        assert 0 < len(asked) < len(list(ledger.rows(round="live"))) * 0.7


def test_ranges_of_either_store_survive_being_sent(place, tmp_path):
    sent = []

    def as_workers_do(ledger, spans):
        sent.extend(parts := [Range.from_bytes(read_range(ledger, *s).to_bytes()) for s in spans])
        return parts

    with Ledger.open(place, create=True) as ledger:
        hold(ledger, tmp_path, "quotas", seed=1)
        assert verdict(ledger, few=2, mapper=as_workers_do) == singly(ledger)
        assert all(part.roots is not None for part in sent)
        assert sum(len(part.events) for part in sent) > 0.7 * ledger.head().size


def body(pattern, replacement, **columns):
    def forge(row):
        text = re.sub(pattern.encode(), replacement.encode("latin-1"), row.body, count=1)
        return None if text == row.body else row._replace(body=text, **columns)

    return forge


def student(name):
    def forge(row):
        old, new = row.subject.removeprefix("student:").encode(), name.encode()
        text = row.body.replace(b'"student:' + old, b'"student:' + new)
        text = text.replace(b'"student":"' + old, b'"student":"' + new)
        return row._replace(body=text, subject=f"student:{name}")

    return forge


def columns(**cells):
    return lambda row: row._replace(**cells)


def programs(text, v=1):
    listed = body(r'"programs":.*', f'"programs":{text}}}}}')
    return lambda row: (row := listed(row)) and (body('"v":.', f'"v":{v}')(row) or row)


def details(groups="null", subjects='"maths":"5"'):
    return body(r'"groups":.*', f'"groups":{groups},"subjects":{{{subjects}}}}}}}')


def time(text):
    return body(r'"time":"[^"]*"', f'"time":"{text}"')


ONCE = "once/" + "0" * 32
# The tree is made to fit each of these. Some are harmless, which both ways must then find too.
FORGED = {
    LIST: [
        *map(programs, ['["A","A"]', '["Z"]', '["A",""]', '["A",null]', '["A","B",",","],"]']),
        *map(programs, ['["A"],"programs":["B"]', '[ "A"]', '["\xff"]', r'["\\u0041"]']),
        programs('["A"],"quotas":["rural"]'),
        *(
            programs(f'["A","A"],"quotas":{quotas}', v=2)
            for quotas in ('["rural","rural"]', '["rural",null]', "[null,null]", '["x",null]')
        ),
        *(programs(f'["A","B"],"quotas":{quotas}', v=2) for quotas in ("[null]", "[]")),
        programs('["A"]', v=2),
        *map(student, ["stranger", " s2", "s2\xa0", "Jose\u0301", "s" * 200, "s" * 201]),
        *(body(r'"actor":"[^"]*"', f'"actor":"{who}"') for who in ("student:z", "auditor:z", "z")),
        body(r'"key":[^,]*', '"key":"closed"', key="closed"),
        body(r'"salt":"."?', '"salt":"G'),
        body(r'"salt":"[^"]*",', ""),
        body(r'"position":', '"position":1'),
        body(r'"position":', '"position":0'),
        body(r"\}$", "}\n"),
        body(r"\}$", "}\0"),
        body(r'"round":"live"', '"round":"other"'),
        body(r'"round":"live"', '"round":"other"', round="other"),
        *map(time, ["2026-02-30T00:00:00Z", "2026-01-01T24:00:00Z", "2026-01-01T00:00:00.000000Z"]),
        *map(time, ["2099-07-01T00:00:00Z", "2099-07-01T00:00:00.000001Z", "2999-01-01T00:00:00Z"]),
        *(columns(key=key) for key in (ONCE, "", None)),
        columns(kind="preferences_withdrawn"),
        columns(subject="student:z"),
        lambda row: row._replace(subject=row.subject + "\0z"),
        lambda row: row._replace(subject=row.subject + "\x1f"),
        lambda row: row._replace(subject=row.subject.encode()),
        lambda row: row._replace(round=row.round.encode()),
    ],
    SCORE: [
        *(body(r'"score":[^,]*', f'"score":{n}') for n in ('"5.0"', "5", '"x"', f'"{"1" * 61}"')),
        *(body(r'"region":.*', f'"region":{name}}}}}') for name in ("null", '" north"', '""')),
        lambda row: student("stranger")(row) if b'"region":null' in row.body else None,
        body(r'"key":null', f'"key":"{ONCE}"', key=ONCE),
        body(r'"actor":"[^"]*"', '"actor":"student:z"'),
        lambda row: student("s2 ")(row) if b'"region":"' in row.body else None,
    ],
    DETAILS: [
        *map(details, ['["rural","poor"]', '["rural","rural"]', '["x"]', '["poor|rural"]', "[1]"]),
        *(details(subjects=f'"maths":{n}') for n in ('"5.0"', "5", '"2008-01-01"', '":"', '""')),
        *(details(subjects=f'"born":"{day}"') for day in ("2007-02-29", "0000-01-01", "2008-1-1")),
        *(details(subjects=given) for given in ("", '"born":"5"', '"x":null', '"null":null')),
        details(subjects='"maths":"5","maths":"7"'),
        details("[]", ""),
        lambda row: body('"key":null', f'"key":"{ONCE}"', key=ONCE)(
            details(subjects='"key":null,"event":"5"')(row)
        ),
        student("stranger"),
        body(r'"v":2', '"v":1'),
    ],
    ANSWER: [
        *(body(r'"answer":"\w+"', f'"answer":"{word}"') for word in ("keep", "wait", "decline")),
        body(r'"answer":"\w+"', '"answer":"lapsed"'),
        body(r'"version":\d', '"version":9'),
        body(r'"v":2', '"v":1'),
        student("stranger"),
        time("2100-01-01T00:00:00Z"),
    ],
}
WRONG_LAST_HASH = (
    "UPDATE events SET hashes = CAST(substr(hashes, 1, length(hashes) - 32) || zeroblob(32) "
    "AS BLOB)"
)
# These are done to the stored rows, and the tree is left as it was.
DAMAGE = [
    "DELETE FROM events WHERE position = ?",
    'UPDATE events SET body = CAST(replace(body, \'"time":"20\', \'"time":"21\') AS BLOB) '
    "WHERE position = ?",
    "UPDATE events SET body = CAST(body AS TEXT) WHERE position = ?",
    "UPDATE events SET hashes = CAST(hashes || x'00' AS BLOB) WHERE position = ?",
    f"{WRONG_LAST_HASH} WHERE position = ? / 4 * 4",
    f"{WRONG_LAST_HASH} WHERE position = 64 AND ?",
    "UPDATE head SET format = 1 WHERE size > ?",
    "UPDATE head SET size = size << 40 WHERE size > ?",
]


def write(ledger, rows):
    tree = Frontier()
    with ledger.store.transaction():
        ledger.store.execute("DELETE FROM events")
        for row in rows:
            ledger.store.execute(INSERT_EVENT, row._replace(hashes=tree.append(row.body)))
        ledger.move_head(tree)


def after_their_like(rows):
    """The first event of each sort goes to the gate anyway, so a forgery there proves little."""
    seen = set()
    for row in rows:
        if not row.subject or b"\\" in row.body or row.position % 64 == 1:
            seen.clear()
        if row.subject.startswith("student:") and row.round == "live":
            sort = row.kind, row.key is None, b'"region":null' in row.body, b'"v":2' in row.body
            if sort in seen:
                yield row
            seen.add(sort)


def tampered(path, chance):
    """Each forgery and each damage in turn, at a random event amid others of students."""
    with Ledger.open(path) as ledger:
        rows = list(ledger.rows())
    amid = list(after_their_like(rows))
    for kind, forgeries in FORGED.items():
        if kind == DETAILS and not any(row.kind == "policy_declared" for row in rows):
            continue
        for forge in forgeries:
            forged = (forge(row) for row in chance.sample(amid, len(amid)) if row.kind == kind)
            row: Row = next(filter(None, forged))
            following = rows[row.position : row.position + 4]
            if row.key and row.key in (each.key for each in following):  # the store would refuse
                following = []
            kept = [*rows[: row.position - 1], row, *following]
            yield row, lambda ledger, kept=kept: write(ledger, kept)
    for statement in DAMAGE:
        at = (chance.choice(amid).position,)
        yield (statement, at), lambda ledger, both=(statement, at): ledger.store.execute(*both)


def compare(path, folder, chance, share=1):
    refused = []
    for what, tamper in tampered(path, chance):
        if chance.random() < share:
            with Ledger.open(shutil.copy(path, folder / "forged.db")) as ledger:
                ledger.store.execute("PRAGMA synchronous = off")
                tamper(ledger)
                expected = singly(ledger)
                assert verdict(ledger, few=1, size=chance.choice([64, 512])) == expected, what
                refused.append(isinstance(expected, str))
    assert len(refused) / 2 < sum(refused) < len(refused)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_forged_ledger_gets_the_same_verdict_in_the_same_words(honest, tmp_path, shape):
    compare(honest / f"{shape}.db", tmp_path, random.Random(shape), share=0.3)


@pytest.mark.long
@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_forgery_gets_the_same_verdict(tmp_path, shape, seed):
    with Ledger.open(tmp_path / "honest.db", create=True) as ledger:
        hold(ledger, tmp_path, shape, seed)
    compare(tmp_path / "honest.db", tmp_path, random.Random(seed))


def test_a_value_that_was_taken_away_does_not_answer_for_a_number_among_dates(tmp_path):
    with Ledger.open(tmp_path / "ledger.db", create=True) as ledger:
        live = Live(ledger, tmp_path).open(**SHAPES["quotas"])
        live.declare(("A", "north", 1))
        live.score("s1", "1")
        for born in ("2008-01-01", None, "2008-01-02", "2008"):
            event = events.DetailsPublished(student="s1", groups=None, subjects={"born": born})
            ledger.append("live", event, OFFICE)
        assert "other values of born are dates" in verdict(ledger, few=1)


def everything(first, rows=None, _=None):
    return np.ones(len(first if rows is None else rows), np.bool_)


@pytest.mark.long
@pytest.mark.parametrize(
    ("check", "kind"),
    [
        ("_tidy_ids", SCORE),
        ("_since", SCORE),
        ("_scores", SCORE),
        ("_answers", ANSWER),
        ("_lists", LIST),
        ("_details", DETAILS),
    ],
)
def test_a_check_that_is_left_out_of_the_columns_shows(honest, tmp_path, monkeypatch, check, kind):
    monkeypatch.setattr(plainly, check, everything)
    monkeypatch.setitem(globals(), "FORGED", {kind: FORGED[kind]})
    with pytest.raises(AssertionError, match="Row"):
        shape = "quotas" if kind == DETAILS else "regional"
        compare(honest / f"{shape}.db", tmp_path, random.Random(0))
