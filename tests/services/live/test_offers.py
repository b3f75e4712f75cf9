"""Offers in a live round, through the API and on the pages."""

import json

import pytest
from playwright.sync_api import expect

from tests.support.browser import press, sound
from tests.support.commands import EXAMPLE, ROOT, cli

ANSWERS = ROOT / "examples" / "answers" / "phase-2.csv"
DEADLINE = "2099-07-01T18:00:00+02:00"


@pytest.fixture
def round(site):
    """The example, published. Its ranks have no ties, so the lottery decides nothing."""
    site.upload(round := site.open(), EXAMPLE)
    site.seal(round)
    site.call("POST", f"{round}/publish")
    return round


def answer(site, round, student, word, version=1, **options):
    body, token = {"answer": word, "version": version}, site.token("student", student)
    return site.call(
        "PUT", f"{round}/students/{student}/answer", body, token=token, **options
    ).json()


def offer(site, round, student):
    token = site.token("student", student)
    return site.call("GET", f"{round}/students/{student}/offer", token=token).json()


def holders(site, round, program):
    token = site.token("program-officer", "officer", program)
    found = site.call("GET", f"{round}/programs/{program}/holders", token=token).json()
    return {each["student"]: (each["answer"], each["new"]) for each in found}


def test_a_second_phase_through_the_api(site, round, tmp_path):
    assert "takes no answers" in answer(site, round, "0121", "decline", status=409)["detail"]
    site.call("POST", f"{round}/answers/open", {"deadline": "2001-01-01T00:00:00Z"}, status=422)
    site.call("POST", f"{round}/answers/open", {"deadline": DEADLINE, "lapses": True})
    waiting = offer(site, round, "0114")
    assert waiting["answering"] == {"deadline": DEADLINE, "lapses": True}
    assert {"program": "MED", "quota": None, "place": 2, "of": 7} in waiting["queues"]

    once = {"Idempotency-Key": "first"}
    receipt = answer(site, round, "0121", "decline", headers=once)
    assert offer(site, round, "0121")["receipt"] == receipt
    answer(site, round, "0121", "keep", status=409)
    answer(site, round, "0114", "keep", status=409)
    answer(site, round, "nobody", "wait", status=404)
    answer(site, round, "0114", "maybe", status=422)
    upload = f"{round}/files/answers?version=1"
    refused = site.call("POST", upload, content=b"student,answer\n0121,wait\n", status=422)
    assert "row 2: student 0121 has answered decline" in refused.text
    site.call("POST", upload, content=ANSWERS.read_bytes())
    assert holders(site, round, "MED") == {"0121": ("decline", True), "0128": ("keep", True)}
    figures = site.call("GET", f"{round}/phases").json()["phases"][0]
    assert figures["answers"] == {"keeping": 2, "waiting": 14, "declined": 2}
    assert figures["unanswered"] == 13
    assert site.call("GET", f"{round}/phases/next").json()["summary"]["counts"]["declined"] == 15

    site.call("POST", f"{round}/phases", {"phase": 2}, status=409)
    site.call("POST", f"{round}/answers/close", status=409)
    site.call("POST", f"{round}/answers/close?early=true")
    answer(site, round, "0101", "decline", status=409)
    assert answer(site, round, "0121", "decline", headers=once) == receipt
    tried = site.call("GET", f"{round}/phases/next").json()["summary"]
    for _ in range(2):
        site.call("POST", f"{round}/phases", {"phase": 2}, status=202)
    summary = site.sealed(round)
    assert (summary["version"], summary["digest"]) == (2, tried["digest"])
    assert offer(site, round, "0114")["program"] is None and "0114" not in holders(
        site, round, "MED"
    )

    site.call("POST", f"{round}/publish")
    assert offer(site, round, "0114")["program"] == "MED"
    assert holders(site, round, "MED") == {"0114": (None, True), "0128": ("keep", False)}
    assert "0114,gains,rejected" in site.call("GET", f"{round}/changes.csv").text
    assert "MED,south,1,0101" in site.call("GET", f"{round}/queues.csv").text
    student = site.session(site.token("student", "0109", round=summary["round"]))
    assert "Deadline for your answer" not in site.http.get("/", headers=student).text
    site.call("POST", f"{round}/answers/open", {"deadline": DEADLINE})
    assert "Deadline for your answer" in site.http.get("/", headers=student).text
    assert "meant for version 1" in answer(site, round, "0109", "keep", status=409)["detail"]
    name, metrics = summary["round"], site.call("GET", "/metrics").text
    assert f'phase_answers{{answer="declined",phase="1",round="{name}"}} 2.0' in metrics
    assert f'phase_seats_filled{{phase="2",round="{name}"}} 18.0' in metrics

    (tmp_path / "receipt.json").write_text(json.dumps(receipt))
    for file, path in {"checkpoint.txt": "checkpoint", "key.txt": "public-key"}.items():
        (tmp_path / file).write_text(site.call("GET", f"/v1/{path}").text)
    signed = ("--checkpoint", tmp_path / "checkpoint.txt", "--public-key", tmp_path / "key.txt")
    kept = cli("check-receipt", tmp_path / "receipt.json", *signed, "--ledger", site.place)
    assert "student 0121, decline" in kept.out
    assert cli("replay", site.place, "--round", name, "--json").json["digest"] == summary["digest"]


def test_a_second_phase_on_the_pages(site, round, visit):
    home = site.url + round.removeprefix("/v1")
    office = visit("operator", "office", width=390)
    office.goto(home)
    office.get_by_role("link", name="Answers and the next phase").click()
    office.get_by_label("Deadline").fill("2099-07-01T18:00")
    office.get_by_label("An offer without an answer lapses").check()
    press(office, "Open the time for answers")
    sound(office)

    student = visit("student", "0104", width=390)
    student.goto(f"{home}/me")
    expect(student.locator("main")).to_contain_text("you lose this seat and leave the round")
    expect(student.locator("main")).to_contain_text("Medicine (MED): you are number 1 of 7")
    sound(student)
    stale = student.context.new_page()
    stale.goto(f"{home}/me")
    press(student, "Accept this seat")
    expect(student.locator("main")).to_contain_text("You cannot change this answer")
    expect(student.locator("main")).to_contain_text("number 1 of 7")
    sound(student)
    assert offer(site, round, "0104")["answer"] is None
    press(student, "Yes, accept this seat")
    expect(student.locator("#answer")).to_contain_text("You accepted this seat. This is final.")
    press(stale, "Leave the round")
    expect(stale.locator("main")).to_contain_text("already given a final answer")
    student.get_by_role("link", name="See the receipt of your answer").click()
    expect(student.locator("main")).to_contain_text("Economics (ECON), choice 3")
    with student.expect_download() as download:
        student.get_by_role("link", name="Save the signed receipt").click()
    assert json.loads(download.value.path().read_text()) == offer(site, round, "0104")["receipt"]

    office.get_by_text("Answers that the office has collected").click()
    office.get_by_label("A table of student and answer").set_input_files(ANSWERS)
    press(office, "Preview the file")
    expect(office.locator("main")).to_contain_text("The file has 2 keep, 1 wait, 2 decline.")
    sound(office)
    office.get_by_label("Keep and decline are final").check()
    press(office, "Record these answers")
    office.get_by_label("Close before the deadline").check()
    press(office, "Close the time for answers")
    press(office, "Run phase 2")
    office.get_by_label("I have read the outcome").check()
    press(office, "Publish the results")
    expect(office.get_by_role("row", name="2 version 2")).to_contain_text("18 of 18")

    officer = visit("program-officer", "officer", "MED")
    officer.goto(f"{home}/programs/MED")
    expect(officer.locator("main")).to_contain_text("Have kept their seat: 1")
    expect(officer.get_by_role("listitem").filter(has_text="new")).to_have_text("0114 new")
    sound(officer)
    left = visit("student", "0121", locale="es")
    left.goto(f"{home}/me")
    expect(left.locator("main")).to_contain_text("Ya no participas en este proceso")
