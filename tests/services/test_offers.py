"""Phases of offers from the command line."""

import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from seatledger.ledger.ledger import Ledger
from seatledger.model.terms import Rule
from tests.support.commands import EXAMPLE, ROOT, cli, run

ANSWERS = ROOT / "examples" / "answers" / "phase-2.csv"
MIXED = ["mixed-admit-all", "mixed-lottery", "mixed-reject-all", "mixed-sparse"]


@pytest.mark.long
@pytest.mark.parametrize("rule", Rule)
@pytest.mark.parametrize("name", MIXED)
def test_phases_give_the_expected_files_and_replay(real_data, tmp_path, name, rule):
    folder = real_data / "policies" / name
    run(folder, tmp_path / "1", rule=rule)
    for phase in (2, 3):
        stem, out = f"{folder}/phases/{rule}-{phase}", tmp_path / str(phase)
        cli("offers", tmp_path / "1", f"{stem}-answers.csv", "--out", out)
        assert (out / "assignments.csv").read_bytes() == Path(f"{stem}-expected.csv").read_bytes()
    assert cli("replay", tmp_path / "1", "--json").json["seal"]


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    run(EXAMPLE, folder := tmp_path_factory.mktemp("first"))
    return folder


@pytest.fixture
def ledger(first, tmp_path):
    return shutil.copy(first / "ledger.db", tmp_path / "ledger.db")


def size(ledger):
    with Ledger.open(ledger) as opened:
        return opened.head().size


def answers(folder, *rows):
    (folder / "answers.csv").write_text("\n".join(["student,answer", *rows, ""]))
    return folder / "answers.csv"


def test_a_dry_run_shows_the_phase_and_records_nothing(ledger, tmp_path):
    before = size(ledger)
    dry = cli("offers", ledger, ANSWERS, "--dry-run", "--out", tmp_path / "dry", "--json").json
    assert size(ledger) == before and dry.pop("hypothetical")
    assert cli("offers", ledger, ANSWERS, "--out", tmp_path / "2", "--json").json == dry
    assert [(each["student"], each["program_after"]) for each in dry["changes"]] == [
        ("0102", None),
        ("0109", "ENG"),
        ("0114", "MED"),
        ("0120", "LAW"),
        ("0121", None),
    ]
    assert "own folder" in cli("offers", ledger, "--dry-run", "--out", tmp_path / "2", status=2).err
    for repeated in ([ANSWERS], []):
        again = cli("offers", ledger, *repeated, "--json").json
        assert (again["digest"], again["changes"]) == (dry["digest"], [])
    for at, version in [(before + 1, 1), (before + 2, 2)]:
        assert cli("replay", ledger, "--at", at, "--json").json["version"] == version


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("0999,keep", "student 0999 is not in the round. Correct the id."),
        (",decline", "the student is empty"),
        ("0101,maybe", "the answer is maybe"),
        ("0103,keep", "student 0103 has no seat to keep"),
        ("0104,decline", "student 0104 has answered keep, which is final"),
        ("0104,wait", "student 0104 has answered keep, which is final"),
        ("0102,keep", "student 0102 has answered decline, which is final"),
        ("0110,keep", "student 0110 appears twice"),
    ],
)
def test_a_bad_answer_names_its_row_and_nothing_is_recorded(ledger, tmp_path, row, words):
    cli("offers", ledger, ANSWERS)
    before, table = size(ledger), answers(tmp_path, "0110,Decline", row)
    refused = cli("offers", ledger, table, "--out", tmp_path / "out", status=2)
    assert f"answers.csv, row 3: {words}" in refused.err
    assert size(ledger) == before and not (tmp_path / "out").exists()


def test_the_order_and_the_spelling_of_answers_do_not_matter(ledger, tmp_path):
    rows = ANSWERS.read_text().upper().splitlines()[:0:-1]
    done = cli("offers", ledger, answers(tmp_path, *rows, "0101,"), "--dry-run", "--json")
    assert done.json == cli("offers", ledger, ANSWERS, "--dry-run", "--json").json
    assert "1 row without an answer" in done.err


def test_a_command_that_is_given_twice_loses_no_list_of_changes(ledger, tmp_path):
    again = ("offers", ledger, ANSWERS, "--out", out := tmp_path / "out")
    assert "no keep or decline that is new" not in cli(*again, "--phase", 2).err
    changes, before = (out / "changes.csv").read_text(), size(ledger)
    assert "phase 2 cannot begin" in cli(*again, "--phase", 2, status=2).err
    assert size(ledger) == before
    assert "no keep or decline that is new" in cli(*again).err
    assert (out / "changes.outdated.csv").read_text() == changes and "0109" in changes


def test_a_second_column_of_answers_is_a_doubt_and_a_missing_header_is_named(ledger, tmp_path):
    trial = ("offers", ledger, table := tmp_path / "answers.csv", "--dry-run", "--strict", "--json")
    table.write_text("student,answer,second thoughts,note\n0102,decline,Keep,by phone\n")
    assert "may be in second thoughts." in cli(*trial, status=2).err
    (tmp_path / "round.toml").write_text('[answers]\ncolumns = { answer = "second thoughts" }\n')
    assert cli(*trial).json["answers"]["keeping"] == 1
    (tmp_path / "round.toml").unlink()
    table.write_text("0102,decline\n0104,keep\n")
    assert "Add a first row: student,answer" in cli(*trial, status=2).err


def test_a_score_that_is_lowered_after_a_phase_is_not_said_to_make_the_cutoff(ledger):
    cli("offers", ledger, ANSWERS)
    cli("correct", ledger, "--score", "0109=300", "--reason", "A remark")
    told = cli("explain", ledger, "0109").out
    assert "in the phase before, so they still do" in told and "made the cutoff" not in told
    assert "phase before" in cli("explain", ledger, "0109", "--json").json["eligibility"]
    assert "made the cutoff" in cli("explain", ledger, "0120").out


def test_explain_tells_the_story_and_the_places(ledger, tmp_path):
    assert cli("explain", ledger, "0120", "--json").json["queues"] is None
    cli("queues", ledger, "--out", tmp_path / "queues.csv")
    assert "MED,south,2,0114" in (tmp_path / "queues.csv").read_text()
    assert "in the queue" in cli("explain", ledger, "0120").out
    cli("offers", ledger, ANSWERS)
    told = cli("explain", ledger, "0120", "--html", tmp_path / "appeal.html").out
    for sentence in [
        "Engineering (ENG): you are number 3 of 3 in the queue.",
        "Meanwhile you hold your seat at Law (LAW).",
        "Phase 1: you had no seat.",
        "Phase 2: you have a seat at Law (LAW), your choice 3.",
    ]:
        assert sentence in told and sentence in (tmp_path / "appeal.html").read_text()
    assert "You left the round. Recorded on" in cli("explain", ledger, "0102").out
    assert cli("explain", ledger, "0109", "--version", 1, "--json").json["answer"] == "wait"


def test_a_phase_on_workers_is_the_same(ledger):
    dry = cli("offers", ledger, ANSWERS, "--dry-run", "--json").json
    assert cli("offers", ledger, ANSWERS, "--workers", 1, "--json").json["digest"] == dry["digest"]
    assert (
        "step finished" in cli("log", ledger).out and cli("replay", ledger, "--json").json["seal"]
    )


KILLING = """
import os, signal, sys
from seatledger.ledger.ledger import Ledger
from seatledger_services.cli import main

def dying(original):
    def call(*arguments):
        done = original(*arguments)
        calls.append(None)
        if len(calls) == int(sys.argv[1]):
            os.kill(os.getpid(), signal.SIGKILL)
        return done
    return call

calls = []
Ledger.append, Ledger.move_head = dying(Ledger.append), dying(Ledger.move_head)
os.replace = dying(os.replace)
main(sys.argv[2:])
"""


@pytest.mark.parametrize(
    "writes", [pytest.param(n, marks=[] if n == 5 else pytest.mark.long) for n in range(1, 9)]
)
def test_a_phase_that_is_killed_after_any_write_goes_on(ledger, tmp_path, writes):
    cli("offers", ledger, ANSWERS, "--dry-run", "--out", right := tmp_path / "right")
    before, command = size(ledger), ("offers", ledger, ANSWERS, "--out", out := tmp_path / "out")
    killed = subprocess.run([sys.executable, "-c", KILLING, *map(str, (writes, *command))])
    assert killed.returncode == -signal.SIGKILL
    cli("replay", ledger)
    if size(ledger) == before:
        cli(*command)
    else:
        cli("resume", ledger, "--out", out)
    for name in ("assignments.csv", "changes.csv"):
        assert (out / name).read_bytes() == (right / name).read_bytes()
    assert size(ledger) == before + 4 and cli("replay", ledger, "--json").json["seal"]
